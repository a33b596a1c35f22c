"use strict";

const words = new Intl.Collator(undefined, { numeric: true });

// Numbers sort by their unrounded value, then comes text; empty cells stay last either way.
function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const rows = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    const text = cell.textContent.trim();
    const group = "value" in cell.dataset ? 0 : text === "" || text === "–" ? 2 : 1;
    return { row, text, group, value: Number(cell.dataset.value) };
  });
  rows.sort(
    (a, b) =>
      a.group - b.group ||
      sign * (a.group === 0 ? a.value - b.value || 0 : words.compare(a.text, b.text)),
  );
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign === 1 ? "ascending" : "descending");
  table.tBodies[0].replaceChildren(...rows.map(({ row }) => row));
}

function keepMatchingRows(input) {
  const wanted = input.value.toLowerCase().split(/\s+/);
  for (const row of input.closest("figure").querySelector("tbody").rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !wanted.every((word) => text.includes(word));
  }
}

function unfold() {
  for (const folded of document.querySelectorAll("details")) folded.open = true;
}

document.addEventListener("click", ({ target }) => {
  if (target.matches("#unfold")) unfold();
  if (target.closest("th")) sortBy(target.closest("th"));
  if (target.matches("img")) target.classList.toggle("enlarged");
});
document.addEventListener("input", ({ target }) => keepMatchingRows(target));
window.addEventListener("beforeprint", unfold);
