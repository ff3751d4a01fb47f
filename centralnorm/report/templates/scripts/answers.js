// The answers, by their lines of the queries file. They are kept in this browser and nowhere else.

class Answers extends EventTarget {
  constructor(source) {
    super();
    const { columns, lines } = JSON.parse(source.content.textContent);
    Object.assign(this, { columns, lines, table: source.dataset.table, fileName: source.dataset.name });
    this.given = new Map();
    // A private window or a notebook's frame may have no storage, and a storage may be full.
    this.areKept = true;
  }

  cell(line, column) {
    return this.lines[line][this.columns.indexOf(column)];
  }

  // An answer lapses when the value changes, and so does an "accept" when the suggestion does.
  storageKey(line) {
    const cells = ["key", "column", "observed", "suggested"].map((column) => this.cell(line, column));
    return JSON.stringify(["centralnorm", this.table, ...cells]);
  }

  get(line) {
    return this.given.get(line) ?? { answer: "", note: this.cell(line, "note") };
  }

  load(lines) {
    try {
      for (const line of lines) {
        const stored = JSON.parse(localStorage.getItem(this.storageKey(line)));
        if (stored) this.given.set(line, { answer: String(stored.answer), note: String(stored.note) });
        else this.given.delete(line);
      }
    } catch {
      this.areKept = false;
    }
    this.dispatchEvent(new CustomEvent("change", { detail: lines }));
  }

  set(line, change) {
    const entry = { ...this.get(line), ...change };
    const isBlank = !entry.answer && entry.note === this.cell(line, "note");
    if (isBlank) this.given.delete(line);
    else this.given.set(line, entry);
    try {
      if (isBlank) localStorage.removeItem(this.storageKey(line));
      else localStorage.setItem(this.storageKey(line), JSON.stringify(entry));
    } catch {
      this.areKept = false;
    }
    this.dispatchEvent(new CustomEvent("change", { detail: [line] }));
  }
}

const answers = new Answers(document.getElementById("file"));
