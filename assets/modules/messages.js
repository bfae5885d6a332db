// Errors, warnings, progress and passing remarks.

import { all, element, setAttribute } from "./props.js";
import { state } from "./state.js";

const REMARK_LASTS = 6000;
const byId = (id) => document.getElementById(id);
const sentence = (failure) => failure.sentence ?? failure.reason; // see components/ui/errors.py

let lines = { error: "", remark: "", warnings: [] };
let timer = null;

function redraw() {
  const parts = [
    ["failure", lines.error],
    ["remark", lines.remark],
    ...(lines.error ? [] : lines.warnings.map((text) => ["warning", text])),
  ].filter(([, text]) => text);
  const status = byId("status");
  if (status.textContent === parts.map(([, text]) => text).join("")) return;
  status.replaceChildren(...parts.map(([kind, text]) => element("p", { class: kind }, text)));
  if (lines.remark) status.style.setProperty("--foot", `${byId("status-bar").offsetHeight}px`); // it floats above the warnings
}

export function say(text) {
  lines.remark = text;
  redraw();
  clearTimeout(timer);
  if (text) timer = setTimeout(() => say(""), REMARK_LASTS + 40 * text.length);
}

/** A remark is about the last thing done, so it gives way to the next, once the control has heard of that. */
export function watchRemarks() {
  for (const type of ["pointerdown", "input"]) window.addEventListener(type, () => lines.remark && say(""));
}

/** Something that was asked for and not done. It stays until dismissed, or the next action. */
export function alert(refusal) {
  if (!refusal) return byId("alert").replaceChildren();
  const dismiss = element("button", {}, "Dismiss");
  dismiss.onclick = () => alert(null);
  byId("alert").replaceChildren(element("p", {}, sentence(refusal)), dismiss);
}

/** Explain each failure beside its control; an `error` also marks the results as stale. */
export function showErrors(error, refusal) {
  for (const control of all("[data-field]")) {
    const field = control.dataset.field;
    const own = [error, refusal].find((each) => `${each?.field}.`.startsWith(`${field}.`));
    const text = own?.reason ?? "";
    const slot = control.querySelector(".error");
    const shown = text.charAt(0).toUpperCase() + text.slice(1);
    if (slot.textContent === shown) continue;
    slot.textContent = shown;
    for (const box of all(".dial input", control)) box.setAttribute("aria-invalid", Boolean(own));
  }
  setAttribute(document.body, "data-stale", Boolean(error));
  lines.error = error ? `Stale: showing the last good result. ${sentence(error)}` : "";
  redraw();
}

export function showStatus({ progress, warnings }) {
  lines.warnings = [...new Set(warnings ?? [])];
  if (progress !== undefined && state.paused) lines.warnings.unshift("Stopped before the end.");
  // A line that comes or goes in the middle of a drag must not resize the figures.
  const bar = byId("status-bar");
  bar.style.height = state.dragging ? bar.style.height || `${bar.offsetHeight}px` : "";
  setAttribute(byId("running"), "data-on", progress !== undefined);
  if (progress !== undefined) {
    byId("progress").value = progress;
    byId("stop").textContent = state.paused ? "Resume" : "Stop";
  }
  redraw();
}
