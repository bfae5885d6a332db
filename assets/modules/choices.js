// The choices made in a view: what its controls hold, how a figure is zoomed, and so on.
// A choice is named "id" for a control's value, or "id.property". See `View` in context.py.

import { isNews, read, write } from "./props.js";
import { same, state } from "./state.js";

const LONGEST_SHARED = 120; // characters of JSON; anything longer is somebody's data, not a choice
const KEPT_BY_SCRIPTS = /\.(zoom|cohort)$/;

const defaults = new Map(); // by control, as its view's layout has them
let offered = {}; // by a link, for controls that may not yet have their lists

function namesOf(view) {
  const { options, local } = state.settings.views[view];
  return [...options, ...local];
}

export function chosen(name) {
  if (KEPT_BY_SCRIPTS.test(name)) return state.marks[name] ?? null;
  const [id, property = "value"] = name.split(".");
  return read(id, property) ?? null;
}

/** Whether a control can take this value from a link, which anyone may have edited. */
function fits(id, value) {
  const usual = defaults.get(id);
  const listed = (each) => read(id, "options")?.some((option) => option.value === each);
  if (Array.isArray(usual)) return Array.isArray(value) && value.every(listed);
  if (typeof usual === "number") return typeof value === "number" && value >= read(id, "min") && value <= read(id, "max");
  // A list that depends on the scenario is the server's to check.
  return typeof value === "string" && (usual === null || !read(id, "options") || listed(value));
}

/** What the server needs to draw a view. */
export function optionsOf(view) {
  const names = state.mounted.includes(view) ? state.settings.views[view].options : [];
  const value = (name) => (name in offered && fits(name, offered[name]) ? offered[name] : chosen(name));
  return Object.fromEntries(names.map((name) => [name, value(name)]));
}

/** Note what the controls of a layout start with. */
export function noteDefaults(node) {
  if (Array.isArray(node)) return node.forEach(noteDefaults);
  if (!node?.props) return;
  const { id, value = null } = node.props;
  if (typeof id === "string") {
    defaults.set(id, value);
    isNews(`${id}.value`, value); // Dash will report it, though nobody has changed it
  }
  noteDefaults(node.props.children);
}

const usualOf = (id) => defaults.get(id) ?? read(id, "options")?.[0]?.value ?? null;

/** The choices that differ from a fresh view's, for a link. */
export function unusualChoices(view) {
  const names = state.mounted.includes(view) ? namesOf(view) : [];
  const shared = names.filter((name) => KEPT_BY_SCRIPTS.test(name) || !name.includes("."));
  const unusual = (name, value) =>
    value !== null && !same(value, usualOf(name)) && JSON.stringify(value).length <= LONGEST_SHARED;
  return Object.fromEntries(shared.map((name) => [name, chosen(name)]).filter((each) => unusual(...each)));
}

/** Take a link's choices for a view, in place of those made so far. */
export function offerChoices(view, choices) {
  offered = {};
  for (const name of Object.keys(unusualChoices(view))) offered[name] = usualOf(name);
  for (const name of namesOf(view)) {
    if (Object.hasOwn(choices, name)) offered[name] = choices[name];
    if (!KEPT_BY_SCRIPTS.test(name)) continue;
    state.marks[name] = offered[name] ?? null;
    delete offered[name];
  }
}

/** Put a link's choices into the controls of a view that the server has just drawn with them. */
export function adoptChoices(view, updates) {
  for (const name of namesOf(view).filter((each) => each in offered)) {
    if (fits(name, offered[name]) && !("value" in (updates[name] ?? {}))) write(name, { value: offered[name] });
    delete offered[name];
  }
}
