// One request in flight, then the latest state. Dash drops the reply to any request that a newer
// one has overtaken, so without this gate a drag would paint nothing.
//
// Streaming is the same loop: while a reply reports progress, ask again. A change, Stop or a
// closed tab therefore ends the work on the server after the slice under way.

import { read } from "./props.js";
import { same, state } from "./state.js";

const PATIENCE = 60000; // ms before a silent server counts as gone
const RETRY_FIRST = 300;
const RETRY_LONGEST = 3000;
const MOST_ACTION_TRIES = 3;

let page = null; // what to call with a reply, and with news of the connection
let flight = null;
let serial = 0;
let changed = false;
let unfinished = false;
let failures = 0;
let timer = null;
const actions = [];

export const busy = () => Boolean(flight || changed || actions.length);

export function refresh() {
  changed = true;
  send();
}

export function act(name, value, view = state.view) {
  actions.push({ name, value, view, tries: 0 });
  state.paused = false;
  send();
}

function optionsOf(view) {
  const names = state.mounted.includes(view) ? state.settings.views[view].options : [];
  return Object.fromEntries(
    names.map((name) => [name, read(name.split(".")[0], name.split(".")[1] ?? "value") ?? null]),
  );
}

function send() {
  const wanted = changed || actions.length || (unfinished && !state.paused);
  document.body.dataset.busy = Boolean(flight || wanted);
  if (flight || !wanted) return;
  const action = actions.shift();
  const view = action?.view ?? state.view;
  const { scenario, good, pinned, mounted, editing, structure, lesson, paused } = state;
  const request = {
    serial: ++serial,
    scenario,
    good: same(good, scenario) || !state.invalid ? null : good,
    view,
    options: optionsOf(view),
    memory: state.memory[view] ?? {},
    continuing: !changed && !action,
    ...{ pinned, mounted, editing, structure, lesson, paused },
    ...(action && { action: action.name, value: action.value }),
  };
  flight = { request, action };
  changed = view !== state.view;
  clearTimeout(timer);
  timer = setTimeout(() => failed("The server has not answered for a minute."), PATIENCE);
  window.dash_clientside.set_props("request", { data: request });
}

export function receive(reply) {
  if (!flight || reply?.serial !== flight.request.serial) return;
  clearTimeout(timer);
  failures = 0;
  unfinished = reply.progress !== undefined;
  changed ||= Boolean(reply.again);
  const { request } = flight;
  try {
    page.show(reply, request, !changed && !actions.length);
  } finally {
    // Let the browser paint before the next reply can claim it again. A hidden tab never paints.
    const release = () => {
      if (flight?.request !== request) return;
      flight = null;
      send();
    };
    requestAnimationFrame(() => setTimeout(release));
    timer = setTimeout(release, 500);
  }
}

/** `final` is for a request that would only fail again. */
function failed(reason, final = false) {
  if (!flight) return;
  const { action } = flight;
  const again = action && !final && (action.name === "link" || ++action.tries < MOST_ACTION_TRIES);
  if (again) actions.unshift(action);
  page.showProgress({ failure: final ? reason : `${reason} Your settings are kept; trying again…` });
  clearTimeout(timer);
  timer = setTimeout(
    () => {
      flight = null;
      changed ||= !final;
      unfinished = false;
      send();
    },
    final ? 0 : Math.min(RETRY_FIRST * 2 ** failures++, RETRY_LONGEST),
  );
}

/** Dash tells a page nothing when a callback's request fails, so listen in on `fetch`. */
export function watchNetwork(handlers) {
  page = handlers;
  const fetch = window.fetch;
  window.fetch = async (address, ...rest) => {
    if (!String(address).includes("_dash-update-component")) return fetch(address, ...rest);
    const mine = flight;
    const report = (...why) => flight === mine && failed(...why);
    try {
      const response = await fetch(address, ...rest);
      // Read it here, so that a reply cut off halfway is a failure like any other.
      const body = await response.blob();
      if (response.ok) return new Response(response.status === 204 ? null : body, response);
      if (response.status === 413) report("That is too large for the server. Use a smaller file.", true);
      else if (response.status === 401) report("The server wants the password again. Reload.", true);
      else report(`The server answered with error ${response.status}.`);
    } catch {
      report("The server cannot be reached.");
    }
    return new Response(null, { status: 204 }); // to Dash: nothing to update
  };
}
