// The bar that counts the answers, and downloads them as the file that --answers reads.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

// An apostrophe keeps a spreadsheet from calculating typed text, whatever delimiter it expects.
// The page's own lines have theirs already.
function defused(text) {
  const formulas = /(?:^|(?<=[,;\t])"*)(?:[-+=@＝＋－＠]| +[=＝])[^,;\t]*/g;
  return text.replace(formulas, (cell) => (cell === "-" || NUMBER.test(cell) ? cell : `'${cell}`));
}

function csvLine(cells) {
  const quoted = (cell) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  return `${cells.map(quoted).join(",")}\n`;
}

function answersAsCsv() {
  const lines = answers.lines.map((cells, line) => {
    const given = answers.given.get(line);
    if (!given) return cells;
    const typed = { answer: defused(given.answer), note: defused(given.note) };
    if (given.answer) typed.status = "answered";
    return answers.columns.map((column, i) => (Object.hasOwn(typed, column) ? typed[column] : cells[i]));
  });
  // The byte order mark tells a spreadsheet that this is UTF-8.
  return `\ufeff${[answers.columns, ...lines].map(csvLine).join("")}`;
}

function downloadAnswers() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([answersAsCsv()], { type: "text/csv" }));
  link.download = answers.fileName;
  link.click();
}

function showAnswerCount() {
  const bar = document.getElementById("answer-bar");
  const given = [...answers.given.values()];
  const counted = (number, noun) => number && `${number} ${noun}${number === 1 ? "" : "s"}`;
  const counts = ["answer", "note"].map((noun) => counted(given.filter((one) => one[noun]).length, noun));
  bar.hidden = !given.length;
  bar.querySelector("[role=status]").textContent = `${counts.filter(Boolean).join(", ") || "No answers"}.`;
  bar.querySelector(".kept").hidden = !answers.areKept;
  bar.querySelector(".not-kept").hidden = answers.areKept;
}

answers.addEventListener("change", showAnswerCount);
document.getElementById("download").addEventListener("click", downloadAnswers);
