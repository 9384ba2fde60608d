// A view drawn by plotly.js, and the scales between its values and its pixels.

const MARGIN = { l: 68, r: 14, t: 10, b: 44, pad: 4, autoexpand: false };
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
const LABEL_PX = 84; // Room for one label of the horizontal axis.

/** Resolves when plotly.js is there. It loads beside the page, which need not wait for it. */
export function loadPlotly() {
  return new Promise((resolve, reject) => {
    if (window.Plotly) return resolve();
    const script = document.querySelector('script[src$="plotly.min.js"]');
    script.addEventListener("load", resolve);
    script.addEventListener("error", reject);
  });
}

function linear(axis, start, length) {
  const [to, from] = axis.log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  const [low, high] = axis.range.map(to);
  return {
    pixel: (value) => start + ((to(value) - low) / (high - low)) * length,
    value: (pixel) => from(low + ((pixel - start) / length) * (high - low)),
  };
}

export function scaleOf(view, width, height) {
  const box = { left: MARGIN.l, right: width - MARGIN.r, top: MARGIN.t, bottom: height - MARGIN.b };
  return {
    ...box,
    x: linear(view.x, box.left, box.right - box.left),
    y: linear(view.y, box.bottom, box.top - box.bottom),
    holds: ({ x, y }) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom,
  };
}

/** The page's colours as rgb(), whatever notation its style sheet uses. */
function palette(element) {
  const colours = {};
  for (const name of ["ink", "muted", "line", "accent", "ideal", "good", "bad", "warn"]) {
    element.style.color = `var(--${name})`;
    colours[name] = getComputedStyle(element).color;
  }
  return colours;
}

function faint(colour, alpha) {
  return `rgba(${colour.match(/[\d.]+/g).slice(0, 3).join(",")},${alpha})`;
}

function traces(series, colours) {
  const { x, y, low, symbol } = series;
  const color = colours[series.colour];
  const common = { type: "scatter", name: series.name, x, y, mode: "lines" };
  if (symbol) return [{ ...common, mode: "markers", marker: { symbol, color, size: 10, line: { color, width: 1.6 } } }];
  if (!low) return [{ ...common, line: { color, width: series.dash ? 1.4 : 2, dash: series.dash === "dash" ? "6px,4px" : series.dash } }];
  const line = { width: series.strong ? 1 : 0, color };
  return [
    { ...common, y: low, line },
    { ...common, line, fill: "tonexty", fillcolor: faint(color, series.strong ? 0.45 : 0.2) },
  ];
}

function axisLayout(axis, labels, colours) {
  const layout = {
    type: axis.log ? "log" : "linear",
    range: axis.log ? axis.range.map(Math.log10) : [...axis.range],
    title: { text: axis.unit === "dB" ? axis.title : `${axis.title}, ${axis.unit}`, standoff: 8 },
    tickformat: axis.unit === "dB" ? "~g" : ".9~s",
    tickangle: 0,
    nticks: labels + 1,
    gridcolor: faint(colours.line, 0.8),
    zeroline: Boolean(axis.zero),
    zerolinecolor: colours.muted,
  };
  const decades = layout.range[1] - layout.range[0];
  if (axis.log && decades >= 1) {
    layout.dtick = 3 * decades <= 1.5 * labels ? "D2" : Math.ceil(decades / (1.5 * labels));
    layout.minor = { dtick: "D1", showgrid: decades < 7, gridcolor: faint(colours.line, 0.35) };
  }
  return layout;
}

export function drawChart(element, view, width, height) {
  const colours = palette(element);
  const layout = {
    width,
    height,
    margin: MARGIN,
    xaxis: axisLayout(view.x, Math.max(3, Math.floor((width - MARGIN.l) / LABEL_PX)), colours),
    yaxis: axisLayout(view.y, 8, colours),
    font: { family: getComputedStyle(element).fontFamily, size: 11, color: colours.muted },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: false,
    // A finger on the plot scrolls the page; the buttons zoom.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  window.Plotly.react(element, view.series.flatMap((series) => traces(series, colours)), layout, CONFIG);
}

/** The ranges that the user has zoomed to. */
export function shownRanges(element) {
  const range = (axis) => axis.range.map((end) => (axis.type === "log" ? 10 ** end : end));
  return { x: range(element.layout.xaxis), y: range(element.layout.yaxis) };
}
