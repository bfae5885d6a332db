// The address holds the scenario, the pinned one, the view and its choices. They come after the #,
// so that no server or proxy limits or logs them.
//
// Each view that is opened adds an entry to the browser's history. Entries of one `visit` share a
// scenario, so going back among them changes the view and keeps every edit.

import { offerChoices, unusualChoices } from "./choices.js";
import { act, refresh } from "./gate.js";
import { placeIn, placeText, setAside } from "./lessons.js";
import { alert, say } from "./messages.js";
import { same, state } from "./state.js";
import { showView } from "./tabs.js";

const FIRST_VIEW = "heatmap";
const TOO_LARGE = "too-large";
const SAVE_INSTEAD = "This scenario is too large for a link. Save it, and share the file.";
const LEAST_GAP = 400; // ms between writes to the address during Play; browsers ration them

let texts = null; // `scenario` and `pinned`, each null if it is too large for a link
let visit = null;
let timer = null;

function choicesIn(text) {
  try {
    return Object(JSON.parse(text));
  } catch {
    alert({ reason: "The view's settings in this link are damaged, so the usual ones are shown." });
    return {};
  }
}

function openAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [text, view, pinned, lesson] = ["scenario", "view", "pinned", "lesson"].map((key) => address.get(key));
  visit = history.state?.visit ?? Math.random();
  texts = null;
  if (Object.hasOwn(state.settings.views, view)) state.view = view;
  else if (text !== null) state.view = FIRST_VIEW;
  state.pinned ??= history.state?.pinned ?? null;
  state.openings++;
  offerChoices(state.view, choicesIn(address.get("choices")));
  state.aside = lesson === null ? null : (history.state?.aside ?? state.aside);
  if (lesson !== null && text === null) {
    state.view = "lessons";
    return act("lesson", placeIn(lesson));
  }
  if (lesson !== null) setAside();
  state.lesson = lesson === null ? null : placeIn(lesson);
  if (text === TOO_LARGE && history.state?.scenario) {
    state.scenario = state.opened = history.state.scenario; // a reload keeps what a link cannot
  } else if (text === TOO_LARGE) {
    alert({ reason: "That scenario was too large for its link, so this is not it. Ask for the file." });
    state.keepAddress = true;
  } else if (text !== null || [...address.keys()].some((key) => key !== "view")) {
    return act("link", { scenario: text ?? "", pinned });
  }
  refresh();
}

function hashFor(view) {
  const choices = unusualChoices(view);
  return [
    `#scenario=${texts.scenario ?? TOO_LARGE}`,
    state.pinned && texts.pinned ? `&pinned=${texts.pinned}` : "",
    view === FIRST_VIEW ? "" : `&view=${view}`,
    state.lesson ? `&lesson=${placeText(state.lesson)}` : "",
    Object.keys(choices).length ? `&choices=${encodeURIComponent(JSON.stringify(choices))}` : "",
  ].join("");
}

function entryFor(view) {
  return { visit, view, scenario: texts.scenario ? null : state.scenario, pinned: state.pinned, aside: state.aside };
}

/** A link that would not open stays in the address bar until the user moves on. */
const keepsAddress = () => !texts || (state.keepAddress && same(state.scenario, state.opened) && !state.past.length);

function writeAddress() {
  clearTimeout(timer);
  timer = null;
  if (keepsAddress()) return;
  state.keepAddress = false;
  const [entry, hash] = [entryFor(state.view), hashFor(state.view)];
  if (hash === location.hash && same(entry, history.state)) return;
  try {
    history.replaceState(entry, "", hash);
  } catch {
    timer = setTimeout(writeAddress, 2000); // Safari rations these calls
  }
}

export function showLink(reply) {
  texts = { scenario: reply.link, pinned: reply.pinned_link };
  writeAddress();
}

/** Bring the address up to date with a choice that needed no request. */
export function showChoices() {
  timer ??= setTimeout(writeAddress, LEAST_GAP);
}

/** Add an entry to the history for the view that is about to open. */
export function leaveView(next) {
  if (keepsAddress()) return;
  writeAddress();
  try {
    history.pushState(entryFor(next), "", hashFor(next));
  } catch {
    // Rationed: the view still opens, without a step for Back.
  }
}

export async function copyLink() {
  if (state.invalid) return alert({ reason: "Mend the invalid value first, or undo it." });
  if (!texts?.scenario) return alert({ reason: SAVE_INSTEAD });
  state.keepAddress = false;
  writeAddress();
  let holds = `It holds the scenario${state.pinned ? ", the pinned one" : ""} and this view.`;
  if (state.pinned && !texts.pinned) holds = "It lacks the pinned scenario, which is too large for a link.";
  try {
    await navigator.clipboard.writeText(location.href);
    say(`Link copied. ${holds}`);
  } catch {
    say(`The link is in the address bar; copy it from there. ${holds}`);
  }
}

export function watchAddress() {
  openAddress();
  window.addEventListener("popstate", (event) => {
    clearTimeout(timer);
    timer = null;
    if (event.state?.visit === visit) showView(event.state.view);
    else openAddress();
  });
}
