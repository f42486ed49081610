// The progress of the run. A drag across it is a filter on the number of the evaluation.

function drawProgress() {
  const { name, x, y } = curves[byId("curve").selectedIndex];
  const line = { color: FRONT.colour, width: 2, shape: name.startsWith("hypervolume") ? "linear" : "hv" };
  const mode = x[0] === x.at(-1) ? "markers" : "lines";
  // Copies, because plotly works out the ranges of the axes only for arrays that it has not seen.
  const trace = { x: [...x], y: [...y], mode, line, hovertemplate: "%{y:.6~g} after %{x:,} evaluations<extra></extra>" };
  const band = (low, high, more) => ({ x0: Math.max(low, 0), x1: Math.min(high, x.at(-1)), yref: "paper", y0: 0, y1: 1, ...more });
  const shapes = [...marked].map((row) => evaluation.values[row]).filter(Number.isFinite)
    .map((number) => band(number, number, { type: "line", line: { color: INK, width: 1, dash: "dot" } }));
  if (ranges.has(evaluation)) shapes.push(band(...ranges.get(evaluation), { fillcolor: "#0072b222", line: { width: 0 } }));
  const [least, most] = [Math.min(y[0], y.at(-1)), Math.max(y[0], y.at(-1))];
  const decades = line.shape === "hv" && least > 0 && most > 100 * least;
  const layout = {
    ...LAYOUT, shapes, dragmode: allNumbered && "zoom", hovermode: "x",
    xaxis: { ...AXIS, title: { text: "evaluations", standoff: 8 }, rangemode: "tozero", autorange: true },
    yaxis: { ...AXIS, fixedrange: true, type: decades ? "log" : "linear" },
    margin: { l: 36, r: 10, t: 30, b: 40 },
  };
  Plotly.react("progress", [trace], layout, configWith());
}

function setUpProgress() {
  byId("curve").append(...curves.map((curve) => new Option(curve.name)));
  byId("curve").onchange = drawProgress;
  byId("progress").nextElementSibling.hidden = !allNumbered;
  Plotly.newPlot("progress", [], {}, configWith());
  // A line has no points to select, so the drag is a zoom, which the next drawing undoes.
  byId("progress").on("plotly_relayout", (change) => {
    const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (!ends.every(Number.isFinite)) return;
    ranges.set(evaluation, ends.map(Math.round));
    setTimeout(update);
  });
  views.push(drawProgress);
}

if (curves.length) setUpProgress();
