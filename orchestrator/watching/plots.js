// The plots of the result and of the air. Each function gives a figure: {data, layout}.
"use strict";

const GREY = "#555555";
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "cross", "x", "star", "triangle-left"];
const MOST_LEGEND_ENTRIES = 12;
const MOST_NAMED_EVENTS = 16;

// Plotly reads some HTML in its texts, so a user's words are escaped first.
function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function shortened(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

function axis(label, more = {}) {
  const title = { text: plain(label), standoff: 6 };
  return { title, gridcolor: "#e4e4e4", zeroline: false, automargin: true, fixedrange: true, ...more };
}

function layoutOf(more) {
  return {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" },
    margin: { l: 56, r: 12, t: 8, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
    hovermode: "closest",
    dragmode: false,
    uirevision: "kept",
    ...more,
  };
}

// A logarithmic axis that holds the values with room to spare. Intervals may run past its ends.
function rateAxis(label, values) {
  const shown = values.filter((value) => value > 0);
  const low = shown.length ? Math.min(...shown) / 8 : 1e-6;
  const high = shown.length ? Math.min(Math.max(...shown) * 8, 1.2) : 1;
  const range = [Math.log10(low), Math.log10(high)];
  return axis(label, { type: "log", range, dtick: 1, exponentformat: "power", minexponent: 0 });
}

function marksTrace(marks, name, more) {
  return {
    name: plain(name),
    x: marks.map((mark) => (typeof mark.x === "string" ? plain(mark.x) : mark.x)),
    y: marks.map((mark) => mark.y || null),
    text: marks.map((mark) => plain(`${name}: ${mark.text ?? ""}`)),
    hoverinfo: "x+text",
    ...more,
  };
}

function level(y) {
  const line = { color: GREY, width: 1, dash: "dot" };
  const label = { text: "target", textposition: "end", font: { size: 11, color: GREY } };
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line, label };
}

// The marks that have errors, in runs that end at each event and at each stretch with none.
function unbrokenRuns(marks) {
  const runs = [];
  marks.forEach((mark, number) => {
    const before = marks[number - 1];
    if (!mark.y) return;
    if (before?.y && before.phase === mark.phase) runs.at(-1).push(mark);
    else runs.push([mark]);
  });
  return runs;
}

// It goes to the top or the bottom, whichever is further from the rates that follow it.
function eventLabel(event, line, [lowest, highest]) {
  const next = line.stretches.filter((mark) => mark.x > event.x).slice(0, 3);
  const isHigh = next.some((mark) => Math.log10(mark.y) > (lowest + highest) / 2);
  return {
    x: event.x, xanchor: "left", y: isHigh ? 0.02 : 1, yref: "paper", yanchor: isHigh ? "bottom" : "top",
    text: plain(shortened(event.text, 32)), hovertext: plain(event.text),
    textangle: -90, showarrow: false, font: { size: 11, color: "#b03a00" },
  };
}

function timeFigure(line, colours) {
  const gap = { x: null, y: null };
  const runs = unbrokenRuns(line.so_far ?? line.stretches);
  const outline = runs.flatMap((marks) => [
    ...marks.map((mark) => ({ x: mark.x, y: mark.high })),
    ...marks.map((mark) => ({ x: mark.x, y: Math.max(mark.low, 1e-30) })).reverse(),
    gap,
  ]);
  const yaxis = rateAxis(line.y_label, [...line.stretches, ...(line.so_far ?? [])].map((mark) => mark.y));
  const floor = 10 ** (yaxis.range[0] + 0.03 * (yaxis.range[1] - yaxis.range[0]));
  const clean = line.stretches.filter((mark) => mark.y === 0).map((mark) => ({ ...mark, y: floor }));
  const lineName = !line.so_far ? "as nodes move" : line.events.length ? "since the last event" : "so far";
  const data = [
    marksTrace(outline, "95 % interval", {
      mode: "none", fill: "toself", fillcolor: `${colours[0]}30`, hoverinfo: "skip",
    }),
    marksTrace(line.stretches, "each stretch", { mode: "markers", marker: { color: colours[5], size: 4 } }),
    marksTrace(runs.flatMap((marks) => [...marks, gap]), lineName, {
      mode: "lines", line: { color: colours[0], width: 2 },
    }),
    marksTrace(clean, "no errors", {
      mode: "markers", marker: { color: colours[2], symbol: "line-ns-open", size: 6 },
    }),
  ];
  const shapes = line.events.map((event) => ({
    type: "line", yref: "paper", x0: event.x, x1: event.x, y0: 0, y1: 1,
    line: { color: colours[1], width: 1, dash: "dot" },
  }));
  const end = Math.max(line.end ?? 0, line.stretches.at(-1)?.x ?? 0) * 1.01;
  const named = line.events.length > MOST_NAMED_EVENTS ? [] : line.events.filter((event) => event.x < end);
  const annotations = named.map((event) => eventLabel(event, line, yaxis.range));
  const xaxis = axis("Air time (s)", { range: [0, end], showgrid: !shapes.length });
  return { data, layout: layoutOf({ xaxis, yaxis, shapes, annotations, showlegend: true }) };
}

// A curve with its intervals, and on a scale of rates the upper bounds of its points that have no errors.
function curveTraces(plot, curve, number, colours) {
  const color = colours[number % colours.length];
  const symbol = SYMBOLS[number % SYMBOLS.length];
  const legendgroup = `${number}`;
  const measured = marksTrace(curve.marks, curve.name, {
    name: plain(shortened(curve.name, 48)),
    mode: "lines+markers",
    legendgroup,
    showlegend: Boolean(plot.x_label) && number < MOST_LEGEND_ENTRIES,
    line: { color, width: 1.5 },
    marker: { color: number % 2 ? "#ffffff" : color, size: 7, symbol, line: { color, width: 1 } },
    error_y: {
      array: curve.marks.map((mark) => (mark.high ?? mark.y) - mark.y),
      arrayminus: curve.marks.map((mark) => mark.y - (mark.low ?? mark.y)),
      color, thickness: 1, width: 3,
    },
  });
  if (!plot.is_rate) return [{ ...measured, y: curve.marks.map((mark) => mark.y) }];
  const bounds = curve.marks.filter((mark) => mark.y === 0).map((mark) => ({ ...mark, y: mark.high }));
  const marker = { color, size: 8, symbol: "triangle-down-open" };
  const style = { mode: "markers", marker, legendgroup, showlegend: false };
  return bounds.length ? [measured, marksTrace(bounds, curve.name, style)] : [measured];
}

function curvesFigure(plot, colours) {
  const values = plot.curves.flatMap((curve) => curve.marks.map((mark) => mark.y || mark.high));
  const layout = layoutOf({
    xaxis: axis(plot.x_label, { type: plot.x_label ? "linear" : "category" }),
    yaxis: plot.is_rate ? rateAxis(plot.y_label, [...values, plot.target]) : axis(plot.y_label),
    shapes: plot.target ? [level(plot.target)] : [],
    showlegend: true,
  });
  return { data: plot.curves.flatMap((curve, number) => curveTraces(plot, curve, number, colours)), layout };
}

// The image has a byte for each cell, which stands for a value from image.low to image.high.
function imageFigure(image, yLabel, colorscale) {
  const [rows, columns] = image.shape;
  const dx = (image.x[1] - image.x[0]) / columns;
  const dy = (image.y[1] - image.y[0]) / rows;
  const trace = {
    type: "heatmap",
    z: { dtype: "u1", bdata: image.levels, shape: `${rows},${columns}` },
    x0: image.x[0] + dx / 2, dx, y0: image.y[0] + dy / 2, dy,
    zmin: 0, zmax: 255, colorscale, hoverinfo: "skip",
    colorbar: {
      title: { text: image.label, side: "right" }, thickness: 10, outlinewidth: 0,
      tickvals: [0, 255], ticktext: [`${image.low}`, `${image.high}`],
    },
  };
  const xaxis = axis(image.x_label, { showgrid: false });
  const yaxis = axis(yLabel, { showgrid: false, autorange: "reversed" });
  return { data: [trace], layout: layoutOf({ xaxis, yaxis }) };
}

function constellationFigure(dots, colours) {
  const marker = { color: colours[0], size: 4, opacity: 0.55 };
  const reach = 1.1 * Math.max(...dots.i.map(Math.abs), ...dots.q.map(Math.abs)) || 1;
  const square = { range: [-reach, reach], constrain: "domain", zeroline: true, zerolinecolor: "#bbbbbb" };
  return {
    data: [{ x: dots.i, y: dots.q, mode: "markers", marker, hoverinfo: "skip" }],
    layout: layoutOf({
      xaxis: axis("In phase", square),
      yaxis: axis("Quadrature", { ...square, scaleanchor: "x" }),
    }),
  };
}
