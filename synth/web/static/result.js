// The verdict, the requirements and the parts list.
import { byId, make, percent, row, table } from "./dom.js";

export function showStatus(state, words) {
  byId("status").dataset.state = state;
  const [, headline, rest] = words.match(/^([^.:]*[.:]?)(.*)$/s);
  byId("verdict").replaceChildren(make("strong", {}, headline), rest);
}

function showFigure(id, text, className = "", title = "") {
  Object.assign(byId(id), { textContent: text, className, title });
}

function partRow(part, { onPoint, onStep, onLock }) {
  const button = (name, text, ariaLabel, onclick) => make("button", { id: `${name}-${part.ref}`, ariaLabel, title: ariaLabel, onclick }, text);
  const lock = button("lock", "Lock", `Lock ${part.ref} and choose the others again`, () => onLock(part.ref));
  lock.ariaPressed = String(Boolean(part.locked));
  const buttons = [
    button("down", "−", `${part.ref}: next lower value`, () => onStep(part.ref, -1)),
    button("up", "+", `${part.ref}: next higher value`, () => onStep(part.ref, 1)),
    lock,
  ];
  const tolerance = `±${Number(part.tolerance.toPrecision(3))}%`;
  const element = row([part.ref, part.text, tolerance, buttons]);
  for (const name of ["pointerenter", "focusin"]) element.addEventListener(name, () => onPoint(part.ref));
  for (const name of ["pointerleave", "focusout"]) element.addEventListener(name, () => onPoint(null));
  return element;
}

function remarks(result) {
  const lines = (texts, className) => [texts].flat().filter(Boolean).map((text) => make("p", { className }, text));
  return [
    ...lines(result.yield_line, ""),
    ...lines(result.bench?.line, result.bench?.meets_spec === false ? "warn" : ""),
    ...lines(result.warnings, "warn"),
    ...lines(result.advice, ""),
    ...lines(result.notes, "muted"),
    ...(result.candidates ? [candidates(result.candidates)] : []),
  ];
}

function candidates([headings, ...rows]) {
  const list = table(headings, rows.map((cells) => row(cells)));
  return make("details", { id: "candidates" }, make("summary", {}, "Circuits that were weighed"), list);
}

/** The parts list's button that had the focus, which gets it back in the next list. */
let focused = null;

function keepFocus() {
  if (byId("parts").contains(document.activeElement)) focused = document.activeElement.id;
}

export function clearResult() {
  keepFocus();
  // The page keeps its length, and so its place, until the next result.
  byId("parts").style.minHeight = `${byId("parts").offsetHeight}px`;
  for (const id of ["count", "yield", "bench"]) showFigure(id, "–", "muted");
  for (const id of ["requirements", "remarks", "parts"]) byId(id).replaceChildren();
}

export function showResult(result, partActions) {
  const { bench } = result;
  const missesOnBench = bench?.meets_spec === false;
  showStatus(result.case, result.verdict);
  byId("line").textContent = result.line;
  // The circuit's order may lie above the ideal curve's, for the sake of the yield.
  showFigure("order", result.order ?? "–");
  showFigure("count", result.parts.length);
  showFigure("yield", percent(result.yield), "", result.yield_line ?? "");
  if (missesOnBench) showFigure("bench", "misses", "warn", bench.line);
  else showFigure("bench", bench && bench.yield == null ? "meets" : percent(bench?.yield), "", bench?.line ?? "");

  const [headings, ...checks] = result.requirements;
  const checkRow = (cells) => Object.assign(row(cells), { className: cells.at(-1) === "MISSED" ? "bad" : "" });
  byId("requirements").replaceChildren(table(headings, checks.map(checkRow)));
  byId("remarks").replaceChildren(...remarks(result));
  keepFocus();
  byId("parts").style.minHeight = "";
  const rows = result.parts.map((part) => partRow(part, partActions));
  byId("parts").replaceChildren(table(["Part", "Value", "Tolerance", ""], rows));
  if (focused && document.activeElement === document.body) byId(focused)?.focus({ preventScroll: true });
  focused = null;
}

export function showDiagnosis(lines) {
  byId("diagnosis").hidden = !lines;
  // The lines of its tables are indented.
  const paragraph = (line) => make("p", { className: line.startsWith(" ") ? "columns" : "" }, line);
  byId("diagnosis-lines").replaceChildren(...(lines ?? []).map(paragraph));
}
