// The columns, and how their values are shown. Users' text reaches the page only as text nodes.

const byId = (id) => document.getElementById(id);
const { title, columns, curves, status } = JSON.parse(byId("data").textContent);
byId("data").remove();

async function unpack(column) {
  const text = atob(column.packed);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  column.values = new Float64Array(await new Response(stream).arrayBuffer());
  column.safe = new Map(column.safe);
  delete column.packed;
}
await Promise.all(columns.map(unpack));

// An output that has estimates is followed by their errors, and by its readings.
columns.forEach((column, i) => {
  if (column.role === "error") Object.assign(columns[i - 1], { error: column, reading: columns[i + 1] });
});

const withRole = (...roles) => roles.flatMap((role) => columns.filter((column) => column.role === role));
const filled = (...roles) => withRole(...roles).filter((column) => column.values.some(Number.isFinite));
const [evaluation, outcome] = withRole("evaluation", "outcome");
const everyRow = Array.from(outcome.values.keys());
const allNumbered = evaluation.values.every(Number.isFinite);
const isKnown = (row) => evaluation.values[row] === 0;

// In the order of `Standing`. The colours are Okabe and Ito's, and the shapes differ too.
const OUTCOMES = [
  { colour: "#0072b2", symbol: "circle", sign: "●", size: 8, opacity: 1 },
  { colour: "#009e73", symbol: "square", sign: "■", size: 7, opacity: 1 },
  { colour: "#8795a5", symbol: "circle", sign: "•", size: 5, opacity: 0.55 },
  { colour: "#e69f00", symbol: "triangle-up", sign: "▲", size: 6, opacity: 0.55 },
  { colour: "#cc79a7", symbol: "cross", sign: "✚", size: 7, opacity: 0.8 },
  { colour: "#cc3311", symbol: "x", sign: "✖", size: 7, opacity: 0.8 },
].map((style, code) => ({ ...style, code, rows: everyRow.filter((row) => outcome.values[row] === code) }));
const [FRONT, , , , INCOMPLETE] = OUTCOMES;
const FADED = "#dde2e8";
const INK = "#1c2733";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const counted = (count) => count.toLocaleString("en");

function shortened(text, most) {
  const letters = [...text];
  const head = Math.floor(most / 3);
  return letters.length > most ? [...letters.slice(0, head), "…", ...letters.slice(head + 1 - most)].join("") : text;
}

// Short forms of different texts. Those that would read the same lose what they share, or at last get a number.
function toldApart(texts, most) {
  const keep = most >> 2;
  const tails = texts.map((text) => {
    const alike = texts.filter((other) => shortened(other, most) === shortened(text, most));
    const at = text.split("").findIndex((letter, i) => alike.some((other) => other[i] !== letter));
    if (alike.length < 2 || at < 2 * keep) return shortened(text, most);
    return `${text.slice(0, keep)}…${text.slice(at - keep, at + 2 * keep - 2)}${at + 2 * keep - 2 < text.length ? "…" : ""}`;
  });
  return tails.map((text, i) => (tails.indexOf(text) === tails.lastIndexOf(text) ? text : `${text} #${i + 1}`));
}

// Names are never cut. They break after punctuation, and inside a word only if it is longer than a line.
const wordsOf = (text) => text.split(/(?<=[\s_,/])/);
const breakable = (text) => wordsOf(text).flatMap((word) => [word, element("wbr")]);

const widthFor = (name) => `${Math.min(240, 3.2 * name.length)}px`; // so that it takes about three lines

function linesOf(text, letters) {
  const lines = [""];
  for (const piece of wordsOf(text).flatMap((word) => word.match(new RegExp(`.{1,${letters}}`, "gsu")) ?? [])) {
    if (lines.at(-1).length + piece.trimEnd().length > letters && lines.at(-1)) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines;
}

function rounded(value, digits) {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e9) return String(value);
  const near = Number(value.toPrecision(digits));
  return size >= 1e6 || size < 1e-3 ? near.toExponential() : String(near);
}

