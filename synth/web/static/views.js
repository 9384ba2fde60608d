// What each view shows: its axes and its series. `scene` is {ideal, result, part, measured, mask}.

const NARROW_RATIO = 4; // Under two octaves, a logarithmic axis has too few ticks to read.
const FLOOR_BELOW_MASK_DB = 25;
const PASSBAND_REACH = 8;
const OPEN_FLOOR_DB = 60; // For a mask with no stopband.

function extent(values) {
  const finite = values.filter(Number.isFinite);
  return finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
}

function padded([low, high], share = 0.08) {
  const room = (high - low || Math.abs(high) || 1) * share;
  return [low - room, high + room];
}

function frequencyAxis(range, log = range[1] > NARROW_RATIO * range[0]) {
  return { title: "Frequency", unit: "Hz", range, log };
}

/** A custom response is judged by its distance from the ideal curve, so it has no flat passband to draw. */
export function isShaped(mask) {
  return mask.family === "custom";
}

function hasTwoOutputs({ curves }) {
  return curves.gain_db.length > 1;
}

function limitsOf(mask, kind) {
  return mask.limits.filter((limit) => limit.kind === kind);
}

/** The whole span, less the far reaches of a flat passband, which would crowd the edges together. */
function skirtAxis(mask) {
  let [start, end] = mask.span_hz;
  const edges = mask.limits.flatMap((limit) => [limit.from_hz, limit.to_hz]).filter((hz) => hz > start && hz < end);
  if (!edges.length || !limitsOf(mask, "stop").length) return frequencyAxis(mask.span_hz);
  const [first, last] = extent(edges);
  if (limitsOf(mask, "pass").some((limit) => limit.from_hz <= start)) start = Math.max(start, first / PASSBAND_REACH);
  if (limitsOf(mask, "pass").some((limit) => limit.to_hz >= end)) end = Math.min(end, last * PASSBAND_REACH);
  // Room for a handle on the last edge.
  return frequencyAxis([start, Math.max(end, last * (end / start) ** 0.05)]);
}

/** The passbands and a little of their skirts. */
function passbandAxis(mask) {
  const [start, end] = mask.span_hz;
  const edges = limitsOf(mask, "pass").flatMap((limit) => [limit.from_hz ?? start, limit.to_hz ?? end]);
  if (!edges.length) return frequencyAxis(mask.span_hz);
  const [low, high] = extent(edges.map((hz) => Math.min(Math.max(hz, start), end)));
  if (mask.band === "lowpass" && edges.length === 2) return frequencyAxis([start, Math.min(1.15 * high, end)], false);
  const [from, to] = padded([Math.log(low), Math.log(high)], high > NARROW_RATIO * low ? 0.08 : 0.2).map(Math.exp);
  return frequencyAxis([Math.max(from, start), Math.min(to, end)]);
}

function within(series, [from, to]) {
  return series.flatMap(({ x, y }) => y.filter((_, i) => x[i] >= from && x[i] <= to));
}

function perOutput(name, curves, shift, style) {
  return curves.gain_db.map((db, output) => ({
    name: curves.gain_db.length > 1 ? `${name}, output ${output + 1}` : name,
    x: curves.hz,
    y: shift(db, output),
    ...style(output),
  }));
}

function bandSeries(name, band, shift, colour) {
  return { name, x: band.hz, y: shift(band.high_db), low: shift(band.low_db), colour };
}

const IDEAL = { colour: "ideal", dash: "dash" };
export const outputColour = (output) => (output ? "good" : "accent");

/** The search may build another order than the least that meets the mask. Its own ideal is then the one to show. */
const idealShown = (ideal, result) => ({ mask: ideal.mask, curves: result?.ideal_curves ?? ideal.curves });

/** Each output's highest gain in its own passbands. */
function peaksOf({ curves, mask }) {
  return curves.gain_db.map((y, output) => {
    const own = limitsOf(mask, "pass").filter((limit) => limit.output === output);
    const passed = own.flatMap((limit) => within([{ x: curves.hz, y }], [limit.from_hz, limit.to_hz]));
    return extent(passed.length ? passed : y)[1];
  });
}

