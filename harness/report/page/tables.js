const sortOrders = new Map(); // by table, so that they outlast filtering and new data

const textColumn = (title, key) => ({ title, key, isText: true });
const solverColumn = (title, key) => ({ title, key, isText: true, show: solverLabel });
const INSTANCE = textColumn("Instance", "instance");
const SOLVER = solverColumn("Solver", "solver");
const RUNS = { title: "Runs", key: "runs" };
const FAILED = { title: "Failed", key: "failed" };
const HITS = { title: "Hits", key: "hits" };

function compare(a, b, sign) {
  if (a === null || b === null) return (a === null) - (b === null); // missing values stay last
  return sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
}

function drawTable(id, columns, rows, whenEmpty) {
  const order = sortOrders.get(id);
  const sorted = order ? [...rows].sort((a, b) => compare(a[order.key], b[order.key], order.sign)) : rows;
  const headings = columns.map(({ title, key, isText }) => {
    const onclick = () => {
      sortOrders.set(id, { key, sign: order?.key === key ? -order.sign : 1 });
      drawTable(id, columns, rows, whenEmpty);
    };
    const heading = element("th", { className: isText ? "text" : "" }, element("button", { onclick }, title));
    if (order?.key === key) heading.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
    return heading;
  });
  const body = element("tbody");
  for (const row of sorted) {
    const cells = columns.map(({ key, isText, show = String }) =>
      element("td", { className: isText ? "text" : "" }, show(row[key], row)));
    body.append(element("tr", {}, ...cells));
  }
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
  const scrolled = byId(id).firstChild?.scrollTop ?? 0;
  byId(id).replaceChildren(rows.length ? element("div", { className: "scroller" }, table) : element("p", {}, whenEmpty));
  byId(id).parentElement.hidden = !rows.length && !whenEmpty;
  const box = byId(id).firstChild;
  box.scrollTop = scrolled;
  // Many systems hide scroll bars.
  if (box.scrollHeight > box.clientHeight) box.after(element("p", { className: "more" }, `${rows.length} rows; the table scrolls.`));
}

function drawTables(data, keep, target) {
  drawTable("ranking", [
    SOLVER,
    { title: "Mean rank", key: "mean_rank", show: fixed(2) },
    { title: "Mean gap (%)", key: "gap_pct", show: showGap },
    RUNS, HITS, FAILED,
    { title: "Mean CPU (s)", key: "cpu_seconds", show: showSeconds },
  ], data.ranking);

  const markedMean = (mean, row) =>
    element("span", { className: row.is_best ? "best" : "" }, (row.is_worse ? "* " : "") + showMean(mean));
  const interval = (low, row) => (low === null ? "–" : `${showGap(low)} to ${showGap(row.gap_high_pct)}`);
  drawTable("summary", [
    INSTANCE,
    { title: "Optimum", key: "reference", show: (value, row) => (row.optimum === null ? "‡ " : "") + showLength(value) },
    SOLVER, RUNS, FAILED, HITS,
    { title: "Best", key: "best", show: showLength },
    { title: "Mean", key: "mean", show: markedMean },
    { title: "SD", key: "sd", show: showAmount },
    { title: "Gap (%)", key: "gap_pct", show: showGap },
    { title: "95% interval", key: "gap_low_pct", show: interval },
    { title: "CPU (s)", key: "cpu_seconds", show: showSeconds },
  ], keep(data.summary), "Nothing matches the filters.");

  drawTable("ert", [
    INSTANCE, SOLVER, RUNS,
    { title: "Reached it", key: "hits" },
    { title: "Expected time (s)", key: "ert", show: showSeconds },
  ], keep(data.targets).filter((row) => row.target === target && row.hits > 0), "No run reached this target.");

  const showP = (p) => element("span", { className: p < 0.05 ? "best" : "" }, p < 0.001 ? p.toExponential(1) : p.toFixed(3));
  drawTable("pairs", [
    INSTANCE, solverColumn("First", "solver"), solverColumn("Second", "rival"),
    { title: "A12", key: "a12", show: fixed(2) },
    { title: "p", key: "p_holm", show: showP },
  ], keep(data.pairs));

  drawClaims(data, keep);
  drawTable("failures", [
    INSTANCE, SOLVER, textColumn("Status", "status"), RUNS, textColumn("First cause", "error"),
  ], keep(data.failures), "None.");
  drawTable("machines", [
    textColumn("Node", "node"), textColumn("Processor", "cpu_model"), textColumn("dfoa", "version"), RUNS,
    { title: "CPU (s)", key: "cpu_seconds", show: showSeconds },
  ], data.machines);
}

function drawClaims(data, keep) {
  const rows = keep(data.claims).flatMap((claim) => {
    const measured = keep(data.summary).filter((row) => row.instance === claim.instance && row.solver_name === claim.method);
    return (measured.length ? measured : [{ solver: null, mean: null, gap_pct: null }]).map((row) => (
      { ...claim, solver: row.solver, our_mean: row.mean, our_gap: row.gap_pct }));
  });
  const doubted = (title, key) =>
    ({ title, key, show: (value, row) => (row[`${key}_is_impossible`] ? "† " : "") + showLength(value) });
  drawTable("claims", [
    INSTANCE,
    { ...textColumn("Method", "method"), show: (method) => method.toUpperCase() },
    doubted("Stated optimum", "stated_optimum"), doubted("Published best", "best"), doubted("Published mean", "mean"),
    { title: "Published gap (%)", key: "claimed_gap_pct", show: showGap },
    { ...SOLVER, title: "Measured with", show: (solver) => (solver === null ? "not run" : solverLabel(solver)) },
    { title: "Mean", key: "our_mean", show: showMean },
    { title: "Gap (%)", key: "our_gap", show: showGap },
  ], rows);
}

function drawTours(tours) {
  const figures = tours.filter((tour) => tour.drawing).map(({ instance, solver, length, drawing }) => {
    const svgElement = (tag, attributes) => {
      const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
      return node;
    };
    const svg = svgElement("svg", { viewBox: `-20 -20 ${drawing.size[0] + 40} ${drawing.size[1] + 40}`, role: "img" });
    svg.append(svgElement("path", {
      d: drawing.path, fill: "none", stroke: colourOf(solver), "stroke-linejoin": "round",
      "stroke-width": Math.max(2, Math.min(14, 450 / Math.sqrt(drawing.cities))),
    }));
    const href = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
    const save = element("a", { href, download: `${instance}.svg` }, "SVG");
    const caption = element("figcaption", {}, element("b", {}, instance), ` ${showLength(length)} by ${solver} · `, save);
    return element("figure", {}, svg, caption);
  });
  byId("tours").replaceChildren(...figures);
  byId("tours").parentElement.hidden = !figures.length;
}
