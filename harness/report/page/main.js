const REFRESH_MILLISECONDS = 2000;
const ALL = "";

const payload = JSON.parse(byId("payload").textContent);
const hiddenSolvers = new Set();
let data = payload.data;

// Keeps the reader's choice while it is still on offer.
function offer(id, values, label = (value) => (value === ALL ? "all" : value)) {
  const select = byId(id);
  const chosen = select.value;
  const options = values.map((value) => new Option(label(value), value));
  if (JSON.stringify([...select.options].map((option) => option.value)) !== JSON.stringify(values.map(String))) {
    select.replaceChildren(...options);
    if (values.map(String).includes(chosen)) select.value = chosen;
  }
  return select.value;
}

function offerSolvers() {
  for (const solver of distinct(data.summary, "solver").filter((name) => !solverOrder.includes(name))) {
    solverOrder.push(solver);
    const onchange = (event) => {
      hiddenSolvers[event.target.checked ? "delete" : "add"](solver);
      draw();
    };
    const box = element("input", { type: "checkbox", checked: true, onchange });
    byId("solver-filter").append(element("label", {}, box, solverLabel(solver)));
  }
}

function draw() {
  if (!data) return;
  document.querySelector("main").hidden = false;
  byId("status").textContent = `dfoa results · ${data.runs} ${data.runs === 1 ? "run" : "runs"}${payload.live ? " · live" : ""}`;
  byId("headline").textContent = data.headline[0];
  byId("details").textContent = data.headline.slice(1).join(" ");
  byId("caveats").replaceChildren(...data.caveats.map((caveat) => element("li", {}, caveat)));

  offerSolvers();
  const sizeClass = offer("class-filter", [ALL, ...distinct(data.summary, "size_class")]);
  const inClass = distinct(data.summary.filter((row) => [ALL, row.size_class].includes(sizeClass)), "instance");
  const instance = offer("instance-filter", [ALL, ...inClass]);
  const instances = new Set(instance === ALL ? inClass : [instance]);
  const followed = offer("convergence-instance", [...instances]);
  const reached = distinct(data.targets.filter((row) => row.hits > 0), "target");
  const targets = reached.length ? reached : distinct(data.targets, "target");
  const target = Number(offer("target", targets, (gap) => `${gap}%`));
  const keep = (rows) => rows.filter((row) =>
    instances.has(row.instance) && !hiddenSolvers.has(row.solver) && !hiddenSolvers.has(row.rival));

  drawTables(data, keep, target);
  drawTours(data.tours.filter((tour) => instances.has(tour.instance)));
  drawRanks(data);
  drawGaps(keep(data.quartiles));
  drawConvergence(keep(data.convergence).filter((row) => row.instance === followed), data.grid);
  drawEcdf(keep(data.targets).filter((row) => row.target === target), data.grid);
  drawScaling(keep(data.summary));
}

async function follow(lastSeen) {
  let seen = lastSeen;
  try {
    seen = await (await fetch("data.json")).text();
    if (seen !== lastSeen) {
      data = JSON.parse(seen);
      draw();
    }
  } catch {
    seen = null;
    byId("status").textContent = "The dashboard is not answering; these results may be out of date.";
  }
  setTimeout(follow, REFRESH_MILLISECONDS, seen);
}

for (const select of document.querySelectorAll("select")) select.onchange = draw;
draw();
if (payload.live) follow(JSON.stringify(data));
