// The network: a map if it has a world, and otherwise a block of tiles for each population.
"use strict";

const ROLE_ORDER = ["user", "interferer", "relay", "base station"];
const ROLE_SYMBOLS = { user: "circle", interferer: "x", relay: "diamond", "base station": "triangle-up" };
// Past this many nodes, a population is drawn as one image and not as a marker for each.
const MOST_MARKERS = 600;
// Colours go by the power of ten of a rate. No errors has a colour of its own, below the lowest.
const LOWEST_POWER = -6;
const NO_ERRORS = LOWEST_POWER - 1;

function rateText(rate) {
  if (rate === null || rate === undefined) return "–";
  return rate ? rate.toExponential(2).replace(/e([+-])(\d)$/, "e$10$2") : "no errors";
}

function rateColour(rate) {
  if (rate === null || rate === undefined) return null;
  return rate ? Math.max(Math.log10(rate), LOWEST_POWER) : NO_ERRORS;
}

// As on the report's map: Viridis for the rates, and white for no errors.
function rateScale() {
  const viridis = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"];
  const start = (LOWEST_POWER - NO_ERRORS) / -NO_ERRORS;
  const stops = viridis.map((colour, number) => [start + ((1 - start) * number) / (viridis.length - 1), colour]);
  const colorscale = [[0, "#ffffff"], [start * 0.99, "#ffffff"], ...stops.slice(0, -1), [1, viridis.at(-1)]];
  const tickvals = [NO_ERRORS + 0.5, -5, -4, -3, -2, -1];
  const ticktext = ["none", ...tickvals.slice(1).map((power) => `10<sup>−${-power}</sup>`)];
  const title = { text: "Bit error rate", side: "right" };
  const colorbar = { title, thickness: 10, outlinewidth: 0.5, outlinecolor: "#999999", tickvals, ticktext };
  return { colorscale, cmin: NO_ERRORS, cmax: 0, colorbar };
}

// A function that gives the state and the hosts of a node of the population.
function whereabouts(population, ending) {
  const idle = new Set(population.idle);
  return (node) => {
    const group = population.groups.findLast((candidate) => candidate.first <= node);
    return { state: ending ? "ended" : idle.has(node) ? "idle" : group.state, hosts: group.hosts };
  };
}

function describer(population, ending) {
  const find = whereabouts(population, ending);
  return (node) => {
    const { state, hosts } = find(node);
    const lines = [`${population.name} ${node}: ${state}`, `on ${hosts}`];
    if (population.rates) lines.push(`bit error rate: ${rateText(population.rates[node])}`);
    return lines.map(plain).join("<br>");
  };
}

function markersTrace(population, nodes, places, size, ending) {
  const find = whereabouts(population, ending);
  const isResting = (node) => /^(idle|actor)/.test(find(node).state);
  const colour = population.rates
    ? { color: nodes.map((node) => rateColour(population.rates[node])), coloraxis: "coloraxis" }
    : { color: population.role === "interferer" ? "#cc2222" : "#1c1c1c" };
  const marker = {
    ...colour, size, symbol: ROLE_SYMBOLS[population.role],
    opacity: nodes.map((node) => (isResting(node) ? 0.3 : 1)), line: { width: 0.5, color: GREY },
  };
  const text = nodes.map(describer(population, ending));
  return { ...places, name: plain(population.name.replaceAll("_", " ")), mode: "markers", marker, text, hoverinfo: "text" };
}

function mapFigure(network, ending) {
  const placed = network.populations.filter((population) => population.map);
  const faint = { color: "#bbbbbb", width: 1, dash: "dot" };
  const tracks = placed.flatMap(({ map }) => map.tracks).map((track) => ({
    ...track, mode: "lines", line: faint, hoverinfo: "skip", showlegend: false,
  }));
  const nodes = placed.map((population) => {
    const { nodes, x, y } = population.map;
    const size = nodes.length > 100 ? 6 : population.role === "user" ? 11 : 15;
    return markersTrace(population, nodes, { x, y }, size, ending);
  });
  const radii = new Set(placed.map(({ map }) => map.radius).filter(Boolean));
  const shapes = [...radii].map((r) => ({ type: "circle", x0: -r, x1: r, y0: -r, y1: r, line: faint, layer: "below" }));
  const xaxis = axis("x (m)");
  const yaxis = axis("y (m)", { scaleanchor: "x" });
  const layout = layoutOf({ xaxis, yaxis, shapes, coloraxis: rateScale(), showlegend: true });
  return { data: [...tracks, ...nodes], layout };
}

