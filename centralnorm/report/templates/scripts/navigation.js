// Keeping the reader's place.

// "Show all" goes on at the first line that was hidden. "Show fewer" stays where it was on screen.
function keepPlaceOnUnfolding(checkbox) {
  const label = checkbox.labels[0];
  const lines = checkbox.parentElement.querySelector(".lines");
  checkbox.addEventListener("change", () => {
    const { checked } = checkbox;
    checkbox.checked = !checked;
    const topBefore = label.getBoundingClientRect().top;
    const firstHidden = [...lines.children].find((line) => !line.offsetHeight);
    checkbox.checked = checked;
    if (!checked) {
      window.scrollBy(0, label.getBoundingClientRect().top - topBefore);
    } else if (firstHidden) {
      const target = firstHidden.querySelector("summary") ?? Object.assign(firstHidden, { tabIndex: -1 });
      target.focus({ preventScroll: true });
    }
  });
}

// In a notebook's frame, a plain link to a section would load the notebook's own address.
function keepLinkInPage(link) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    document.querySelector(link.getAttribute("href")).scrollIntoView();
  });
}

document.querySelectorAll(".unfold").forEach(keepPlaceOnUnfolding);
if (window.parent !== window) document.querySelectorAll("a[href^='#']").forEach(keepLinkInPage);
