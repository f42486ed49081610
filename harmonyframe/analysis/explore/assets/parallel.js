// Parallel coordinates on a canvas. plotly's own need WebGL, and follow no selection that is made in another view.

const [FIRST_AXES, MOST_LINES] = [12, 500];
const NONE = 1.09; // where a missing value is drawn, in heights of an axis from its top
const canvas = document.querySelector("#parallel canvas");
const axisColumns = new Set(
  [
    ...filled("objective"),
    ...(FRONT.rows.length ? [] : filled("violation")),
    ...filled("variable").slice(0, 8),
    ...filled("output").filter(({ name, labels }) => name !== "folder" && !(labels?.length > 12)),
    ...filled("constraint"),
  ].slice(0, FIRST_AXES),
);
let axes = [];

// `place` gives how far down the axis a value lies, from 0 to 1, and `value` is its inverse.
function scaleOf(column, rows) {
  const [there, back] = isLog(column) ? [Math.log, Math.exp] : [Number, Number];
  let [low, high] = column.labels ? [-0.3, column.labels.length - 0.7] : extent(column, rows).map(there);
  if (!(low < high)) [low, high] = Number.isFinite(low) ? [low - 1, high + 1] : [0, 1];
  const value = (place) => back(high - place * (high - low));
  // Enough digits to tell a hundredth of the axis.
  const digits = isLog(column) ? 3 : 3 + Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low));
  return { place: (v) => (high - there(v)) / (high - low), value, digits: Math.min(16, Math.max(3, Math.ceil(digits))) };
}

const clamped = (place) => Math.min(1, Math.max(0, place));

// A list of labels is shown from its first to its last.
const endsOf = ([low, high, only]) => (only ? [only[0] - 0.3, only.at(-1) + 0.3] : [low, high]);

function followDrags({ column, track, brush, place, value, digits }) {
  const at = (event) => (event.clientY - track.getBoundingClientRect().top) / track.offsetHeight;
  track.onpointerdown = (down) => {
    const start = at(down);
    const held = down.target === brush && endsOf(ranges.get(column)).map((end) => clamped(place(end)));
    let [moved, frame] = [false, 0];
    track.setPointerCapture(down.pointerId);
    track.onpointermove = (move) => {
      if (!(moved ||= Math.abs(move.clientY - down.clientY) > 3)) return;
      const ends = held ? held.map((end) => end + at(move) - start) : [start, at(move)];
      const [top, bottom] = [Math.min(...ends), Math.max(...ends)];
      const limit = (end) => Number(value(clamped(end)).toPrecision(digits));
      ranges.set(column, [bottom >= 1 ? -Infinity : limit(bottom), top <= 0 ? Infinity : limit(top)]);
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(() => {
        select();
        drawLines();
      });
    };
    track.onlostpointercapture = () => {
      track.onpointermove = null;
      cancelAnimationFrame(frame);
      if (!moved) ranges.delete(column);
      update();
    };
  };
}

function buildAxis(column, rows) {
  const scale = scaleOf(column, rows);
  const tick = (place, text) => element("span", { className: "tick", style: `top: ${100 * place}%` }, text);
  const [places, texts] = column.labels ? labelTicks(column, 10, 32) : [[...new Set(extent(column, rows))].filter(Number.isFinite)];
  const ticks = places.map((v, i) => tick(scale.place(v), texts?.[i] ?? rounded(v, scale.digits)));
  for (const [title, v] of column.marks ?? []) {
    const style = `top: ${100 * scale.place(v)}%`;
    if (clamped(scale.place(v)) === scale.place(v)) ticks.push(element("span", { className: "limit", title, style }));
  }
  if (rows.some((row) => !Number.isFinite(column.values[row]))) ticks.push(tick(NONE, element("i", {}, "none")));
  const brush = element("div", { className: "brush" });
  const track = element("div", { className: "track" }, brush, ...ticks);
  const onclick = () => {
    axisColumns.delete(column);
    ranges.delete(column);
    update();
  };
  const remove = element("button", { className: "bare", ariaLabel: `Remove the axis ${column.name}`, onclick }, "×");
  const name = element("div", { className: "name" }, element("span", {}, ...breakable(column.name)), remove);
  const role = element("small", {}, roleOf(column) + (isLog(column) ? ", log" : ""));
  const axis = { column, track, brush, ...scale, box: element("div", { className: "axis", style: `--name: max(112px, ${widthFor(column.name)} + 20px)` }, name, role, track) };
  followDrags(axis);
  return axis;
}

function drawLines() {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (!axes.length) return;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { offsetTop, offsetHeight } = axes[0].track;
  const lefts = axes.map(({ box, track }) => box.offsetLeft + track.offsetLeft + track.offsetWidth / 2);
  const stroke = (rows, strokeStyle, globalAlpha, lineWidth = 1) => {
    Object.assign(pen, { strokeStyle, globalAlpha, lineWidth });
    for (const row of rows) {
      pen.beginPath();
      axes.forEach(({ column, place }, i) => {
        const down = Number.isFinite(column.values[row]) ? clamped(place(column.values[row])) : NONE;
        pen.lineTo(lefts[i], offsetTop + down * offsetHeight);
      });
      pen.stroke();
    }
  };
  for (const { others } of layers) stroke(sampled(others, MOST_LINES / 4), FADED, 0.6);
  for (const { style, passing } of layers) {
    const rows = sampled(passing, MOST_LINES);
    stroke(rows, style.colour, style.opacity ** 2 * Math.min(1, 7 / Math.sqrt(rows.length)));
  }
  stroke(marked, "white", 1, 5);
  stroke(marked, INK, 1, 2.5);
  for (const { column, brush, place } of axes) {
    const range = ranges.get(column);
    brush.hidden = !range;
    if (!range) continue;
    const [bottom, top] = endsOf(range).map((end) => (Number.isNaN(place(end)) ? 1 : clamped(place(end))));
    Object.assign(brush.style, { top: `${100 * top}%`, height: `${100 * Math.max(0, bottom - top)}%` });
  }
  const some = layers.some(({ passing }) => passing.length > MOST_LINES);
  byId("lines-drawn").textContent = some ? `Up to ${MOST_LINES} lines of each outcome are drawn; filters act on all.` : "";
}

let builtFor = "";
views.push(() => {
  const wanted = JSON.stringify([[...axisColumns].map((c) => positions.get(c)), layers.map(({ style }) => style.code)]);
  if (builtFor !== wanted) {
    const rows = [].concat(...layers.map(({ style }) => style.rows));
    axes = [...axisColumns].map((column) => buildAxis(column, rows));
    byId("axes").replaceChildren(...axes.map((axis) => axis.box));
    // Each axis is as wide as its ticks need.
    for (const { box, track } of axes) {
      const widest = Math.max(0, ...[...track.querySelectorAll(".tick")].map((tick) => tick.offsetWidth));
      box.style.setProperty("--ticks", `${widest}px`);
    }
    builtFor = wanted;
  }
  drawLines();
});
addEventListener("resize", drawLines);

byId("add-axis").onclick = () => {
  const column = columns[byId("column").value];
  axisColumns.add(column);
  update();
  axes.find((axis) => axis.column === column).box.scrollIntoView({ block: "nearest", inline: "nearest" });
};
