// Buttons that the browser handles itself: tabs, undo, pinning, sharing, play and the theme.

import { showControls } from "./controls.js";
import { act, busy, refresh } from "./gate.js";
import { copyLink } from "./link.js";
import { alert, say } from "./messages.js";
import { all, read } from "./props.js";
import { replaceScenario, same, state, travel } from "./state.js";

const PLAY_STEP = 60; // ms, at least, between frames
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
    say("Pinned. Change something, then open Compare.");
  },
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
  byId("undo").disabled = !state.past.length;
  byId("redo").disabled = !state.future.length;
  byId("reset").disabled = same(state.opened, state.scenario);
}

export function showTabs() {
  const { views } = state.settings;
  const { group } = views[state.view];
  const siblings = state.views.filter((id) => views[id].group === group);
  for (const tab of all("nav [data-group]")) tab.setAttribute("aria-current", tab.dataset.group === group);
  for (const tab of all("nav [data-view]")) {
    tab.hidden = siblings.length < 2 || !siblings.includes(tab.dataset.view);
    tab.setAttribute("aria-current", tab.dataset.view === state.view);
  }
  for (const id in views) byId(`view-${id}`).dataset.open = id === state.view;
}

function openView(id) {
  if (!id) return;
  state.view = id;
  alert(null);
  showTabs();
  refresh();
}

let playing = null;

function play(button) {
  const again = playing?.button === button;
  if (playing) {
    clearInterval(playing.timer);
    playing.button.textContent = "Play";
    playing.button.setAttribute("aria-pressed", false);
    playing = null;
  }
  if (again) return;
  const id = button.dataset.play;
  const move = (value) => window.dash_clientside.set_props(id, { value });
  if (read(id, "value") === read(id, "max")) move(0);
  const step = () => {
    if (read(id, "value") >= read(id, "max") || !button.offsetParent) play(button);
    else if (!busy()) move(read(id, "value") + 1);
  };
  playing = { button, timer: setInterval(step, PLAY_STEP) };
  button.textContent = "Pause";
  button.setAttribute("aria-pressed", true);
}

/** dcc leaves a list open when its present choice is picked again. */
function closeList(option) {
  option.dispatchEvent(new KeyboardEvent("keydown", { key: "Escape", bubbles: true }));
}

function clicked({ target }) {
  const repeated = target.closest?.(".dash-dropdown-content [aria-selected=true]");
  if (repeated) closeList(repeated);
  const button = target.closest?.("button");
  const { command, view, group, action, value } = button?.dataset ?? {};
  if (command) run(command);
  else if (view) openView(view);
  else if (group) openView(state.views.find((id) => state.settings.views[id].group === group));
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

export function watchCommands() {
  try {
    setTheme(localStorage.getItem("epilexis-theme"));
  } catch {
    // Storage is blocked, so the system's theme stands.
  }
  document.addEventListener("click", clicked);
  document.addEventListener("keydown", pressed);
  document.addEventListener("change", gather);
  for (const type of ["change", "drop"]) window.addEventListener(type, chosen, true);
}
