// A lesson under way: its slider, the focus, its place in the address, and the reader's own
// scenario, which waits until the lesson is left. See components/panels/lesson_guide.py.

import { showControls } from "./controls.js";
import { refresh } from "./gate.js";
import { say } from "./messages.js";
import { schedule } from "./plots.js";
import { element, setAttribute } from "./props.js";
import { replaceScenario, same, setValue, state, valueAt } from "./state.js";

const byId = (id) => document.getElementById(id);

let slider = null; // `path`, `label`, and `stops` as [value, text]

/** An address names a place as "threshold.2", with steps counted from 1. */
export const placeText = ({ name, step }) => `${name}.${step + 1}`;

export function placeIn(text) {
  const [name, step = 1] = text.split(".");
  return { name, step: Number(step) - 1 };
}

/** Keep the present scenario for when the lesson ends, unless an earlier one is waiting. */
export function setAside() {
  state.aside ??= state.scenario && { scenario: state.scenario, opened: state.opened };
  say(""); // a remark on the last scenario would mislead now
}

/** Bring back the scenario that was set aside, or with `keep` make it the step to undo. */
function leave(keep) {
  const { aside, scenario } = state;
  state.aside = null;
  if (!aside || same(aside.scenario, scenario)) return;
  replaceScenario(aside.scenario);
  if (keep) {
    replaceScenario(scenario);
    return say("Undo brings back the scenario that you had before the lesson.");
  }
  Object.assign(state, { opened: aside.opened, openings: state.openings + 1 });
  say("The scenario that you had before the lesson is back.");
  refresh();
}

/** Call this before the reply's scenario replaces the reader's. */
export function adoptLesson(reply, request) {
  if (!("lesson" in reply)) return;
  if (reply.lesson && !state.lesson) setAside();
  state.lesson = reply.lesson;
  if (!reply.lesson && request.action === "lesson") leave(request.value === "keep");
}

function slid({ target }) {
  const [value, text] = slider.stops[target.value];
  setValue(slider.path, value);
  showValue(target, text);
  refresh();
  showControls();
}

function showValue(input, text) {
  setAttribute(input, "style", `--filled: ${input.value / input.max}`);
  setAttribute(input, "aria-valuetext", text);
  byId("lesson-value").textContent = text;
}

function showSlider() {
  const holder = byId("lesson-slider");
  holder.hidden = !slider;
  if (!slider) return;
  if (!holder.firstChild) {
    const input = element("input", { id: "lesson-range", type: "range", "data-named": "" });
    input.addEventListener("input", slid);
    const ends = element("div", { id: "lesson-ends", class: "note", "aria-hidden": true });
    const name = element("label", { for: input.id });
    holder.append(name, element("b", { id: "lesson-value" }), element("div", { class: "range" }, input), ends);
  }
  if (state.dragging) return;
  const { stops, label, path, text } = slider;
  const [input, value] = [byId("lesson-range"), valueAt(path)];
  const gaps = stops.map(([stop]) => Math.abs(stop - value));
  input.max = stops.length - 1;
  input.value = gaps.indexOf(Math.min(...gaps));
  holder.firstChild.textContent = label;
  byId("lesson-ends").replaceChildren(element("span", {}, stops[0][1]), element("span", {}, stops.at(-1)[1]));
  showValue(input, stops[input.value][0] === value ? stops[input.value][1] : text);
}

/** The part that the reader needs next, after a button that is now gone. */
function nextInHand(left) {
  const { lesson } = state;
  if (!lesson) return state.view === "lessons" ? byId(`lesson-${left?.name}`) : document.querySelector("nav [aria-current=true]");
  if (lesson.explained) return byId("lesson-answer");
  return byId(lesson.guess === null ? "lesson-question" : "lesson-range");
}

export function showLesson(reply, request) {
  const mode = !state.lesson ? "none" : state.view === "lessons" ? "open" : "elsewhere";
  if (document.body.dataset.lesson !== mode) {
    document.body.dataset.lesson = mode;
    schedule();
  }
  if (reply.updates) slider = reply.lesson_slider ?? null;
  showSlider();
  if (request.action !== "lesson" || reply.refusal) return;
  if (state.lesson?.guess === null) for (const part of [window, byId("lesson").parentElement]) part.scrollTo(0, 0);
  nextInHand(request.lesson)?.focus();
}
