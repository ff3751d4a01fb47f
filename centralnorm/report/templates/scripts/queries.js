// Filtering and ordering the queries, which may lie within findings.

// While a filter applies, what holds a match is open, and what holds none is gone.
function followFilter(event) {
  for (const holder of document.querySelectorAll(".finding, #review .part")) {
    const { isActive } = event.detail;
    const details = holder.matches(".finding") ? detailsIn(holder) : holder;
    const hasMatch = Boolean(holder.querySelector(".lines > :not(.finding, .filtered-out)"));
    holder.classList.toggle("filtered-out", isActive && !hasMatch);
    if (!details.matches("details")) continue;
    if (isActive) details.dataset.wasOpen ??= details.open;
    details.open = isActive ? hasMatch : (details.dataset.wasOpen ?? String(details.open)) === "true";
    if (!isActive) delete details.dataset.wasOpen;
  }
}

function addOrdering(menu) {
  const lists = [...document.querySelectorAll(".queries")].map((list) => [list, [...list.children]]);
  menu.addEventListener("change", () => {
    for (const [list, queries] of lists) {
      list.replaceChildren(...sortedBy(queries, (query) => query.dataset[menu.value] ?? ""));
    }
  });
}

document.getElementById("review")?.addEventListener("filtered", followFilter);
document.querySelectorAll("#order").forEach(addOrdering);
