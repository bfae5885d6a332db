// One request in flight, then the latest state. Requests go straight to the Dash callback's
// address: by way of Dash's store, each would cost two passes over every component.
//
// Streaming is the same loop: while a reply reports progress, ask again. A change, Stop or a
// closed tab therefore ends the work on the server after the slice under way.
//
// While the hand moves, requests ask for drafts. When it rests or lets go, the full result follows.

import { optionsOf } from "./choices.js";
import { same, state } from "./state.js";
import { typedBoxes } from "./typed.js";

const PATIENCE = 60000; // ms before a silent server counts as gone
const RETRY_FIRST = 300;
const RETRY_LONGEST = 3000;
const MOST_ACTION_TRIES = 3;
const REST = 300; // ms without a move, after which a draft is replaced although the hand holds on
const FINAL_FAILURES = {
  401: "The server wants the password again. Reload.",
  413: "That is too large for the server. Use a smaller file.",
};

let page = null; // what to call with a reply, and with news of the connection
let flying = false;
let serial = 0;
let changed = false;
let unfinished = false;
let resting = null; // the timer that will ask for the full result
let failures = 0;
const actions = [];

export const busy = () => Boolean(flying || changed || resting || actions.length);
const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Wait until the browser has painted, or a while in a hidden tab, which never paints. */
const painted = () =>
  Promise.race([new Promise((done) => requestAnimationFrame(() => setTimeout(done))), pause(500)]);

export function refresh() {
  changed = true;
  send();
}

export function act(name, value, view = state.view) {
  actions.push({ name, value, view, tries: 0 });
  state.paused = false;
  send();
}

function nextRequest(action) {
  const view = action?.view ?? state.view;
  const { scenario, good, pinned, mounted, editing, structure, lesson, paused, dragging } = state;
  return {
    serial: ++serial,
    scenario,
    good: same(good, scenario) || !state.invalid ? null : good,
    typed: typedBoxes(),
    view,
    options: optionsOf(view),
    memory: state.memory[view] ?? {},
    continuing: !changed && !action,
    draft: dragging && changed && !action,
    ...{ pinned, mounted, editing, structure, lesson, paused, dragging },
    ...(action && { action: action.name, value: action.value }),
  };
}

/** Post a request in Dash's envelope. Gives `{reply}`, or `{failure, final}`. */
async function post(request) {
  const prefix = JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix;
  const envelope = {
    output: "reply.data",
    outputs: { id: "reply", property: "data" },
    inputs: [{ id: "request", property: "data", value: request }],
    changedPropIds: ["request.data"],
    version: state.settings.version,
  };
  try {
    const response = await fetch(`${location.origin}${prefix}_dash-update-component`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(envelope),
      signal: AbortSignal.timeout(PATIENCE),
    });
    const { ok, status } = response;
    if (ok) return { reply: (await response.json()).response.reply.data };
    if (status in FINAL_FAILURES) return { failure: FINAL_FAILURES[status], final: true };
    return { failure: `The server answered with error ${status}.` };
  } catch (error) {
    const silent = error.name === "TimeoutError";
    return { failure: silent ? "The server has not answered for a minute." : "The server cannot be reached." };
  }
}

function afterRest() {
  resting = null;
  unfinished = true;
  send();
}

async function receive(reply, request, gesture) {
  failures = 0;
  unfinished = !request.draft && reply.progress !== undefined;
  if (request.draft) resting = setTimeout(afterRest, REST);
  changed ||= Boolean(reply.again);
  page.show(reply, request, { latest: !changed && !actions.length, gesture });
  // In a drag, the server works on the next frame while this one is painted. Otherwise, React must
  // first build whatever the reply has brought.
  if (!request.draft) await painted();
}

/** `final` is for a request that would only fail again. */
async function recover({ failure, final }, action) {
  const again = action && !final && (action.name === "link" || ++action.tries < MOST_ACTION_TRIES);
  if (again) actions.unshift(action);
  page.showFailure(final ? failure : `${failure} Your settings are kept; trying again…`);
  unfinished = false;
  if (final) return;
  await pause(Math.min(RETRY_FIRST * 2 ** failures++, RETRY_LONGEST));
  changed = true;
}

async function send() {
  const wanted = changed || actions.length || (unfinished && !state.paused);
  const busyNow = String(Boolean(flying || wanted || resting));
  if (document.body.dataset.busy !== busyNow) document.body.dataset.busy = busyNow;
  if (flying || !wanted) return;
  const action = actions.shift();
  const request = nextRequest(action);
  const { gesture } = state;
  clearTimeout(resting);
  resting = null;
  flying = true;
  changed = request.view !== state.view;
  try {
    const outcome = await post(request);
    if (outcome.reply) await receive(outcome.reply, request, gesture);
    else await recover(outcome, action);
  } finally {
    flying = false;
    send();
  }
}

function letGo() {
  if (!state.dragging) return;
  state.dragging = false;
  refresh();
}

export function connect(handlers) {
  page = handlers;
  for (const type of ["pointerup", "pointercancel", "keyup"]) document.addEventListener(type, letGo, true);
  window.addEventListener("blur", letGo);
}
