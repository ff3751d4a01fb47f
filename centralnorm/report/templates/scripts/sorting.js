// Sorting a table by its headings.

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

function sortKey(text) {
  return { text, number: Number(text.replace(/^(-?)inf$/, "$1Infinity")) };
}

// Numbers come first, in their order. Then words, in which "site 9" comes before "site 10".
function compareKeys(one, other) {
  const worded = Number.isNaN(one.number) - Number.isNaN(other.number);
  if (worded) return worded;
  if (Number.isNaN(one.number)) return collator.compare(one.text, other.text);
  return (one.number > other.number) - (one.number < other.number);
}

// Return the items in the order of their texts. Equal ones keep their order.
function sortedBy(items, textOf, descending = false) {
  const keyed = items.map((item) => [sortKey(textOf(item)), item]);
  keyed.sort(([one], [other]) => (descending ? compareKeys(other, one) : compareKeys(one, other)));
  return keyed.map(([, item]) => item);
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
    const textOf = (line) => {
      const cell = line.cells[heading.cellIndex];
      return cell.dataset.value ?? cell.textContent;
    };
    button.addEventListener("click", () => {
      const before = heading.getAttribute("aria-sort");
      const descending = before ? before === "ascending" : "descending" in heading.dataset;
      headings.forEach((cell) => cell.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      body.replaceChildren(...sortedBy(lines, textOf, descending));
    });
  }
}

document.querySelectorAll(".listing > table").forEach(addSorting);
