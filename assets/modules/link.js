// The address holds the scenario, after the #, so that no server or proxy limits or logs it.

import { act, refresh } from "./gate.js";
import { alert, say } from "./messages.js";
import { same, state } from "./state.js";

const TOO_LARGE = "too-large";
const SAVE_INSTEAD = "This scenario is too large for a link. Save it, and share the file.";

let current = null; // the text of the link, or null for a scenario that is too large

export function openAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [text, view] = [address.get("scenario"), address.get("view")];
  if (Object.hasOwn(state.settings.views, view)) state.view = view;
  state.pinned ??= history.state?.pinned ?? null;
  if (text === TOO_LARGE && history.state?.scenario) {
    state.scenario = state.opened = history.state.scenario; // a reload keeps what a link cannot
  } else if (text === TOO_LARGE) {
    alert({ reason: "That scenario was too large for its link, so this is not it. Ask for the file." });
    state.keepAddress = true;
  } else if (text !== null || [...address.keys()].some((key) => key !== "view")) {
    return act("link", text ?? "");
  }
  refresh();
}

export function showLink(text) {
  current = text;
  // A link that would not open stays in the address bar until the user moves on.
  if (state.keepAddress && same(state.scenario, state.opened) && !state.past.length) return;
  state.keepAddress = false;
  const view = state.view === "heatmap" ? "" : `&view=${state.view}`;
  const kept = { scenario: text ? null : state.scenario, pinned: state.pinned };
  const hash = `#scenario=${text ?? TOO_LARGE}${view}`;
  if (hash === location.hash && same(kept, history.state)) return;
  try {
    history.replaceState(kept, "", hash);
  } catch {
    setTimeout(() => current === text && showLink(text), 2000); // Safari rations these calls
  }
}

export async function copyLink() {
  if (state.invalid) return alert({ reason: "Mend the invalid value first, or undo it." });
  if (!current) return alert({ reason: SAVE_INSTEAD });
  state.keepAddress = false;
  showLink(current);
  try {
    await navigator.clipboard.writeText(location.href);
    say("Link copied. It holds the whole scenario.");
  } catch {
    say("The link is in the address bar; copy it from there.");
  }
}