function shown(column, row) {
  const value = column.values[row];
  if (Number.isNaN(value)) return "";
  if (column === evaluation && value === 0) return "known";
  const error = column.error?.values[row];
  if (!(error > 0)) return column.labels ? column.labels[value] : rounded(value, 6);
  const digits = 2 + Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error)); // to the error's second digit
  return `${rounded(value, Math.min(15, Math.max(1, digits)))} ± ${rounded(error, 2)}`;
}

// What is asked of an output, such as "maximise, ≥ 80".
function aimOf(column) {
  const direction = column.role === "objective" && column.target === null && (column.maximize ? "maximise" : "minimise");
  return [direction, ...(column.marks ?? []).map(([text]) => text)].filter(Boolean).join(", ");
}

const ROLES = { variable: "variable", output: "output", error: "estimate", estimate: "estimate", reading: "reading" };
const roleOf = (column) => aimOf(column) || (ROLES[column.role] ?? "run");

// Fills a menu with the columns that have values, grouped by role. An option's value is the column's position.
const GROUPS = Object.entries({
  Objectives: filled("objective"),
  Constraints: filled("constraint", "violation"),
  "Extra outputs": filled("output"),
  Estimates: filled("estimate", "error", "reading"),
  Run: filled("evaluation", "outcome", "cause", "seconds"),
  Variables: filled("variable"),
}).filter(([, members]) => members.length);
const positions = new Map(columns.map((column, position) => [column, position]));

function offerColumns(menu, chosen, blank) {
  if (blank) menu.append(new Option(blank, ""));
  for (const [label, members] of GROUPS) {
    menu.append(element("optgroup", { label }, ...members.map((c) => new Option(c.name, positions.get(c)))));
  }
  menu.value = positions.get(chosen) ?? "";
}

function extent(column, rows) {
  let [low, high] = [Infinity, -Infinity];
  for (const row of rows) {
    const value = column.values[row];
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

// At most `most` of the items, evenly spread.
function sampled(items, most) {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.round((i * (items.length - 1)) / (most - 1))]);
}

// Whether an axis is logarithmic: as its variable is, or where a few huge values would flatten all the others.
function isLog(column) {
  if (column.log === undefined) {
    const [low, high] = extent(column, everyRow);
    const values = Float64Array.from(sampled(everyRow, 999), (row) => column.values[row]).filter(Number.isFinite);
    column.log = !column.labels && low > 0 && high > 100 * values.sort()[values.length >> 1];
  }
  return column.log;
}

// The positions and the texts of the labels that an axis of text has room for.
function labelTicks(column, most, letters) {
  const places = sampled([...column.labels.keys()], most);
  return [places, toldApart(places.map((place) => column.labels[place]), letters)];
}

function csvOf(rows) {
  // The problem's own names get the readings, so that a run that is given the file takes no estimate for one.
  const saved = columns.filter(({ role }) => role !== "violation" && role !== "reading").flatMap((column) => {
    if (!column.error) return [column];
    const values = column.values.map((value, row) => (column.error.values[row] >= 0 ? value : NaN));
    const name = `${column.safe.get(column.name) ?? column.name} (estimate)`;
    return [{ ...column, values: column.reading.values }, { safe: column.safe, name, values }];
  });
  const quoted = (column, text) => `"${(column.safe.get(text) ?? text).replaceAll('"', '""')}"`;
  const cell = (column, row) => {
    const value = column.values[row];
    if (Number.isNaN(value)) return column.marks && outcome.values[row] === INCOMPLETE.code ? "not measured" : "";
    return column.labels ? quoted(column, column.labels[value]) : String(value).replace("Infinity", "inf");
  };
  const lines = rows.map((row) => `${saved.map((column) => cell(column, row)).join(",")}\n`);
  lines.unshift(`${saved.map((column) => quoted(column, column.name)).join(",")}\n`);
  const needsMark = lines.some((line) => /[^\x00-\x7f]/.test(line)); // without it, Excel does not read UTF-8
  return new Blob(needsMark ? ["\ufeff", ...lines] : lines, { type: "text/csv" });
}

function save(rows, name) {
  const link = element("a", { href: URL.createObjectURL(csvOf(rows)), download: `${title}-${name}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
