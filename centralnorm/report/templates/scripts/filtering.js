// Filtering the lines of a list by words, by column and by group.

const FEWEST_FOR_MENUS = 10;
const MOST_MENUS = 3;

// Text matches from the start of a word, and a number only whole: "V23" is not found in "V230".
function textPattern(text) {
  const escaped = text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const start = /^[\p{L}\p{N}]/u.test(text) ? "(?<![\\p{L}\\p{N}]|\\d\\.(?=\\d))" : "";
  const end = /\d$/.test(text) ? "(?!\\.?\\d)" : "";
  return new RegExp(start + escaped + end, "iu");
}

function plainText(text) {
  return text.replace(/(?<=\d),(?=\d{3})/g, "").replace(/\s+/g, " ").trim();
}

// A line's names say which cell it is about: its row, its place, its column and its groups.
function describeLine(element, groupNames) {
  const { column, groups } = element.dataset;
  const groupValues = groups?.split("\t") ?? [];
  const heading = element.querySelector("summary") ?? element;
  const textsOf = (selector) => [...heading.querySelectorAll(selector)].map((part) => part.textContent);
  // "cell C7" of a workbook is also found as "row 7".
  const places = textsOf(".place").flatMap((place) => [place, place.replace(/cell [A-Z]+/, "row ")]);
  const inGroups = groupValues.map((value, i) => `${groupNames[i]} ${value}`);
  const names = plainText([...textsOf(".key"), ...places, column, ...inGroups].join(" | "));
  const text = plainText([names, ...textsOf(".message, .why")].join(" | "));
  return { element, names, text, facets: [column, ...groupValues] };
}

// Take the narrowest reading of the text that finds anything. So "line 80" is that line alone,
// and "80" is a value in a sentence only if no row or line has that number.
function searchLines(lines, text) {
  if (!text) return lines;
  const phrase = [textPattern(text)];
  const words = text.split(" ").map(textPattern);
  const readings = [[phrase, "names"], [words, "names"], [phrase, "text"], [words, "text"]];
  for (const [patterns, field] of readings) {
    const found = lines.filter((line) => patterns.every((pattern) => pattern.test(line[field])));
    if (found.length) return found;
  }
  return [];
}

// Return a menu of the values that the lines have, or null if there is nothing to choose.
function facetMenu(name, values) {
  const choices = sortedBy([...new Set(values.filter(Boolean))], String);
  if (choices.length < 2) return null;
  const menu = document.createElement("select");
  menu.autocomplete = "off";
  menu.setAttribute("aria-label", `Filter by ${name}`);
  menu.append(new Option(`Any ${name}`, ""), ...choices.map((value) => new Option(value, value)));
  return menu;
}

function addFiltering(filter) {
  const area = filter.parentElement;
  const groupNames = JSON.parse(filter.dataset.groups);
  const lines = [...area.querySelectorAll(".lines > :not(.finding)")].map((line) =>
    describeLine(line, groupNames),
  );
  const box = filter.querySelector("[type=search]");
  const menus = ["column", ...groupNames].map((name, i) =>
    facetMenu(name, lines.map((line) => line.facets[i])),
  );
  box.after(...menus.filter(Boolean));
  // A few lines are read at a glance, and the box finds any column or group too.
  filter.querySelectorAll("select").forEach((menu, i) => {
    menu.hidden = lines.length < FEWEST_FOR_MENUS || (i >= MOST_MENUS && menu.id !== "order");
  });

  const isChosen = (line) => menus.every((menu, i) => !menu?.value || menu.value === line.facets[i]);
  const apply = () => {
    const text = plainText(box.value);
    const isActive = Boolean(text) || menus.some((menu) => menu?.value);
    const found = new Set(searchLines(lines, text).filter(isChosen));
    for (const line of lines) line.element.classList.toggle("filtered-out", !found.has(line));
    area.classList.toggle("filtered", isActive);
    filter.querySelector("[role=status]").textContent = isActive
      ? `${found.size.toLocaleString("en")} of ${lines.length.toLocaleString("en")} listed`
      : "";
    area.dispatchEvent(new CustomEvent("filtered", { detail: { isActive } }));
  };
  filter.addEventListener("input", apply);
  // After Back, a browser may put a word into the box without any event.
  window.addEventListener("pageshow", () => setTimeout(apply));
  filter.hidden = lines.length < 2;
}

document.querySelectorAll(".filter").forEach(addFiltering);
