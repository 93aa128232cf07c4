// Asks the run for its state, and shows it. Users' words reach the page only as text.
"use strict";

const RETRY_MILLISECONDS = 2000;
const SILENCE_MILLISECONDS = 30000;
// The browser often shares the machine with the run, so drawing takes at most this share of the time.
const DRAWING_SHARE = 0.08;

const byId = (id) => document.getElementById(id);
const drawnFrom = new WeakMap();
let latest = null;
let restUntil = 0;
let drawingTimer = null;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function fillTable(table, header, rows) {
  const line = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  table.replaceChildren(...(rows.length ? [line("th", header), ...rows.map((row) => line("td", row))] : []));
}

// Draw the figure that `make` gives, unless it would come from the same `source` as the last.
function draw(target, source, make) {
  const key = JSON.stringify([source, target.clientWidth]);
  if (drawnFrom.get(target) === key) return;
  drawnFrom.set(target, key);
  const { data, layout } = make();
  const size = { width: target.clientWidth, height: target.clientHeight };
  Plotly.react(target, data, { ...layout, ...size }, { displayModeBar: false, showTips: false });
}

function duration(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function showStatus(text, kind, notice = "") {
  byId("status").textContent = text;
  byId("status").className = kind;
  byId("notice").textContent = notice;
  byId("notice").hidden = !notice;
}

function showHeader(state) {
  document.title = `${state.title} · Cochannel`;
  byId("title").textContent = state.title;
  if (state.ending === "finished") showStatus("finished", "finished");
  else if (state.ending === "interrupted") showStatus("interrupted", "trouble");
  else if (state.ending) showStatus("failed", "trouble", "The run has failed. Its terminal says why.");
  else showStatus(state.activity, "");
  const facts = { ...state.facts };
  if (!state.ending && state.share_done !== null) {
    facts["Time left"] = state.seconds_left === null ? "not known yet" : `about ${duration(state.seconds_left)}`;
  }
  const items = Object.entries(facts).map(([name, text]) => element("div", element("dt", name), element("dd", text)));
  byId("facts").replaceChildren(...items);
  byId("progress").hidden = state.share_done === null;
  byId("progress").value = state.share_done ?? 0;
  byId("traffic-panel").hidden = !state.traffic;
  if (state.traffic) fillTable(byId("traffic"), state.traffic.header, state.traffic.rows);
}

function showResult({ time_line: line, study, colours }) {
  const figures = line ? [[line, () => timeFigure(line, colours)]] : [];
  for (const plot of study?.plots ?? []) figures.push([plot, () => curvesFigure(plot, colours)]);
  const holder = byId("result-plots");
  while (holder.children.length > figures.length) {
    Plotly.purge(holder.lastChild);
    holder.lastChild.remove();
  }
  while (holder.children.length < figures.length) {
    holder.appendChild(element("div")).className = "plot";
  }
  figures.forEach(([source, make], number) => draw(holder.children[number], source, make));
  const notes = [];
  if (line?.caveat) notes.push(`So far, ${line.caveat}.`);
  if (study) notes.push("Bars are 95 % intervals. ▽ is the upper bound of a point with no errors.");
  if (study?.is_cut) notes.push("Only the latest points are shown. The report has them all.");
  byId("result-note").textContent = notes.join(" ");
  fillTable(byId("answers"), ["Curve", "Answer, with its 95 % interval", "Outcome"], study?.answers ?? []);
}

function showNetwork({ network, ending, point, since }) {
  const target = byId("network");
  const make = network.has_world ? mapFigure : tilesFigure;
  draw(target, [network, ending], () => make(network, ending, target));
  byId("point").textContent = point ? `at ${point}` : "";
  const placed = network.populations.filter((one) => one.map && one.role !== "interferer");
  const notes = ["Point at a node for its state, rate and host. White is no errors."];
  if (placed.some((one) => one.map.nodes.length < one.count)) notes.push("The map shows an even sample.");
  if (placed.some((one) => one.map.radius)) notes.push("Nodes are dropped anew in each trial: a rate is over all places.");
  byId("network-note").textContent = notes.join(" ");
  const header = ["Nodes", "State", `Bit error rate ${since}`, "Worst", "Hosts"];
  fillTable(byId("populations"), header, populationRows(network, ending));
}

function showAir({ air, colours }) {
  byId("air-plots").hidden = Boolean(air.failure);
  byId("air-note").textContent = air.failure ?? "";
  if (air.failure) return;
  const batch = `batch ${air.batch}${air.point && ` of ${air.point}`}`;
  byId("listener").textContent = `at ${air.listener}, in ${batch}, from ${+air.seconds.toPrecision(4)} s`;
  draw(byId("waterfall"), air.waterfall, () => imageFigure(air.waterfall, "Time (ms)", "Viridis"));
  if (air.grid) {
    byId("receiver-caption").textContent = "Tone grid of the first trial";
    draw(byId("receiver"), air.grid, () => imageFigure(air.grid, "Chip", [[0, "#ffffff"], [1, colours[0]]]));
  } else {
    byId("receiver-caption").textContent = "Constellation at the first antenna, before equalising";
    draw(byId("receiver"), air.constellation, () => constellationFigure(air.constellation, colours));
  }
}

function showPanels() {
  drawingTimer = null;
  if (!latest) return;
  const started = performance.now();
  const isFirst = !restUntil;
  byId("result-panel").hidden = !(latest.time_line || latest.study?.plots.length);
  byId("network-panel").hidden = !latest.network;
  byId("air-panel").hidden = !latest.air;
  showResult(latest);
  if (latest.network) showNetwork(latest);
  if (latest.air) showAir(latest);
  restUntil = started + (isFirst ? 0 : Math.min((performance.now() - started) / DRAWING_SHARE, 10000));
}

function showPanelsSoon(atOnce) {
  if (document.hidden || (drawingTimer && !atOnce)) return;
  clearTimeout(drawingTimer);
  drawingTimer = setTimeout(showPanels, atOnce ? 0 : restUntil - performance.now());
}

// "next" is answered when there is a new state, and at once when the run ends.
async function follow() {
  let question = "state";
  while (!latest?.ending) {
    try {
      const reply = await fetch(`?live=${question}`, { signal: AbortSignal.timeout(SILENCE_MILLISECONDS) });
      latest = await reply.json();
    } catch {
      showStatus("connection lost", "trouble", "The run does not answer. This is the last that was seen of it.");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
      continue;
    }
    question = "next";
    showHeader(latest);
    showPanelsSoon(Boolean(latest.ending));
  }
}

addEventListener("resize", () => showPanelsSoon(true));
document.addEventListener("visibilitychange", () => showPanelsSoon(true));
follow();
