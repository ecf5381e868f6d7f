// Linear near 0 and logarithmic beyond, so that 0%, 0.01% and 20% share one readable axis.
const gapScale = (gap) => (gap === null ? null : Math.asinh(gap / 0.005));
const GAP_TICKS = [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 100000];
const GRID_COLOUR = "#e8ebee";

const escaped = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axis = (text, more = {}) => ({ title: { text }, gridcolor: GRID_COLOUR, zeroline: false, automargin: true, ...more });

function logAxis(text, values) {
  const positive = values.filter((value) => value > 0);
  const decades = Math.log10(positive.reduce((a, b) => Math.max(a, b), 0) / positive.reduce((a, b) => Math.min(a, b), Infinity));
  const digits = decades > 3 ? [1] : decades > 0 && decades < 0.8 ? [1, 1.5, 2, 3, 5, 7] : [1, 2, 5];
  const tickvals = [...Array(13).keys()].flatMap((power) => digits.map((digit) => Number(`${digit}e${power - 5}`)));
  return axis(text, { type: "log", tickvals, ticktext: tickvals.map(String) });
}

function gapAxis(scaled) {
  const values = scaled.filter((value) => value !== null);
  const low = values.reduce((a, b) => Math.min(a, b), Infinity);
  const high = values.reduce((a, b) => Math.max(a, b), 0);
  const ticks = high - low > 7 ? GAP_TICKS.filter((tick) => /^(0|0\.0?1|10*)$/.test(String(tick))) : GAP_TICKS;
  const range = [Math.max(-0.3, Math.min(low, high) - 0.8), high + 0.8];
  return axis("Gap (%)", { tickvals: ticks.map(gapScale), ticktext: ticks.map(String), range });
}

function styled(solver, trace) {
  const color = colourOf(solver);
  const marker = { color, symbol: symbolOf(solver), size: 8, ...trace.marker };
  const line = { color, dash: dashOf(solver), ...trace.line };
  return { name: escaped(solver), legendgroup: solver, ...trace, marker, line };
}

function drawChart(id, traces, layout) {
  Plotly.react(id, traces, {
    height: 400, margin: { t: 30, r: 20, b: 50, l: 60 }, font: { family: "system-ui, sans-serif", size: 13 },
    showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" }, ...layout,
  }, {
    responsive: true, displayModeBar: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: id },
  });
}

function bySolver(rows) {
  return solverOrder
    .map((solver) => [solver, rows.filter((row) => row.solver === solver)])
    .filter(([, own]) => own.length);
}

function drawRanks({ ranking, critical_difference: difference }) {
  byId("rank-diagram").hidden = difference === null;
  if (difference === null) return;
  const traces = ranking.map((row, place) => styled(row.solver, {
    x: [row.mean_rank], y: [place], mode: "markers", marker: { size: 11 }, hoverinfo: "x+name",
    error_x: { type: "constant", value: difference / 2, color: colourOf(row.solver) },
  }));
  drawChart("rank-diagram", traces, {
    height: 100 + 26 * ranking.length, showlegend: false,
    xaxis: axis("Mean rank, 1 being best. Solvers whose bars do not overlap differ (Nemenyi, p &lt; 0.05).", { dtick: 1 }),
    yaxis: axis("", { tickvals: [...ranking.keys()], ticktext: ranking.map((row) => escaped(row.solver)), autorange: "reversed" }),
  });
}

function drawGaps(quartiles) {
  const rows = quartiles.filter((row) => row.median !== null);
  const instances = distinct(rows, "instance");
  const groups = bySolver(rows);
  const width = Math.min(0.2, 0.8 / groups.length);
  const traces = groups.flatMap(([solver, own], index) => {
    const x = own.map((row) => instances.indexOf(row.instance) + (index - (groups.length - 1) / 2) * width);
    const scaled = (key) => own.map((row) => gapScale(row[key]));
    const box = styled(solver, {
      type: "box", x, width: 0.85 * width, hoverinfo: "skip", showlegend: false, line: { width: 1 },
      lowerfence: scaled("least"), q1: scaled("low"), median: scaled("median"), q3: scaled("high"), upperfence: scaled("most"),
    });
    // A box of equal runs has no height, so a marker shows its median.
    const text = own.map((row) => `${escaped(row.instance)}: median ${showGap(row.median)}%, ${showGap(row.least)} to ${showGap(row.most)}`);
    return [box, styled(solver, { x, y: scaled("median"), mode: "markers", marker: { size: 6 }, text, hoverinfo: "text+name" })];
  });
  drawChart("gaps", traces, {
    height: 460,
    xaxis: axis("", {
      tickvals: [...instances.keys()], ticktext: instances.map(escaped), range: [-0.5, instances.length - 0.5], showgrid: false,
      minor: { tick0: 0.5, dtick: 1, showgrid: true, gridcolor: GRID_COLOUR },
    }),
    yaxis: gapAxis(rows.flatMap((row) => [gapScale(row.least), gapScale(row.most)])),
  });
}

function drawConvergence(rows, grid) {
  const traces = bySolver(rows).flatMap(([solver, [curve]]) => {
    const inBand = [...curve.high.keys()].filter((index) => curve.high[index] !== null);
    const outline = [...inBand.map((index) => [index, curve.high]), ...inBand.reverse().map((index) => [index, curve.low])];
    const band = styled(solver, {
      x: outline.map(([index]) => grid[index]), y: outline.map(([index, side]) => gapScale(side[index])),
      mode: "lines", fill: "toself", fillcolor: `${colourOf(solver)}26`, line: { width: 0 }, showlegend: false, hoverinfo: "skip",
    });
    const size = curve.median.map((_, index) => (index === curve.median.length - 1 ? 9 : 0));
    const text = curve.median.map((gap) => `${showGap(gap)}%`);
    return [band, styled(solver, {
      x: grid.slice(0, size.length), y: curve.median.map(gapScale), mode: "lines+markers", marker: { size, opacity: 1 },
      text, hoverinfo: "x+text+name",
    })];
  });
  drawChart("convergence", traces, { xaxis: logAxis("CPU time (s)", traces.flatMap((trace) => trace.x)), yaxis: gapAxis(traces.flatMap((trace) => trace.y)) });
}

function drawEcdf(rows, grid) {
  const traces = bySolver(rows).map(([solver, own]) => {
    // Instances weigh the same, or fewer runs on the hard ones would flatter a solver.
    const y = grid.map((_, index) => (100 * own.reduce((sum, row) => sum + row.reached[index] / row.runs, 0)) / own.length);
    return styled(solver, { x: grid, y, mode: "lines", line: { shape: "hv" } });
  });
  drawChart("ecdf", traces, { xaxis: logAxis("CPU time (s)", grid), yaxis: axis("Runs (%)", { range: [-3, 103] }) });
}

function drawScaling(summary) {
  const traces = bySolver(summary).map(([solver, own]) => styled(solver, {
    x: own.map((row) => row.dimension), y: own.map((row) => row.cpu_seconds),
    text: own.map((row) => escaped(row.instance)), mode: "markers",
  }));
  drawChart("scaling", traces, {
    xaxis: logAxis("Cities", summary.map((row) => row.dimension)),
    yaxis: logAxis("Mean CPU time (s)", summary.map((row) => row.cpu_seconds)),
  });
}
