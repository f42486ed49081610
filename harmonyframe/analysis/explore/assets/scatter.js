// The scatter plot, and what it shares with the plot of progress. plotly draws both.

const MOST_SVG_POINTS = 3000; // more are drawn with WebGL, if the browser has it
let webgl; // asked for only when it is needed, since that takes seconds without a graphics card
const hasWebgl = () => (webgl ??= Boolean(element("canvas").getContext("webgl")));
const flatType = everyRow.length > MOST_SVG_POINTS && hasWebgl() ? "scattergl" : "scatter";
const LAYOUT = { showlegend: false, font: { family: "system-ui, sans-serif", color: INK }, hovermode: "closest" };
const AXIS = { gridcolor: "#e9ecf0", zeroline: false, automargin: true, exponentformat: "e" };

// Buttons are listed by name, because plotly's own list has one that uploads the data.
const configWith = (...buttons) => ({ responsive: true, displaylogo: false, modeBarButtons: [[...buttons, "toImage"]] });

const [LETTER_PX, LINE_PX] = [8.4, 18]; // of plotly's titles, with a wide font

// plotly reads tags, entities and %{...} in a text. Its 3-D axes read only tags, which an unseen space breaks.
function literal(text, solid) {
  if (solid) return text.replaceAll("<", "<\u200b");
  return text.replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

const wrapped = (text, pixels) => linesOf(text, Math.max(8, Math.floor(pixels / LETTER_PX))).map((line) => literal(line)).join("<br>");

function ticksOf(column, solid) {
  if (!column.labels) return {};
  const [tickvals, texts] = labelTicks(column, solid ? 5 : 12, solid ? 12 : 18);
  return { tickvals, ticktext: texts.map((text) => literal(text, solid)) };
}

function aroundFront(column, log) {
  const [low, high] = extent(column, FRONT.rows).map(log ? Math.log10 : Number);
  return high > low ? [low - 0.15 * (high - low), high + 0.15 * (high - low)] : null;
}

// Close up, a front keeps its true shape: only a variable's own scale is logarithmic there.
function axisOf(column, solid) {
  const zoomed = byId("zoom").checked && !column.labels && aroundFront(column, false);
  const log = isLog(column) && (!zoomed || column.role === "variable");
  const scale = zoomed ? { range: aroundFront(column, log) } : { autorange: true };
  const remarks = [aimOf(column), log && "log"].filter(Boolean).join(", ");
  const title = column.name + (remarks && ` (${remarks})`);
  return { ...AXIS, ...scale, ...ticksOf(column, solid), type: log ? "log" : "linear", title };
}

// Limits and targets are dashed lines. One that is far from every design would squash them, and is left out.
function linesAt(column, letter, across) {
  if (!column.marks?.length) return [];
  const [low, high] = extent(column, everyRow);
  const near = column.marks.filter(([, v]) => v >= 2 * low - high && v <= 2 * high - low && (v > 0 || !isLog(column)));
  const line = { color: INK, width: 1, dash: "dash" };
  const span = { [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1 };
  return near.map(([, v]) => ({ type: "line", line, ...span, [`${letter}0`]: v, [`${letter}1`]: v }));
}

// Titles in a scene turn with it, and would leave the picture or cover each other. So it has letters, and a key.
function solidFrame(shown) {
  const [scene, key] = [{ aspectmode: "cube", dragmode: "turntable" }, []];
  shown.forEach((column, i) => {
    const [letter, color, axis] = ["xyz"[i], ["#a84300", "#00694d", "#8a3a86"][i], axisOf(column, true)];
    const title = { text: letter, font: { color, size: 16 } };
    scene[`${letter}axis`] = { ...axis, title, tickfont: { color, size: 11 }, nticks: 5, gridcolor: "#c3cbd4", tickangle: 0 };
    key.push({ text: wrapped(`${letter}: ${axis.title}`, scatter.clientWidth), font: { color, size: 13 } });
  });
  let used = 0;
  const place = { xref: "paper", yref: "paper", x: 0, y: 0, xanchor: "left", yanchor: "top", align: "left", showarrow: false };
  const annotations = key.map((entry) => {
    const yshift = -used;
    used += LINE_PX * entry.text.split("<br>").length + 2;
    return { ...place, ...entry, yshift };
  });
  // The camera fits the height, so a narrow scene is seen from farther away.
  const width = scatter.clientWidth - (byId("colour").value ? 120 : 0);
  const far = 1.62 * Math.max(1, (1.12 * (scatter.clientHeight - used)) / width);
  scene.camera = { eye: { x: far, y: far, z: 0.5 * far }, center: { x: 0, y: 0, z: -0.2 } };
  return { scene, annotations, margin: { l: 0, r: 0, t: 24, b: used + 2 } };
}

function flatFrame(x, y) {
  const titled = (axis, pixels) => ({ ...axis, title: { text: wrapped(axis.title, pixels), standoff: 8 } });
  // A title is centred on the plot, which the ticks and the colour bar push to a side.
  const colour = columns[byId("colour").value];
  const beside = 50 + Math.abs((y.labels ? 140 : 80) - (!colour ? 10 : colour.labels ? 150 : 90));
  return {
    xaxis: titled(axisOf(x), scatter.clientWidth - beside),
    yaxis: titled(axisOf(y), scatter.clientHeight - (x.labels ? 230 : 130)),
    shapes: [...linesAt(x, "x", "y"), ...linesAt(y, "y", "x")],
    dragmode, margin: { l: 50, r: 10, t: 30, b: 40 }, selections: [], selectionrevision: Math.random(),
  };
}

function colourAxisOf(column) {
  const [cmin, cmax] = extent(column, selected);
  const title = { text: wrapped(column.name, 0.6 * scatter.clientHeight), side: "right" };
  const colorbar = { thickness: 12, len: 0.8, outlinewidth: 0, exponentformat: AXIS.exponentformat, title };
  return { colorscale: "Viridis", colorbar: { ...colorbar, ...ticksOf(column) }, ...(cmin < cmax && { cmin, cmax }) };
}

const menus = ["x", "y", "z", "colour"].map(byId);
const scatter = byId("scatter");
let dragmode = matchMedia("(pointer: coarse)").matches ? false : "select"; // a finger must be able to scroll the page

function drawScatter() {
  if (byId("z").value && !hasWebgl()) Object.assign(byId("z"), { value: "", disabled: true });
  const [x, y, z, colour] = menus.map((menu) => columns[menu.value]);
  const placed = (rows) => rows.filter((row) => [x, y, z].every((c) => !c || Number.isFinite(c.values[row])));
  const along = (column, rows) => column && Float64Array.from(rows, (row) => column.values[row]);
  const traces = [];
  const add = (rows, marker, more) => {
    if (!rows.length) return;
    if (z) marker.size *= marker.symbol === "x" ? 0.22 : 0.42;
    if (z && marker.symbol === "triangle-up") marker.symbol = "cross"; // 3-D has no triangles
    const place = { x: along(x, rows), y: along(y, rows), ...(z && { z: along(z, rows) }) };
    for (const [letter, column] of Object.entries({ x, y, z })) {
      const array = !more?.hoverinfo && column?.error && along(column.error, rows);
      if (array && array.some(Number.isFinite)) place[`error_${letter}`] = { array, color: `${FRONT.colour}88`, thickness: 1, width: 0 };
    }
    const type = z ? "scatter3d" : flatType;
    traces.push({ type, mode: "markers", hoverinfo: "none", ...place, marker, meta: { rows: () => rows }, ...more });
  };
  add(placed([].concat(...layers.map((layer) => layer.others))), { color: FADED, size: 5 }, { hoverinfo: "skip" });
  let missing = 0;
  for (const { style, passing } of layers) {
    const rows = placed(passing);
    missing += passing.length - rows.length;
    for (const known of [false, true]) {
      const some = rows.filter((row) => isKnown(row) === known);
      const paint = colour ? { color: along(colour, some), coloraxis: "coloraxis" } : { color: style.colour };
      const shape = known ? { symbol: "diamond", size: style.size + 3 } : { symbol: style.symbol, size: style.size };
      add(some, { ...paint, ...shape, opacity: style.opacity });
    }
  }
  const ring = { symbol: "circle-open", size: 16, color: INK, line: { width: 2, color: INK } };
  add(placed([...marked]), ring, { hoverinfo: "skip" });

  const frame = z ? solidFrame([x, y, z]) : flatFrame(x, y);
  // The user's own zoom lasts as long as this stays the same.
  const uirevision = [...menus.slice(0, 3).map((menu) => menu.value), byId("zoom").checked, hidden.size].join();
  const buttons = z ? ["resetCameraDefault3d"] : ["select2d", "lasso2d", "zoom2d", "pan2d", "autoScale2d"];
  const size = { width: scatter.clientWidth, height: scatter.clientHeight }; // for which the titles were wrapped
  const layout = { ...LAYOUT, ...frame, ...size, uirevision, ...(colour && { coloraxis: colourAxisOf(colour) }) };
  Plotly.react(scatter, traces, layout, { ...configWith(...buttons), displayModeBar: true, responsive: false });
  byId("tip").hidden = true;
  byId("scatter-hint").textContent =
    (z ? "Drag to turn." : `${dragmode ? "Drag" : "Choose the box or the lasso"} to select.`) +
    " Click a point to mark it." +
    (byId("z").disabled ? " A third axis needs WebGL, which this browser lacks. Use the colour instead." : "") +
    (missing ? ` Not drawn, because a value is missing: ${counted(missing)}.` : "");
}

const rowOf = (point) => point.data.meta.rows()[point.pointNumber];
let [pointer, pressed, hovered] = [{ clientX: 0, clientY: 0 }, {}, 0];

function showTip(row) {
  const about = [evaluation, outcome, ...withRole("cause"), ...menus.map((menu) => columns[menu.value])];
  const told = [...new Set([...about, ...withRole("objective", "estimate", "output", "variable")])].filter((c) => c && shown(c, row));
  const lines = told.slice(0, 14).flatMap((column) => [
    element("dt", {}, ...breakable(column.name)),
    element("dd", {}, shortened(shown(column, row), 160)),
  ]);
  const tip = byId("tip");
  tip.replaceChildren(...lines);
  Object.assign(tip, { hidden: false, style: "left: 0; top: 0" });
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size)}px`;
  const left = beside(pointer.clientX, tip.offsetWidth, innerWidth);
  Object.assign(tip.style, { left, top: beside(pointer.clientY, tip.offsetHeight, innerHeight) });
}

function setUpScatter() {
  const objectives = filled("objective");
  const others = [...(allNumbered ? [evaluation] : []), ...filled("variable", "outcome")];
  const [x, y, z] = objectives.length > 1 ? objectives : [others[0], objectives[0] ?? others[1]];
  const solid = objectives.length === 3 && hasWebgl();
  offerColumns(byId("x"), x);
  offerColumns(byId("y"), y);
  offerColumns(byId("z"), solid ? z : null, "none");
  offerColumns(byId("colour"), null, "by outcome");
  const isSpeck = (column) => {
    const [low, high] = extent(column, everyRow);
    const range = aroundFront(column, false);
    return range && range[1] - range[0] < 0.2 * (high - low);
  };
  byId("zoom").checked = objectives.some(isSpeck);
  byId("zoom").parentElement.hidden = FRONT.rows.length < 2 || objectives.length < 2;
  for (const control of [...menus, byId("zoom")]) control.onchange = drawScatter;
  for (const menu of menus) {
    const option = [...menu.options].find(({ label }) => label === remembered[menu.id]);
    if (option) menu.value = option.value;
    menu.addEventListener("change", () => {
      remembered[menu.id] = menu.selectedOptions[0].label;
      remember();
    });
  }
  let width = scatter.clientWidth;
  new ResizeObserver(() => width !== (width = scatter.clientWidth) && setTimeout(drawScatter)).observe(scatter);

  Plotly.newPlot(scatter, [], {}, { responsive: false });
  for (const type of ["pointermove", "pointerdown"]) scatter.addEventListener(type, (event) => (pointer = event), true);
  addEventListener("scroll", () => (byId("tip").hidden = true));
  scatter.on("plotly_hover", ({ points }) => showTip((hovered = rowOf(points[0]))));
  scatter.on("plotly_unhover", () => (byId("tip").hidden = true));
  scatter.on("plotly_relayout", (change) => (dragmode = byId("z").value ? dragmode : (change.dragmode ?? dragmode)));
  scatter.on("plotly_click", ({ points }) => byId("z").value || setTimeout(toggleMark, 0, rowOf(points[0])));
  // In 3-D, plotly reports a click at every frame for as long as the button is down.
  scatter.addEventListener("pointerdown", (event) => (pressed = event), true);
  scatter.addEventListener("click", (event) => {
    const still = Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 4;
    if (byId("z").value && still && !byId("tip").hidden) toggleMark(hovered);
  });
  scatter.on("plotly_selected", (event) => {
    if (!event?.range && !event?.lassoPoints) return;
    const passing = new Set(selected);
    const rows = event.points.map(rowOf).filter((row) => passing.has(row));
    enclosed = rows.length ? new Set(rows) : null;
    setTimeout(update); // plotly is still ending the drag
  });
  views.push(drawScatter);
}

byId("progress-card").hidden = !curves.length; // first, since it decides the width of the scatter plot
setUpScatter();
