// Draws the charts that report/charts.py describes. A large farm's later charts wait until they near
// the screen.
"use strict";

const DRAWN_UNASKED = 40;
const LINES_HEIGHT = 170;
const ROW_HEIGHT = 34;
const MARGIN = { l: 48, r: 8, t: 6, b: 36 };

const ink = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const zooms = new Map();

// plotly would shift a number by the reader's own time zone, but takes a date's text as it stands.
const place = (drawing, seconds) =>
  drawing.elapsed ? seconds / 3600 : new Date(seconds * 1000).toISOString().slice(0, -1);

// One closed shape for each unbroken stretch, so that no band is drawn across a gap.
function band(line, x) {
  const outline = { x: [], y: [] };
  let stretch = [];
  for (let at = 0; at <= x.length; at++) {
    if ((line.low[at] ?? null) !== null) {
      stretch.push(at);
    } else if (stretch.length) {
      const back = [...stretch].reverse();
      outline.x.push(...[...stretch, ...back].map((i) => x[i]), null);
      outline.y.push(...stretch.map((i) => line.high[i]), ...back.map((i) => line.low[i]), null);
      stretch = [];
    }
  }
  return { ...outline, mode: "none", fill: "toself", fillcolor: `${ink(line.ink)}38`, hoverinfo: "skip" };
}

function stroke(line, x, unit) {
  const alone = (at) => (line.y[at - 1] ?? null) === null && (line.y[at + 1] ?? null) === null;
  const sizes = line.y.map((y, at) => (y !== null && alone(at) ? 5 : 0));
  return {
    x,
    y: line.y,
    mode: sizes.some(Boolean) ? "lines+markers" : "lines",
    marker: { size: sizes, line: { width: 0 } },
    line: { color: ink(line.ink), width: 1.3 },
    hovertemplate: `${line.name}: %{y:.4~r} ${unit}<extra></extra>`,
  };
}

function linesPlot(drawing) {
  const placed = drawing.lines.map((line) => [line, line.x.map((s) => place(drawing, s))]);
  const [low, high] = drawing.limits ?? [];
  return {
    data: [
      ...placed.filter(([line]) => line.low).map(([line, x]) => band(line, x)),
      ...placed.map(([line, x]) => stroke(line, x, drawing.unit)),
    ],
    hovermode: "x unified",
    yaxis: drawing.limits ? { range: [low - 0.03 * high, 1.03 * high] } : {},
    ...(drawing.marks ? marked(drawing) : {}),
  };
}

// A chart of evidence: upright lines at named moments, over the band that is usual.
function marked(drawing) {
  const marks = drawing.marks.map(({ text, x }) => ({ text, x: place(drawing, x) }));
  const line = { color: ink("critical"), width: 1, dash: "dash" };
  const label = { yref: "paper", y: 0.5, xanchor: "right", textangle: -90, showarrow: false };
  const layout = {
    shapes: marks.map(({ x }) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line })),
    annotations: marks.map((mark) => ({ ...label, ...mark, font: { color: line.color } })),
  };
  if (!drawing.usual) return layout;
  const values = [...drawing.lines.flatMap(({ y }) => y), ...drawing.usual].filter((y) => y !== null);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = 0.12 * (most - least || 1);
  const range = [least - room, most + room];
  const [y0, y1] = drawing.usual.map((edge, side) => edge ?? range[side]);
  const fill = { fillcolor: `${ink("good")}28`, line: { width: 0 }, layer: "below" };
  layout.shapes.push({ type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, ...fill });
  return { ...layout, yaxis: { range } };
}

// Markers keep a span in sight when it is shorter than a pixel.
function spansPlot(drawing) {
  const rows = rowsOf(drawing);
  const data = [...new Set(drawing.spans.map((span) => span.ink))].map((name) => {
    const spans = drawing.spans.filter((span) => span.ink === name);
    return {
      x: spans.flatMap((span) => [...span.x.map((s) => place(drawing, s)), null]),
      y: spans.flatMap((span) => Array(3).fill(rows.indexOf(span.row))),
      text: spans.flatMap((span) => Array(3).fill(span.text || span.row)),
      mode: "lines+markers",
      line: { color: ink(name), width: 10 },
      marker: { symbol: "line-ns", size: 7, line: { color: ink(name), width: 1.5 } },
      hoverinfo: "x+text",
    };
  });
  const label = { xref: "paper", x: 0, xanchor: "left", yshift: 14, showarrow: false };
  return {
    data,
    hovermode: "closest",
    annotations: rows.map((text, y) => ({ ...label, text, y })),
    yaxis: { range: [rows.length - 0.7, -0.7], showticklabels: false, dtick: 1 },
  };
}

const rowsOf = (drawing) => [...new Set(drawing.spans.map((span) => span.row))];

function draw({ element, drawing }) {
  const { data, yaxis, ...layout } = drawing.spans ? spansPlot(drawing) : linesPlot(drawing);
  const grid = { gridcolor: ink("rule"), zeroline: false };
  const xaxis = drawing.elapsed
    ? { type: "linear", ticksuffix: " h" }
    : { type: "date", hoverformat: "%Y-%m-%d %H:%M" };
  Plotly.newPlot(
    element,
    data,
    {
      ...layout,
      xaxis: { ...grid, ...xaxis, range: rangeOf(drawing), tickangle: 0 },
      yaxis: { ...grid, ...yaxis, fixedrange: true },
      margin: MARGIN,
      showlegend: false,
      // On a touch screen a drag must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      font: { family: getComputedStyle(element).fontFamily, size: 12, color: ink("quiet") },
    },
    { displayModeBar: false, responsive: true, doubleClick: false, showTips: false },
  );
  element.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) zoom(drawing.period, [...element.layout.xaxis.range]);
  });
  element.on("plotly_doubleclick", () => zoom(drawing.period, null));
}

const rangeOf = (drawing) => [...(zooms.get(drawing.period) ?? drawing.ends.map((s) => place(drawing, s)))];

function zoom(period, range) {
  zooms.set(period, range);
  for (const { element, drawing } of charts) {
    if (element.data && drawing.period === period) {
      Plotly.relayout(element, { "xaxis.range": rangeOf(drawing) });
    }
  }
}

const charts = [...document.querySelectorAll(".chart")].map((element) => ({
  element,
  drawing: JSON.parse(element.nextElementSibling.textContent),
}));

for (const [number, chart] of charts.entries()) {
  const { element, drawing } = chart;
  const rowsHeight = () => ROW_HEIGHT * rowsOf(drawing).length + MARGIN.t + MARGIN.b;
  const drawOnce = () => element.data || draw(chart);
  element.style.height = `${drawing.spans ? rowsHeight() : LINES_HEIGHT}px`;
  new IntersectionObserver((seen) => seen.some((entry) => entry.isIntersecting) && drawOnce(), {
    rootMargin: "600px",
  }).observe(element);
  addEventListener("beforeprint", drawOnce);
  if (number < DRAWN_UNASKED) setTimeout(drawOnce);
}
