// All that one tab knows. The server keeps nothing about it.

const GESTURE_GAP = 1000; // ms after which a change to the same value is a new step to undo
const MOST_UNDOS = 200;

export const state = {
  settings: null,
  scenario: null, // as the user has it, perhaps invalid
  good: null, // the last valid one
  opened: null, // what Reset returns to
  pinned: null,
  view: "heatmap",
  views: [], // those that suit the model
  mounted: [],
  memory: {}, // by view
  marks: {}, // zooms and other choices that are made on a figure, by "id.kind"
  editing: "", // the path of the curve whose editor is open
  structure: "",
  curves: {},
  description: null, // the scenario in words, for the summary and for exported figures
  lesson: null, // the reader's place in one
  aside: null, // `scenario` and `opened` as they were before the lesson
  highlight: null, // the path of the slider that the lesson names
  invalid: false,
  keepAddress: false, // while the address holds a link that would not open
  restore: null, // the focus to give back once a new side panel is built
  paused: false,
  playing: null, // the id of the year slider that is being played
  dragging: false, // a pointer or a held key is changing the scenario
  gesture: 0, // counts changes of the scenario; a whole drag is one
  openings: 0, // counts the scenarios that were opened
  past: [],
  future: [],
};

let last = { path: null, time: 0 };
let pressed = false;
document.addEventListener("pointerdown", () => ((pressed = true), (last.path = null)), true);
document.addEventListener("keydown", (event) => (pressed ||= event.repeat), true);
for (const type of ["pointerup", "pointercancel", "keyup"]) {
  document.addEventListener(type, () => (pressed = false), true);
}

export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export const valueAt = (path) => path.split(".").reduce((at, key) => at?.[key], state.scenario);

/** Changes along one `path` in one gesture are one step to undo. */
export function replaceScenario(scenario, path = null) {
  if (same(scenario, state.scenario)) return;
  const sameGesture = path && path === last.path && (pressed || Date.now() - last.time < GESTURE_GAP);
  if (state.scenario && !sameGesture) state.past = [...state.past.slice(-MOST_UNDOS), state.scenario];
  if (!sameGesture) state.gesture++;
  if (path && pressed) state.dragging = true;
  last = { path, time: Date.now() };
  Object.assign(state, { scenario, future: [], paused: false });
}

/** False if the scenario has no such place, as when a control outlives its curve's shape. */
export function setValue(path, value, gesture = path) {
  const scenario = structuredClone(state.scenario);
  const keys = path.split(".");
  const parent = keys.slice(0, -1).reduce((at, key) => at?.[key], scenario);
  if (!parent || typeof parent !== "object") return false;
  parent[keys.at(-1)] = value;
  replaceScenario(scenario, gesture);
  return true;
}

export function travel(from, to) {
  if (!state[from].length) return;
  state[to].push(state.scenario);
  state.scenario = state[from].pop();
  state.paused = false;
  state.gesture++;
  last.path = null;
}
