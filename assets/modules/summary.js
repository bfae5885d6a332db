// The thresholds and the verdicts, from components/panels/summary.py.

import { element } from "./props.js";

const span = (name, ...children) => element("span", { class: name }, ...children);

function reading({ name, symbol, label, text, value }) {
  return element(
    "div",
    { class: "reading", id: `threshold-${name}`, "data-value": value },
    span("figure", element("i", {}, symbol), " ", element("b", {}, text)),
    span("caption", label),
  );
}

function verdict({ title, stability, sign, detail }) {
  const word = stability[0].toUpperCase() + stability.slice(1);
  const badge = span(`badge ${stability}`, element("span", { "aria-hidden": true }, sign), ` ${word}`);
  return element(
    "div",
    { class: "verdict", "data-stability": stability },
    span("heading", badge, " ", title),
    span("caption", detail),
  );
}

/** With no summary, the last one stays, and is marked as stale with the rest. */
export function showSummary(summary) {
  if (!summary) return;
  const { readings, verdicts, remark } = summary;
  const waiting = element("div", { class: "verdict" }, span("caption", "Finding the equilibria…"));
  document
    .getElementById("summary")
    .replaceChildren(
      ...readings.map(reading),
      ...(verdicts?.map(verdict) ?? [waiting]),
      ...(remark ? [element("p", { class: "caption remark" }, remark)] : []),
    );
}
