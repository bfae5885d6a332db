// The top of the page, from components/panels/summary.py.

import { element, setAttribute } from "./props.js";
import { state } from "./state.js";

const byId = (id) => document.getElementById(id);
const span = (name, ...children) => element("span", { class: name }, ...children);
const shown = new Map();

/** Build a part anew only if its data has changed. */
function fill(id, data, build) {
  const text = JSON.stringify(data);
  if (shown.get(id) !== text) byId(id).replaceChildren(...build(data));
  shown.set(id, text);
}

function reading({ name, symbol, label, meaning, text, value }) {
  return element(
    "div",
    { class: "reading", id: `${symbol ? "threshold" : "burden"}-${name}`, "data-value": value, title: meaning ?? label },
    span("figure", ...(symbol ? [element("i", {}, symbol), " "] : []), element("b", {}, text)),
    span("caption", label),
  );
}

const group = ([when, readings]) => [span("when caption", when), ...readings.map(reading)];

function description({ name, setting }) {
  byId("description").title = [name, ...setting].join(" · ");
  return [element("b", {}, name), ...setting.map((part) => span("setting", `\u00a0· ${part}`))];
}

/** What a reply lacks stays on screen, and is marked as stale. */
export function showSummary(reply) {
  if (reply.description) fill("description", (state.description = reply.description), description);
  const { readings, when, why, outlook } = reply.summary ?? {};
  if (why) setAttribute(byId("why"), "data-view", why);
  if (readings) fill("readings", [when, readings], group);
  if (outlook) {
    fill("burden", [outlook.when, outlook.numbers], group);
    fill("verdict-title", outlook.title, (text) => [text]);
    setAttribute(byId("verdict"), "data-fate", outlook.fate);
  }
  const stale = byId("verdict-title").textContent ? "Before this change; updating…" : "Working it out…";
  fill("verdict-detail", outlook?.detail ?? (reply.error ? "Not for these values." : stale), (text) => [text]);
  setAttribute(byId("summary"), "data-outlook", outlook ? "current" : "stale");
}
