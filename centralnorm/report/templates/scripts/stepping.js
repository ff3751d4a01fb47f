// Going from one query to the next, and the keys that answer it.

// Go on to the next one that has no answer and passes the filter, wherever it is folded away.
function openNext(item) {
  const all = [...document.querySelectorAll("[data-line]")];
  const isOpen = (one) => !one.closest(".answered, .filtered-out");
  const next = all.slice(all.indexOf(item) + 1).find(isOpen);
  if (!item.contains(next)) detailsIn(item).open = false;
  for (let part = next && detailsIn(next); part; part = part.parentElement.closest("details")) {
    part.open = true;
  }
  const unfold = next?.closest(".listing").querySelector(":scope > .unfold");
  if (unfold && !next.offsetHeight) unfold.checked = true;
  if (next) addControls(next);
  const target = next ?? item;
  target.querySelector("summary").focus({ preventScroll: true });
  (target.matches(".finding") ? target.querySelector("summary") : target).scrollIntoView({ block: "nearest" });
}

function pressShortcut(event) {
  const item = event.target.closest("[data-line]");
  const isPlain = /^[a-z]$/i.test(event.key) && !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
  if (!item || !isPlain || event.target.matches("input") || !detailsIn(item).open) return;
  addControls(item);
  const control = controlsIn(item).querySelector(`[aria-keyshortcuts=${event.key.toLowerCase()}]:not([hidden])`);
  if (!control) return;
  event.preventDefault();
  if (control.matches("input")) control.focus();
  else control.click();
}

document.addEventListener("keydown", pressShortcut);
document.addEventListener("keydown", (event) => {
  if (event.key === "Tab") document.body.classList.add("by-keyboard");
});
