// Names come from users, so they reach the page only as text nodes, and Plotly only escaped.

const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]; // Okabe and Ito
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x", "cross", "triangle-down", "star"];

const solverOrder = []; // only grows, so that a live page keeps its colours
const byId = (id) => document.getElementById(id);
const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];
const colourOf = (solver) => PALETTE[solverOrder.indexOf(solver) % PALETTE.length];
const symbolOf = (solver) => SYMBOLS[solverOrder.indexOf(solver) % SYMBOLS.length];
const dashOf = (solver) => DASHES[Math.floor(solverOrder.indexOf(solver) / PALETTE.length) % DASHES.length];

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function solverLabel(solver) {
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = colourOf(solver);
  return element("span", {}, swatch, solver);
}

const fixed = (digits) => (value) => (value === null ? "–" : value.toFixed(digits));
const rounded = (digits) => (value) => (value === null ? "–" : String(Number(value.toPrecision(digits))));
const showLength = (value) => (Number.isInteger(value) ? String(value) : rounded(8)(value));
const showMean = (value) => (Math.abs(value) >= 1000 ? fixed(1)(value) : rounded(6)(value));
const showAmount = (value) => (value >= 100 ? fixed(1)(value) : rounded(4)(value));
const showGap = fixed(3);
const showSeconds = (value) => (value >= 100 ? fixed(0)(value) : rounded(3)(value));
