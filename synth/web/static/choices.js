// Families, orders and topologies side by side.
import { stream } from "./api.js";
import { byId, make, percent, row, table } from "./dom.js";

const HEADINGS = ["Family", "Order", "Topology", "Parts", "Op-amps", "Spec", "Yield", "On the bench", "Relative cost", ""];

function choiceRow(choice, onTake) {
  const { family, order, topology, parts, opamps, cost } = choice;
  const verdict = make("span", { className: choice.meets_spec ? "good" : "bad" }, choice.meets_spec ? "meets" : "misses");
  const take = make("button", { ariaLabel: `Take ${family}, order ${order}, ${topology}`, onclick: () => onTake(choice.spec) }, "Take");
  return row([family, order, topology, parts, opamps || "–", verdict, percent(choice.yield), percent(choice.bench_yield), Math.round(cost), take]);
}

export function createChoices(page, onTake) {
  let work = new AbortController();
  const say = (text) => (byId("choices-line").textContent = text);

  function clear() {
    work.abort();
    byId("choices").replaceChildren();
    byId("comparison").hidden = true;
  }

  async function compare(spec) {
    clear();
    const { signal } = (work = new AbortController());
    const body = byId("choices").appendChild(table(HEADINGS, [])).tBodies[0];
    say("Designing each choice…");
    byId("comparison").hidden = false;
    byId("comparison").scrollIntoView({ block: "nearest" });
    try {
      for await (const message of stream("choices", { spec, page }, signal)) {
        if (message.row) body.append(choiceRow(message.row, onTake));
      }
      say("The first is the spec as it stands. A plain part costs about 1.");
    } catch (error) {
      if (!signal.aborted) say(error.message);
    }
  }

  byId("close-choices").onclick = clear;
  return { clear, compare };
}
