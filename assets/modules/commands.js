// Buttons that the browser handles itself: undo, pinning, sharing and the theme.

import { play } from "./clock.js";
import { showControls } from "./controls.js";
import { skipTo } from "./focus.js";
import { act, refresh } from "./gate.js";
import { copyLink } from "./link.js";
import { alert, say } from "./messages.js";
import { isNews, read, setAttribute } from "./props.js";
import { replaceScenario, same, state, travel } from "./state.js";
import { openGroup, openView } from "./tabs.js";

const byId = (id) => document.getElementById(id);

function setTheme(theme) {
  if (theme) document.documentElement.dataset.theme = theme;
}

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const theme = (document.documentElement.dataset.theme ?? system) === "dark" ? "light" : "dark";
  setTheme(theme);
  localStorage.setItem("epilexis-theme", theme);
}

const COMMANDS = {
  undo: () => travel("past", "future"),
  redo: () => travel("future", "past"),
  reset: () => state.opened && replaceScenario(state.opened),
  pin() {
    state.pinned = state.good;
    say("Pinned. It stays as a ghost line, and Compare shows what a change does.");
  },
  unpin: () => (state.pinned = null),
  share: copyLink,
  theme: switchTheme,
  stop: () => (state.paused = !state.paused),
};

function run(name) {
  if (!state.scenario) return;
  COMMANDS[name]();
  showControls();
  showCommands();
  refresh();
}

export function showCommands() {
  // A button that is truly disabled would drop the keyboard's focus.
  setAttribute(byId("undo"), "aria-disabled", !state.past.length);
  setAttribute(byId("redo"), "aria-disabled", !state.future.length);
  setAttribute(byId("reset"), "aria-disabled", same(state.opened, state.scenario));
  byId("unpin").toggleAttribute("hidden", !state.pinned);
}

/** dcc leaves a list open when its present choice is picked again. */
function closeList(option) {
  option.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape", bubbles: true }));
}

function clicked(event) {
  const { target } = event;
  if (target.dataset?.skip) {
    event.preventDefault(); // the address after the # belongs to the scenario
    return skipTo(target.dataset.skip);
  }
  const repeated = target.closest?.(".dash-dropdown-content [aria-selected=true]");
  if (repeated) closeList(repeated);
  const button = target.closest?.("button");
  const { command, view, group, action, value } = button?.dataset ?? {};
  if (command) run(command);
  else if (view) openView(view);
  else if (group) openGroup(group);
  else if (action) act(action, JSON.parse(value));
  else if (button?.dataset.play) play(button);
}

function pressed(event) {
  const undoKey = (event.ctrlKey || event.metaKey) && event.key?.toLowerCase() === "z";
  if (!undoKey || event.target.matches("textarea, input[type=text], input:not([type])")) return;
  event.preventDefault();
  run(event.shiftKey ? "redo" : "undo");
}

/** Refuse a huge file before the browser reads it. */
function chosen(event) {
  const file = (event.dataTransfer ?? event.target).files?.[0];
  if (!(file?.size > state.settings.largestFile)) return;
  event.stopImmediatePropagation();
  event.preventDefault();
  event.target.value = "";
  alert({ reason: `${file.name} is too large: the limit is ${state.settings.largestFile / 1e6} MB.` });
}

/** See `entries` in components/ui/widgets.py. */
function gather({ target }) {
  const store = target.closest?.("[data-gather]")?.dataset.gather;
  if (!store) return;
  window.dash_clientside.set_props(store, { data: { ...read(store, "data"), [target.id]: target.value } });
}

/** See components/views/programme/rows.py. */
function edited({ target }) {
  const action = target.closest?.("[data-edit]")?.dataset.edit;
  if (!action) return;
  isNews(`${target.id}.value`, target.value); // so that the reply's text replaces it, even if refused
  act(action, { id: target.id, text: target.value });
}

export function watchCommands() {
  try {
    setTheme(localStorage.getItem("epilexis-theme"));
  } catch {
    // Storage is blocked, so the system's theme stands.
  }
  document.addEventListener("click", clicked);
  document.addEventListener("keydown", pressed);
  document.addEventListener("change", gather);
  document.addEventListener("change", edited);
  for (const type of ["change", "drop"]) window.addEventListener(type, chosen, true);
}
