// The details of a mark in the heatmap or the outlier map, by pointer, by tap or by arrow keys.
// A browser shows a title late, and a phone never does.

const tooltip = document.querySelector(".tooltip");
// The mark that the keyboard is on.
let currentMark = null;

function detailsOf(mark) {
  if (!mark.dataset.details) {
    mark.dataset.details = mark.getAttribute("title") ?? mark.textContent;
    mark.removeAttribute("title");
    mark.querySelector(":scope > title")?.remove();
  }
  return mark.dataset.details;
}

function showTooltip(mark, x, y) {
  const details = mark ? detailsOf(mark) : "";
  if (tooltip.textContent !== details) tooltip.textContent = details;
  const room = document.documentElement.clientWidth - tooltip.offsetWidth - 6;
  const above = y - tooltip.offsetHeight - 14;
  tooltip.style.left = `${Math.max(6, Math.min(x + 12, room))}px`;
  tooltip.style.top = `${above > 0 ? above : y + 18}px`;
}

function centreOf(mark) {
  const box = mark.getBoundingClientRect();
  return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

function setCurrentMark(mark) {
  currentMark?.classList.remove("current");
  currentMark = mark;
  mark?.classList.add("current");
  const { x, y } = mark ? centreOf(mark) : { x: 0, y: 0 };
  showTooltip(mark, x, y);
}

// Return the nearest mark above (-1) or below (1) the current one, in its own column if possible.
function markInDirection(marks, direction) {
  const from = centreOf(currentMark);
  const candidates = marks
    .map((mark) => ({ mark, ...centreOf(mark) }))
    .filter(({ y }) => (y - from.y) * direction > 1);
  const distance = ({ x, y }) => Math.abs(y - from.y) + 100 * Math.abs(x - from.x);
  return candidates.sort((one, other) => distance(one) - distance(other))[0]?.mark;
}

// The picture is one stop of the Tab key. Left and right go through its marks in their order.
function addArrowKeys(picture, marks) {
  let last = marks[0];
  const moveTo = (mark) => {
    last = mark ?? last;
    last?.scrollIntoView({ block: "nearest", inline: "nearest" });
    setCurrentMark(last);
  };
  const moves = {
    ArrowRight: () => marks[marks.indexOf(last) + 1],
    ArrowLeft: () => marks[marks.indexOf(last) - 1],
    ArrowDown: () => currentMark && markInDirection(marks, 1),
    ArrowUp: () => currentMark && markInDirection(marks, -1),
    Home: () => marks[0],
    End: () => marks.at(-1),
  };
  picture.addEventListener("focus", () => picture.matches(":focus-visible") && moveTo(last));
  picture.addEventListener("blur", () => setCurrentMark(null));
  picture.addEventListener("keydown", (event) => {
    if (event.key === "Escape") setCurrentMark(null);
    if (!moves[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    moveTo(moves[event.key]());
  });
}

function showUnderPointer(event) {
  const mark = event.target.closest("[title], [data-details], .map use");
  if (mark || !currentMark) showTooltip(mark, event.clientX, event.clientY);
}

document.addEventListener("pointermove", showUnderPointer);
document.addEventListener("click", showUnderPointer);
document.addEventListener("scroll", () => setCurrentMark(currentMark), true);
for (const picture of document.querySelectorAll(".heatmap, .close-up")) {
  addArrowKeys(picture, [...picture.querySelectorAll(".blocks i, tbody td")]);
}
// The worst point is drawn last, so that it lies on top.
for (const map of document.querySelectorAll(".map")) {
  addArrowKeys(map, [...map.querySelectorAll("use")].reverse());
}
