// What all views share. A design is selected if its outcome is switched on and it passes every filter.

const hidden = new Set(); // of OUTCOMES
const ranges = new Map(); // from a column to [low, high], and for text perhaps a list of the positions that pass
const marked = new Set(); // of rows
let enclosed = null; // the rows that were enclosed in the scatter plot
let layers = []; // for each outcome that is switched on, from back to front: its rows that pass, and the others
let selected = [];
const views = [];

// The browser keeps marks, filters and menus for this file. Names and designs identify them, since the page may be
// written again with more rows. Where storage is refused or full, the page works without it.
const STORE = `harmonyframe:${location.pathname}:${title}`;
const identifying = withRole("evaluation", "variable");
const keyOf = (row) => identifying.map((column) => column.labels?.[column.values[row]] ?? column.values[row]).join();
let remembered = {};
try {
  const stored = JSON.parse(localStorage.getItem(STORE));
  const keys = new Set(stored.marked);
  if (keys.size) for (const row of everyRow) if (keys.has(keyOf(row))) marked.add(row);
  for (const code of stored.hidden) hidden.add(OUTCOMES[code]);
  for (const [name, low, high, texts] of stored.ranges) {
    const column = columns.find((each) => each.name === name);
    const only = texts && column?.labels && [...column.labels.keys()].filter((place) => texts.includes(column.labels[place]));
    if (column) ranges.set(column, [low ?? -Infinity, high ?? Infinity, only]);
  }
  if (stored.enclosed && stored.rows === everyRow.length) enclosed = new Set(stored.enclosed);
  remembered = stored.menus;
} catch {}

function remember() {
  const stored = {
    marked: [...marked].map(keyOf),
    hidden: [...hidden].map((style) => style.code),
    ranges: [...ranges].map(([{ name, labels }, range]) => {
      const passes = testOf(range);
      return [name, range[0], range[1], labels?.filter((_, place) => passes(place))];
    }),
    enclosed: enclosed && [...enclosed],
    rows: everyRow.length,
    menus: remembered,
  };
  try {
    localStorage.setItem(STORE, JSON.stringify(stored));
  } catch {}
}
views.push(remember);

function testOf([low, high, only]) {
  const listed = only && new Set(only);
  if (listed) return (value) => listed.has(value);
  return low === -Infinity && high === Infinity ? () => true : (value) => value >= low && value <= high;
}

function select() {
  const tests = [...ranges].map(([column, range]) => {
    const passes = testOf(range);
    return (row) => passes(column.values[row]);
  });
  if (enclosed) tests.push((row) => enclosed.has(row));
  layers = OUTCOMES.filter((style) => style.rows.length && !hidden.has(style)).reverse().map((style) => {
    const [passing, others] = [[], []];
    for (const row of style.rows) (tests.every((test) => test(row)) ? passing : others).push(row);
    return { style, passing, others };
  });
  selected = [].concat(...layers.map((layer) => layer.passing));
  byId("count").textContent = `${counted(selected.length)} of ${counted(everyRow.length)} selected`;
}

function update() {
  select();
  for (const draw of views) draw();
}

function toggleMark(row) {
  if (!marked.delete(row)) marked.add(row);
  update();
}

// A large page waits for a pause in the typing, but never changes under a button that is down.
const [LIVE_ROWS, PAUSE_MS, MOST_BOXES] = [5000, 400, 30];
let waiting = 0;
function updateAfterTyping() {
  clearTimeout(waiting);
  if (everyRow.length <= LIVE_ROWS) return update();
  waiting = setTimeout(() => (document.querySelector(":active") ? updateAfterTyping() : update()), PAUSE_MS);
}

function filterChip(name, controls, remove) {
  const onclick = () => {
    remove();
    update();
    byId("column").focus({ preventScroll: true });
  };
  const button = element("button", { className: "bare", ariaLabel: `Remove the filter ${name}`, onclick }, "×");
  return element("div", { className: "chip filter" }, element("strong", {}, ...breakable(name)), ...controls, button);
}

