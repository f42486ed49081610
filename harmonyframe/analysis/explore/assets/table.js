// The selected designs as a table, a page at a time, and as a file.

const [PAGE_ROWS, MOST_COLUMNS] = [15, 500];
const tableColumns = filled(
  "outcome", "evaluation", "objective", "estimate", "reading", "violation", "output", "cause", "variable", "constraint", "seconds",
).slice(0, MOST_COLUMNS);
let [sortedBy, descending, firstRow, listed] = [outcome, false, 0, []];
let everySorted = null;

// Missing values come last in both directions. Ties go by violation, and then by the first objective.
function sortRows() {
  const [objective] = withRole("objective");
  const distances = objective.target === null ? objective : { values: objective.values.map((v) => Math.abs(v - objective.target)) };
  const keys = [[sortedBy, descending], ...withRole("violation").map((c) => [c, false]), [distances, objective.maximize]]
    .map(([{ values }, down]) => values.map((value) => (Number.isNaN(value) ? Infinity : down ? -value : value)));
  everySorted = [...everyRow].sort((a, b) => {
    for (const key of keys) if (key[a] !== key[b]) return key[a] < key[b] ? -1 : 1;
    return 0;
  });
}

function heading(column, sorts) {
  const onclick = () => {
    [descending, sortedBy] = [sortedBy === column && !descending, column];
    sortRows();
    listRows();
    turnTo(0);
  };
  const button = element(sorts ? "button" : "strong", sorts ? { className: "bare", onclick } : {}, ...breakable(column.name));
  const properties = { scope: "col", className: column.labels ? "text" : "", style: `min-width: calc(${widthFor(column.name)} + 20px)` };
  return element("th", properties, button, element("small", {}, roleOf(column)));
}

function tableRow(row) {
  const cells = tableColumns.map((column) => {
    const text = shown(column, row);
    const cell = element("td", column.labels ? { className: "text" } : {}, column.labels ? element("span", {}, text) : text);
    const { colour, sign } = OUTCOMES[outcome.values[row]];
    if (column === outcome) cell.prepend(element("span", { style: `color: ${colour}` }, `${sign}\u00a0`));
    return cell;
  });
  const box = element("input", { type: "checkbox", checked: marked.has(row), ariaLabel: "Mark this design" });
  const onclick = ({ currentTarget: { parentElement: body, sectionRowIndex } }) => {
    markedBefore = Infinity; // so that the table is not turned
    toggleMark(row); // which replaces the rows
    const boxes = body.querySelectorAll("input");
    (boxes[sectionRowIndex] ?? boxes[sectionRowIndex - 1])?.focus({ preventScroll: true });
  };
  return element("tr", { onclick }, element("td", { className: "text" }, box), ...cells);
}

function listRows() {
  const passes = new Uint8Array(everyRow.length);
  for (const row of selected) passes[row] = 1;
  listed = everySorted.filter((row) => passes[row]);
}

function turnTo(first) {
  firstRow = first;
  const rows = listed.slice(first, first + PAGE_ROWS);
  document.querySelector("#listed tbody").replaceChildren(...rows.map(tableRow));
  headings.forEach((cell, i) => (cell.ariaSort = tableColumns[i] !== sortedBy ? null : descending ? "descending" : "ascending"));
  byId("rows-shown").textContent = rows.length ? `${counted(first + 1)} to ${counted(first + rows.length)}` : "none";
  byId("previous").disabled = first === 0;
  byId("next").disabled = first + PAGE_ROWS >= listed.length;
}

const headings = tableColumns.map((column) => heading(column, true));
document.querySelector("#listed thead").append(element("tr", {}, element("td"), ...headings));
document.querySelector("#marked thead").append(element("tr", {}, element("td"), ...tableColumns.map((c) => heading(c, false))));
sortRows();

let markedBefore = marked.size;
views.push(() => {
  const before = listed.length;
  listRows();
  // A design that was just marked in the scatter plot is brought into view.
  const place = marked.size > markedBefore ? listed.indexOf([...marked].at(-1)) : -1;
  markedBefore = marked.size;
  turnTo(place >= 0 ? place - (place % PAGE_ROWS) : listed.length === before ? firstRow : 0);
  byId("marked").hidden = !marked.size;
  document.querySelector("#marked tbody").replaceChildren(...[...marked].map(tableRow));
});

byId("previous").onclick = () => turnTo(firstRow - PAGE_ROWS);
byId("next").onclick = () => turnTo(firstRow + PAGE_ROWS);
byId("save").onclick = () => save(listed, "selected");
byId("save-marked").onclick = () => save([...marked], "marked");
