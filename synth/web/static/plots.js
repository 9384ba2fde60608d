// The plots: tabs of views, with zoom, a read-out and the mask.

import { drawChart, loadPlotly, scaleOf, shownRanges } from "./chart.js";
import { createMask, valueAt } from "./mask.js";
import { clamp, make, quantity, reading } from "./readout.js";
import { isShaped, VIEWS } from "./views.js";

const NEW_STEP_DB = 10; // How much deeper than its stopband the button's step starts.
const DOUBLE_CLICK_MS = 400;

export function createPlots(element, { onDrag, onAddStep, onRemoveStep }) {
  const scene = { ideal: null, result: null, part: null, measured: null, mask: null };
  let name = "gain";
  let view = null;
  let scale = null;
  let zoom = null; // {x, y}: the ranges that the user chose.
  let held = null; // The axes at the start of a drag.
  let pointer = null;
  let ready = false;
  let queued = false;
  let listening = false;

  const tabs = make("div", "plot-tabs");
  tabs.setAttribute("role", "tablist");
  tabs.setAttribute("aria-label", "Views");
  const tools = make("div", "plot-tools");
  const bar = make("div", "plot-bar");
  const frame = make("div", "plot-frame");
  frame.setAttribute("role", "tabpanel");
  const [zones, chart, cursor, over, empty] = ["zones", "chart", "cursor", "over", "empty"].map((layer) => make("div", `plot-${layer}`));
  const readout = make("div", "plot-readout");
  cursor.hidden = true;
  bar.append(tabs, tools);
  frame.append(chart, zones, cursor, over, empty);
  element.classList.add("plots");
  element.replaceChildren(bar, frame, readout);

  const mask = createMask(zones, over, {
    onDrag,
    onRemoveStep,
    onHold(holding) {
      held = holding ? { x: view.x, y: view.y } : null;
      if (!holding) redraw();
    },
  });

  const names = Object.keys(VIEWS);
  const tabOf = {};
  for (const key of names) {
    const tab = (tabOf[key] = tabs.appendChild(make("button", "plot-tab", VIEWS[key].label)));
    tab.dataset.view = key;
    tab.setAttribute("role", "tab");
    tab.addEventListener("click", () => choose(key));
    tab.addEventListener("keydown", (event) => {
      const by = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
      if (!by) return;
      const shown = names.filter((each) => !tabOf[each].hidden);
      choose(shown.at((shown.indexOf(key) + by) % shown.length));
      tabOf[name].focus();
    });
  }

  function tool(text, label, action) {
    const button = tools.appendChild(make("button", "plot-tool", text));
    button.title = label;
    button.setAttribute("aria-label", label);
    button.addEventListener("click", () => view && action());
    return button;
  }
  const adder = tool("Add step", "Add step to the mask, or double-click the plot", addStepBeyondStopband);
  tool("−", "Zoom out", () => zoomBy(1.6));
  tool("+", "Zoom in, or drag a box on the plot", () => zoomBy(1 / 1.6));
  const fit = tool("Fit", "Fit the view", () => setZoom(null));

  function choose(key) {
    name = key;
    for (const [each, tab] of Object.entries(tabOf)) {
      tab.setAttribute("aria-selected", each === key);
      tab.tabIndex = each === key ? 0 : -1;
    }
    setZoom(null);
  }

  function setZoom(ranges) {
    zoom = ranges;
    redraw();
  }

  function zoomBy(factor) {
    const about = (axis, start, end) => [-1, 1].map((side) => axis.value((start + end + side * factor * (end - start)) / 2));
    const y = view.plane ? about(scale.y, scale.bottom, scale.top) : view.y.range;
    setZoom({ x: about(scale.x, scale.left, scale.right), y });
  }

  /** A step from this frequency outwards, to the end of the stopband that it lies in or leads to. */
  function addStep(hz, db) {
    const ends = (limit) => [limit.from_hz ?? 0, limit.to_hz ?? Infinity];
    const passbands = scene.mask.limits.filter((limit) => limit.kind === "pass").map(ends);
    if (passbands.some(([from, to]) => from <= hz && hz <= to)) return;
    const [start, end] = scene.mask.span_hz;
    const above = passbands.some(([from]) => from > hz);
    const below = passbands.some(([, to]) => to < hz);
    if (above && below) {
      const x = scale.x.pixel(hz);
      onAddStep({ from_hz: valueAt(scale, "from", x - 12), to_hz: valueAt(scale, "to", x + 12), db });
    } else onAddStep(above ? { from_hz: start, to_hz: hz, db } : { from_hz: hz, to_hz: end, db });
  }

  function addStepBeyondStopband() {
    const deepest = scene.mask.limits.filter((limit) => limit.kind === "stop").sort((a, b) => a.db - b.db).at(-1);
    const [start, end] = scene.mask.span_hz;
    const middle = Math.sqrt(clamp(deepest.from_hz ?? start, start, end) * clamp(deepest.to_hz ?? end, start, end));
    const x = scale.x.pixel(middle);
    addStep(x > scale.left && x < scale.right ? valueAt(scale, "from", x) : middle, deepest.db + NEW_STEP_DB);
  }

  function pointOf(event) {
    const box = frame.getBoundingClientRect();
    const point = { x: event.clientX - box.left, y: event.clientY - box.top };
    return scale?.holds(point) ? point : null;
  }

  // plotly.js covers the page while a button is down, so the browser sees no double click: count the presses.
  let press = null;
  chart.addEventListener("pointerdown", (event) => {
    const point = pointOf(event);
    const again = point && press && event.timeStamp - press.time < DOUBLE_CLICK_MS && Math.hypot(point.x - press.x, point.y - press.y) < 8;
    press = point && !again ? { ...point, time: event.timeStamp } : null;
    if (again && !adder.hidden) addStep(valueAt(scale, "from", point.x), valueAt(scale, "level", point.y));
    else if (again) setZoom(null);
  }, true);
  for (const type of ["pointermove", "pointerdown", "pointerleave"]) {
    frame.addEventListener(type, (event) => {
      if (type === "pointerleave" && event.pointerType === "touch") return;
      pointer = type === "pointerleave" || over.contains(event.target) ? null : pointOf(event);
      read();
    });
  }

  /** The legend, which holds each series' value while the pointer is on the plot. */
  function read() {
    if (!view) return;
    const following = pointer && !view.plane && view.series.length > 0;
    cursor.hidden = !following;
    const items = view.series.map((series) => {
      const item = make("span", "plot-key");
      const swatch = make("i", `plot-swatch is-${series.symbol ?? series.dash ?? (series.low ? "band" : "solid")}`);
      swatch.style.color = `var(--${series.colour})`;
      item.append(swatch, series.name, make("b", "", pointer ? reading(series, view, scale, pointer) : ""));
      return item;
    });
    if (following) {
      Object.assign(cursor.style, { left: `${pointer.x}px`, top: `${scale.top}px`, height: `${scale.bottom - scale.top}px` });
      const [from, to] = view.x.range;
      const digits = 4 + Math.max(0, Math.round(Math.log10(Math.abs(to) / (to - from))));
      items.unshift(make("b", "plot-at", quantity(scale.x.value(pointer.x), view.x.unit, digits)));
    }
    readout.replaceChildren(...items);
  }

  /** Several changes in one turn are drawn once. */
  function redraw() {
    if (queued) return;
    queued = true;
    queueMicrotask(() => {
      queued = false;
      draw();
    });
  }

  function draw() {
    const { clientWidth: width, clientHeight: height } = frame;
    scene.mask = scene.ideal ? { ...scene.ideal.mask, family: scene.ideal.family } : scene.result?.mask;
    if (!ready || !width) return;
    frame.classList.toggle("is-blank", !scene.mask);
    if (!scene.mask) return;
    tabOf.passband.hidden = isShaped(scene.mask);
    if (tabOf[name].hidden) {
      choose("gain");
      return;
    }
    view = VIEWS[name].build(scene);
    for (const axis of ["x", "y"]) {
      if (held) view[axis] = { ...held[axis], title: view[axis].title };
      else if (zoom) view[axis].range = zoom[axis];
    }
    scale = scaleOf(view, width, height);
    drawChart(chart, view, width, height);
    if (!listening) chart.on("plotly_relayout", () => setZoom(shownRanges(chart)));
    listening = true;
    mask.show(view.limits ?? [], scale);
    if (scene.result?.charts.port) tabOf.port.textContent = scene.result.charts.port.y.title;
    frame.setAttribute("aria-label", tabOf[name].textContent);
    frame.classList.toggle("is-blank", !view.series.length);
    empty.textContent = view.series.length ? "" : scene.result ? "This circuit has no such plot." : "This plot follows when the parts are chosen.";
    adder.hidden = name !== "gain" || scene.mask.limits.some((limit) => limit.output) || !scene.mask.limits.some((limit) => limit.kind === "stop");
    fit.disabled = !zoom;
    read();
  }

  new ResizeObserver(redraw).observe(frame);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  new MutationObserver(redraw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  loadPlotly().then(
    () => {
      ready = true;
      redraw();
    },
    () => (empty.textContent = "The plots did not load. Reload the page."),
  );
  choose(name);

  const shower = (key) => (value) => {
    if (scene[key] === value) return;
    scene[key] = value;
    redraw();
  };
  return {
    showIdeal(ideal) {
      // A zoom belongs to one filter: it goes when the new one lies elsewhere.
      const [before, after] = [scene.mask, ideal?.mask];
      const moved = before && after && (before.band !== after.band || after.span_hz.some((hz, i) => Math.abs(Math.log2(hz / before.span_hz[i])) > 2));
      if (moved && !held) zoom = null;
      shower("ideal")(ideal);
    },
    showResult(result) {
      scene.part = null;
      shower("result")(result);
    },
    showPart: shower("part"),
    showMeasurement: shower("measured"),
  };
}