/** Gains are drawn from the built passband's peak, which the mask hangs from. */
function gainSeries({ ideal, result, part, measured }) {
  const from = (peaks) => (db, output = 0) => db.map((each) => (each === null ? null : each - peaks[output]));
  const built = result && from(hasTwoOutputs(result) ? peaksOf(result) : [result.peak_db]);
  const idealStyle = (output) => (hasTwoOutputs(ideal) ? { ...IDEAL, colour: outputColour(output) } : IDEAL);
  const series = [];
  if (result?.envelope) series.push(bandSeries("Tolerance", result.envelope, built, outputColour(0)));
  if (result && part) series.push({ ...bandSeries("This part", part, built, "warn"), strong: true });
  if (result) series.push(...perOutput("Built", result.curves, built, (output) => ({ colour: outputColour(output) })));
  const shown = ideal && idealShown(ideal, result);
  if (shown) series.push(...perOutput("Ideal", shown.curves, from(peaksOf(shown)), idealStyle));
  if (result && measured) {
    series.push({ name: "Measured", x: measured.hz, y: built(measured.db), colour: "bad" });
    if (measured.fitted_db) series.push({ name: "Fitted", x: measured.hz, y: built(measured.fitted_db), colour: "ink", dash: "dot" });
  }
  return series;
}

function gainAxis({ ideal, result }, range) {
  if (hasTwoOutputs(result ?? ideal)) return { title: "dB from each passband's peak", unit: "dB", range };
  const peak = result ? ` of ${result.peak_db.toFixed(2).replace(/^-0\.00$/, "0.00").replace("-", "−")} dB` : "";
  return { title: `dB from the passband's peak${peak}`, unit: "dB", range };
}

function gain(scene) {
  const series = gainSeries(scene);
  const stops = limitsOf(scene.mask, "stop").map((limit) => limit.db);
  const [lowest, highest] = extent(within(series, scene.mask.span_hz));
  const depth = stops.length ? Math.max(...stops) + FLOOR_BELOW_MASK_DB : Math.min(OPEN_FLOOR_DB, Math.max(3, -1.1 * lowest));
  const top = Math.max(0.1 * depth, highest + 0.04 * depth);
  return { x: skirtAxis(scene.mask), y: gainAxis(scene, [-depth, top]), series, limits: isShaped(scene.mask) ? [] : scene.mask.limits };
}

function passband(scene) {
  const depth = Math.max(0.01, ...limitsOf(scene.mask, "pass").map((limit) => limit.db));
  return { x: passbandAxis(scene.mask), y: gainAxis(scene, [-1.8 * depth, 0.7 * depth]), series: gainSeries(scene), limits: limitsOf(scene.mask, "pass") };
}

/** A plot that the server describes, as it does for the report. */
function described(name) {
  return ({ ideal, result }) => {
    const blank = { x: { title: "", unit: "", range: [0, 1] }, y: { title: "", unit: "", range: [0, 1] }, series: [] };
    const chart = (result ?? ideal)?.charts[name] ?? blank;
    const styled = (series) => ({ ...series, ...(series.name === "Ideal" ? IDEAL : { colour: outputColour(series.style) }) });
    return { ...chart, series: chart.series.map(styled) };
  };
}

function poles({ ideal, result }) {
  const series = [
    ["Ideal poles", result?.ideal_poles ?? ideal?.poles, "ideal", "diamond-open"],
    ["Built poles", result?.poles, "accent", "x-thin-open"],
    ["Zeros", result?.zeros ?? ideal?.zeros, "ink", "circle-open"],
  ]
    .filter(([, roots]) => roots?.length)
    .map(([name, roots, colour, symbol]) => ({ name, x: roots.map(([re]) => re), y: roots.map(([, im]) => im), colour, symbol }));
  // The ideal roots set the scale: an op-amp's own poles lie decades away.
  const main = [result?.ideal_poles, ideal?.poles, result?.poles].find((each) => each?.length) ?? [];
  const roots = [...main, ...(result?.zeros ?? ideal.zeros)];
  const upper = extent(main.map(([, im]) => Math.abs(im)));
  const narrow = upper[0] > 0 && upper[1] < 1.5 * upper[0];
  const heights = roots.map(([, im]) => im).filter((im) => !narrow || im > 0);
  const [left, right] = extent([0, ...roots.map(([re]) => re)]);
  const reach = extent(heights);
  return {
    x: { title: "Real part", unit: "Hz", range: padded([left, right], 0.2), zero: true },
    y: { title: narrow ? "Imaginary part, upper half" : "Imaginary part", unit: "Hz", range: padded(reach[1] > reach[0] ? reach : [reach[0] + left, reach[0] - left], 0.12), zero: true },
    series,
    plane: true,
  };
}

export const VIEWS = {
  gain: { label: "Gain", build: gain },
  passband: { label: "Passband", build: passband },
  delay: { label: "Delay", build: described("delay") },
  step: { label: "Step", build: described("step") },
  port: { label: "Return loss", build: described("port") },
  poles: { label: "Poles", build: poles },
};
