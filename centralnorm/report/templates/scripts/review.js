// The controls with which a query or a finding is answered.

const ANSWER_WORDS = ["accept", "keep", "empty"];
const items = new Map(
  [...document.querySelectorAll("[data-line]")].map((item) => [Number(item.dataset.line), item]),
);
const detailsIn = (item) => item.firstElementChild;
const controlsIn = (item) => detailsIn(item).querySelector(":scope > .controls");

// Return what each answer's button says, and what the item says once that is its answer.
function wording(item) {
  const { type, line } = item.dataset;
  if (type === "finding") {
    if (item.dataset.answers === "keep") return { keep: ["Keep: it is as it should be", "Kept"] };
    return {
      accept: ["Accept for all", "All accepted"],
      keep: ["Keep all", "All kept"],
      empty: ["Empty all", "All emptied"],
    };
  }
  if (type === "row") return { accept: ["Leave the row out", "Left out"], keep: ["Keep the row", "Kept"] };
  const [observed, suggested] = ["observed", "suggested"].map((column) => answers.cell(line, column));
  return {
    accept: suggested ? [`Accept ${suggested}`, `Now ${suggested}`] : ["Accept: it is unknown", "Unknown"],
    keep: [`Keep ${observed || "it empty"}`, "Kept"],
    empty: ["Empty the cell", "Emptied"],
  };
}

// Text stands in quotes, so that a label such as "empty" or "no" is taken for the true value.
const asAnswer = (value) => (/\p{L}/u.test(value) && !NUMBER.test(value) ? `"${value}"` : value);
const asValue = (answer) => (ANSWER_WORDS.includes(answer) ? "" : answer.replace(/^"(.*)"$/s, "$1"));

function showAnswer(line) {
  const item = items.get(line);
  const { answer, note } = answers.get(line);
  const value = asValue(answer);
  item.classList.toggle("answered", Boolean(answer));
  item.querySelector(".state").textContent = value ? `Now ${value}` : (wording(item)[answer]?.[1] ?? "");
  const controls = controlsIn(item);
  if (!controls) return;
  for (const button of controls.querySelectorAll("button[value]")) {
    button.setAttribute("aria-pressed", button.value === answer);
  }
  for (const field of controls.querySelectorAll("input:not(:focus)")) {
    field.value = field.name === "note" ? note : value;
  }
}

function addValueField(item, field, problem) {
  const isValid = (value) => !value || item.dataset.type !== "number" || NUMBER.test(value);
  field.addEventListener("input", () => {
    const value = field.value.trim();
    problem.textContent = "";
    answers.set(Number(item.dataset.line), { answer: isValid(value) ? asAnswer(value) : "" });
  });
  field.addEventListener("change", () => {
    if (!isValid(field.value.trim())) problem.textContent = "Not saved. Write a number such as 1234.5, with a point.";
  });
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !isValid(field.value.trim())) return;
    event.preventDefault();
    item.querySelector("summary").focus();
  });
  if (item.dataset.type === "date") field.placeholder = "YYYY-MM-DD";
}

// A long page has a thousand queries, so each gets its controls only when it is opened.
function addControls(item) {
  if (controlsIn(item)) return;
  const line = Number(item.dataset.line);
  const allowed = item.dataset.answers.split(" ");
  const controls = document.getElementById("controls").content.firstElementChild.cloneNode(true);
  const problem = controls.querySelector(".problem");
  for (const button of controls.querySelectorAll("button[value]")) {
    button.hidden = !allowed.includes(button.value);
    button.textContent = wording(item)[button.value]?.[0] ?? "";
    button.addEventListener("click", () => {
      problem.textContent = "";
      // A tap does not take the focus from a field in every browser.
      if (document.activeElement.matches("input")) button.focus();
      answers.set(line, { answer: answers.get(line).answer === button.value ? "" : button.value });
    });
  }
  const [value, note] = controls.querySelectorAll("input");
  value.hidden = !allowed.includes("value");
  addValueField(item, value, problem);
  note.addEventListener("input", () => answers.set(line, { note: note.value.trim() }));
  controls.querySelector(".next").addEventListener("click", () => openNext(item));
  // A finding's answer comes before its cells, and a query's after its evidence.
  detailsIn(item).querySelector(item.matches(".finding") ? "summary" : ".evidence").after(controls);
  showAnswer(line);
}

for (const item of items.values()) {
  detailsIn(item).addEventListener("toggle", () => addControls(item));
  if (detailsIn(item).open) addControls(item);
}
answers.addEventListener("change", (event) => event.detail.forEach(showAnswer));
answers.load([...items.keys()]);
// The same page may be open in another tab.
window.addEventListener("storage", () => answers.load([...items.keys()]));
