// The page is whole without this script, which adds sorting, filtering and quick hover details.
"use strict";

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

function sortKey(cell) {
  const text = cell.dataset.value ?? cell.textContent;
  const number = Number(text.replace(/^(-?)inf$/, "$1Infinity"));
  return { text, number };
}

function compare(one, other) {
  const worded = Number.isNaN(one.number) - Number.isNaN(other.number);
  if (worded) return worded;
  if (Number.isNaN(one.number)) return collator.compare(one.text, other.text);
  return (one.number > other.number) - (one.number < other.number);
}

function addSorting(table) {
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];
  // Each sort starts from the first order, so that equal lines stay worst first.
  const lines = [...body.rows];
  for (const heading of headings.filter((cell) => !("fixed" in cell.dataset))) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const before = heading.getAttribute("aria-sort");
      const descending = before ? before === "ascending" : "descending" in heading.dataset;
      headings.forEach((cell) => cell.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const keyed = lines.map((line) => [sortKey(line.cells[heading.cellIndex]), line]);
      keyed.sort(([one], [other]) => (descending ? compare(other, one) : compare(one, other)));
      body.replaceChildren(...keyed.map(([, line]) => line));
    });
  }
}

function addFiltering(listing) {
  const filter = listing.querySelector(".filter");
  const lines = [...listing.querySelectorAll("tbody tr")].map((line) => {
    const keys = [...line.querySelectorAll(".key")].map((key) => key.textContent);
    return [line, keys.join(" ").toLowerCase()];
  });
  filter.hidden = false;
  filter.addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const [line, text] of lines) line.hidden = !words.every((word) => text.includes(word));
    const matches = lines.filter(([line]) => !line.hidden).length;
    listing.classList.toggle("filtered", words.length > 0);
    filter.lastElementChild.textContent = words.length ? `${matches} of ${lines.length}` : "";
  });
}

// A browser shows a title late, and a phone never does.
function addTooltip() {
  const tooltip = document.createElement("div");
  tooltip.className = "tooltip";
  tooltip.hidden = true;
  document.body.append(tooltip);
  const show = (event) => {
    const target = event.target.closest("[title], [data-details], .map use");
    tooltip.hidden = !target;
    if (!target) return;
    if (!target.dataset.details) {
      target.dataset.details = target.getAttribute("title") ?? target.textContent;
      target.removeAttribute("title");
      target.querySelector(":scope > title")?.remove();
    }
    tooltip.textContent = target.dataset.details;
    const room = document.documentElement.clientWidth - tooltip.offsetWidth - 6;
    const above = event.clientY - tooltip.offsetHeight - 12;
    tooltip.style.left = `${Math.max(6, Math.min(event.clientX + 12, room))}px`;
    tooltip.style.top = `${above > 0 ? above : event.clientY + 18}px`;
  };
  document.addEventListener("pointermove", show);
  document.addEventListener("click", show);
  document.addEventListener("scroll", () => (tooltip.hidden = true), true);
}

// In a notebook's frame, a plain link to a section would load the notebook's own address.
function keepLinksInPage() {
  for (const link of document.querySelectorAll("a[href^='#']")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      document.querySelector(link.getAttribute("href")).scrollIntoView();
    });
  }
}

for (const listing of document.querySelectorAll(".listing")) {
  addSorting(listing.querySelector("table"));
  addFiltering(listing);
}
addTooltip();
if (window.parent !== window) keepLinksInPage();