// Each role has a column, and each population a box in it, in pixels from the top left.
function boxesOf(populations, width, height) {
  const columns = ROLE_ORDER.map((role) => populations.filter((one) => one.role === role));
  const senders = [...columns[0], ...columns[1]];
  const filled = [senders, columns[2], columns[3]].filter((column) => column.length);
  const weight = (population) => 1 + Math.log2(population.count) / 2;
  const widths = filled.map((column) => Math.max(...column.map(weight)));
  const gap = Math.min(56, width / 10);
  const unit = (width - gap * (filled.length - 1)) / widths.reduce((a, b) => a + b);
  const boxes = new Map();
  let left = 0;
  filled.forEach((column, number) => {
    const total = column.map(weight).reduce((a, b) => a + b);
    let top = 0;
    for (const population of column) {
      const tall = (height * weight(population)) / total;
      // An interferer keeps to the right, so that its arrow does not cross the users.
      const inset = population.role === "interferer" ? Math.max(unit * widths[number] - 30 * population.count, 0) : 0;
      const box = { number, left: left + inset, top: top + 18, width: unit * widths[number] - inset, height: tall - 22 };
      boxes.set(population.name, { ...box, grid: gridIn(box, population.count) });
      top += tall;
    }
    left += unit * widths[number] + gap;
  });
  return boxes;
}

function gridIn(box, count) {
  const across = Math.min(count, Math.ceil(Math.sqrt((count * box.width) / Math.max(box.height, 1))));
  const down = Math.ceil(count / across);
  return { across, down, step: Math.max(Math.min(box.width / across, box.height / down, 40), 0.1) };
}

function tilesTrace(population, box, ending) {
  const { count } = population;
  const { across, down, step } = box.grid;
  const x0 = box.left + (box.width - step * (across - 1)) / 2;
  const y0 = box.top + (box.height - step * (down - 1)) / 2;
  const nodes = Array.from({ length: count }, (_, node) => node);
  if (count <= MOST_MARKERS || !population.rates) {
    const some = nodes.slice(0, MOST_MARKERS);
    const x = some.map((node) => x0 + step * (node % across));
    const y = some.map((node) => y0 + step * Math.floor(node / across));
    return markersTrace(population, some, { x, y }, Math.max(0.8 * step, 2), ending);
  }
  const rows = (values) => Array.from({ length: down }, (_, row) => values.slice(row * across, (row + 1) * across));
  return {
    type: "heatmap", x0, y0, dx: step, dy: step, coloraxis: "coloraxis", hoverinfo: "text", hoverongaps: false,
    z: rows(population.rates.map(rateColour)), text: rows(nodes.map(describer(population, ending))),
  };
}

function arrow(from, to) {
  const isForward = from.left < to.left;
  const edge = (box, isRight) => box.left + box.width / 2 + (isRight ? 1 : -1) * ((box.grid.across * box.grid.step) / 2 + 3);
  const middle = (box) => box.top + box.height / 2 + (isForward ? 0 : 10);
  return {
    ax: edge(from, isForward), ay: middle(from), x: edge(to, !isForward), y: middle(to),
    axref: "x", ayref: "y", text: "", arrowhead: 2, arrowwidth: 1.3, arrowcolor: "#999999",
  };
}

function tilesFigure(network, ending, element) {
  const margin = { l: 4, r: 84, t: 4, b: 4, autoexpand: false };
  const width = element.clientWidth - margin.l - margin.r;
  const height = element.clientHeight - margin.t - margin.b;
  const boxes = boxesOf(network.populations, width, height);
  const data = network.populations.map((one) => tilesTrace(one, boxes.get(one.name), ending));
  const names = network.populations.map((population) => {
    const box = boxes.get(population.name);
    const text = plain(shortened(population.name.replaceAll("_", " "), 24));
    const font = { size: 11, color: GREY };
    const place = population.role === "interferer" ? { x: box.left + box.width, xanchor: "right" } : { x: box.left + box.width / 2 };
    return { ...place, y: box.top, yanchor: "bottom", text, showarrow: false, font };
  });
  const arrows = network.links
    .map((names) => names.map((name) => boxes.get(name)))
    .filter(([from, to]) => from.number !== to.number)
    .map(([from, to]) => arrow(from, to));
  const layout = layoutOf({
    xaxis: { visible: false, fixedrange: true, range: [0, width] },
    yaxis: { visible: false, fixedrange: true, range: [height, 0] },
    annotations: [...names, ...arrows], coloraxis: rateScale(), showlegend: false, margin,
  });
  return { data, layout };
}

function populationRows(network, ending) {
  return network.populations.map((population) => {
    const states = new Set(population.groups.map((group) => group.state));
    if (population.idle.length) states.add(`${population.idle.length.toLocaleString("en")} idle`);
    const hosts = new Set(population.groups.flatMap((group) => group.hosts.split(", ")));
    const { worst } = population;
    return [
      `${population.name.replaceAll("_", " ")} (${population.count.toLocaleString("en")})`,
      ending ? "ended" : [...states].join(", "),
      rateText(population.rate),
      worst === null || population.count === 1 ? "–" : `${rateText(population.rates[worst])} (node ${worst})`,
      [...hosts].join(", "),
    ];
  });
}