// A chip lasts as long as its filter, so that it keeps the focus. Its `show` brings it up to date.
function rangeChip(column) {
  const range = () => ranges.get(column);
  const chip = (controls, show) => Object.assign(filterChip(column.name, controls, () => ranges.delete(column)), { show });
  const choose = (passes) => {
    ranges.set(column, [-Infinity, Infinity, [...column.labels.keys()].filter(passes)]);
    updateAfterTyping();
  };
  if (column.labels?.length > MOST_BOXES) {
    const oninput = () => choose((place) => column.labels[place].toLowerCase().includes(box.value.toLowerCase()));
    const box = element("input", { type: "search", placeholder: "contains", ariaLabel: `${column.name} contains`, oninput });
    const count = element("span");
    return chip([box, count], () => {
      count.textContent = `${counted([...column.labels.keys()].filter(testOf(range())).length)} of ${counted(column.labels.length)}`;
    });
  }
  if (column.labels) {
    const boxes = column.labels.map(() => element("input", { type: "checkbox", onchange: () => choose((i) => boxes[i].checked) }));
    const labels = toldApart(column.labels, 60).map((text, i) => element("label", {}, boxes[i], ...breakable(text)));
    return chip(labels, () => boxes.forEach((box, place) => (box.checked = testOf(range())(place))));
  }
  const read = (side) => (Number.isNaN(ends[side].valueAsNumber) ? [-Infinity, Infinity][side] : ends[side].valueAsNumber);
  const ends = ["Lowest", "Highest"].map((word, side) => {
    const oninput = () => {
      range()[side] = read(side);
      updateAfterTyping();
    };
    const placeholder = rounded(extent(column, everyRow)[side], 4);
    return element("input", { type: "number", step: "any", placeholder, ariaLabel: `${word} ${column.name}`, oninput });
  });
  return chip([element("span", {}, ends[0], "to", ends[1])], () => {
    for (const side of [0, 1]) if (read(side) !== range()[side]) ends[side].value = Number.isFinite(range()[side]) ? range()[side] : "";
  });
}

const chips = new Map(); // from a column, or from `enclosed`, to its chip
views.push(() => {
  const wanted = [...ranges.keys(), ...(enclosed ? [enclosed] : [])];
  for (const [key, chip] of chips) if (!wanted.includes(key) && chips.delete(key)) chip.remove();
  for (const key of wanted.filter((key) => !chips.has(key))) {
    chips.set(key, key === enclosed ? filterChip("enclosed in the scatter plot", [], () => (enclosed = null)) : rangeChip(key));
    byId("filters").append(chips.get(key));
  }
  for (const chip of chips.values()) chip.show?.();
  byId("clear").hidden = !chips.size;
  byId("save").disabled = !selected.length;
  byId("to-marked").hidden = byId("unmark").hidden = byId("save-marked").hidden = !marked.size;
  byId("save-marked").textContent = `Save ${counted(marked.size)} marked`;
});

offerColumns(byId("column"), GROUPS[0][1][0]);
byId("add-filter").onclick = () => {
  const column = columns[byId("column").value];
  if (!ranges.has(column)) ranges.set(column, [-Infinity, Infinity]);
  update();
  chips.get(column).querySelector("input").focus();
};

for (const style of OUTCOMES.filter(({ rows }) => rows.length)) {
  const onchange = () => {
    if (!hidden.delete(style)) hidden.add(style);
    update();
  };
  const box = element("input", { type: "checkbox", checked: !hidden.has(style), onchange });
  const sign = element("span", { style: `color: ${style.colour}`, ariaHidden: "true" }, ` ${style.sign} `);
  const text = `${outcome.labels[style.code]} ${counted(style.rows.length)}`;
  byId("outcomes").append(element("label", { className: "chip" }, box, sign, text));
}
const knownCount = everyRow.filter(isKnown).length;
if (knownCount) byId("outcomes").append(element("span", {}, `◆ ${counted(knownCount)} of these were known before`));
if (!FRONT.rows.length) byId("outcomes").after(element("p", { className: "note" }, "No design is feasible."));

if (FRONT.rows.length && withRole("objective").length === 1) {
  const [[objective], [row]] = [withRole("objective"), FRONT.rows];
  const when = isKnown(row) ? ", known before" : evaluation.values[row] > 0 ? `, at evaluation ${counted(evaluation.values[row])}` : "";
  byId("outcomes").after(element("strong", { id: "best" }, `Best ${objective.name}: ${shown(objective, row)}${when}`));
}

if (status) {
  const spent = counted(status.evaluations);
  const state = {
    finished: "Finished",
    running: "Still running when this page was written",
    stopped: "Stopped before its end",
    waiting: "Waiting for results",
  }[status.state];
  const time = new Date(1000 * status.written).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "long" });
  const budget = status.budget ? ` of ${counted(status.budget)}` : "";
  byId("status").textContent = `${state}: ${spent}${budget} evaluations. The run last wrote on ${time}.`;
  byId("status").className = status.state === "finished" ? "hint" : "note";
}

byId("clear").onclick = () => {
  ranges.clear();
  enclosed = null;
  update();
};
byId("unmark").onclick = () => {
  marked.clear();
  update();
};
