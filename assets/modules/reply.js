// Putting a reply from the server on screen.

import { adoptChoices, noteDefaults } from "./choices.js";
import { showCommands } from "./commands.js";
import { rebuildControls, showControls } from "./controls.js";
import { showCurves } from "./curves.js";
import { save } from "./downloads.js";
import { followReply } from "./editor.js";
import { act, refresh } from "./gate.js";
import { adoptLesson, showLesson } from "./lessons.js";
import { leaveView, showLink } from "./link.js";
import { alert, say, showErrors, showStatus } from "./messages.js";
import { draw } from "./plots.js";
import { setAttribute, write } from "./props.js";
import { replaceScenario, same, state } from "./state.js";
import { showSummary } from "./summary.js";
import { showTabs } from "./tabs.js";
import { adoptNumbers } from "./typed.js";

const PARTLY_SHOWN = "Part of the page could not be updated, and may be stale. Reload it.";

let draft = null; // the request whose draft is on screen, if that draft reaches the horizon

export function showFailure(reason) {
  showErrors({ field: "", reason });
}

function adopt(reply, request) {
  adoptLesson(reply, request);
  adoptNumbers(reply.numbers, request.scenario);
  if (reply.scenario) {
    replaceScenario(reply.scenario);
    if (reply.opened) Object.assign(state, { opened: reply.scenario, openings: state.openings + 1 });
    if (reply.opened && request.scenario === null) state.past = [];
  }
  if (reply.valid) state.good = reply.scenario ?? request.scenario;
  state.invalid = !reply.valid;
  if (reply.memory) state.memory[request.view] = reply.memory;
  if (reply.views) state.views = reply.views;
  if (reply.view && state.view === request.view && reply.view !== state.view) {
    if (request.action && reply.views.includes(state.view)) leaveView(reply.view);
    state.view = reply.view;
  }
  const layout = reply.updates?.[`view-${reply.view}`];
  if (layout) state.mounted = [...state.mounted, reply.view];
  noteDefaults(layout?.children);
  if ("pinned" in reply) state.pinned = reply.pinned;
}

/** Whether to leave a whole draft on screen, while the full result has come only part of the way. */
function keepsDraft(reply, request) {
  const subject = ({ scenario, view, options }) => [scenario, view, options];
  const partial = reply.partial && !reply.scenario;
  if (!request.draft && partial && draft && same(subject(draft), subject(request))) return true;
  draft = reply.draft && !partial ? request : null;
  return false;
}

/** Ask again for an action whose work takes several slices. Stop, or a change, ends it. */
function repeat({ action, value, scenario }) {
  if (!state.paused && same(scenario, state.scenario)) act(action, value);
  else say("Stopped, so nothing was saved.");
}

/** `latest` is false when the user has changed something since the request left. */
export function show(reply, request, { latest, gesture }) {
  let complete = true;
  // A part that fails must not leave the others showing an earlier result.
  function attempt(part, ...values) {
    try {
      part(...values);
    } catch (error) {
      complete = false;
      console.error(error);
    }
  }

  adopt(reply, request);
  attempt(showTabs);
  const kept = keepsDraft(reply, request);
  const about = { gesture: reply.scenario ? state.gesture : gesture, draft: Boolean(reply.draft), whole: !reply.partial };
  let figures = 0;
  function update(id, { figure, ...properties }) {
    if (figure && !kept) draw(id, figure, { ...about, leading: !figures++ });
    write(id, properties);
  }
  for (const [id, properties] of Object.entries(reply.updates ?? {})) attempt(update, id, properties);
  if (reply.updates) setAttribute(document.body, "data-draft", kept || about.draft);
  if (reply.updates && !reply.again) attempt(adoptChoices, reply.view, reply.updates);
  if (reply.curves) state.curves = reply.curves;
  if (reply.controls) attempt(rebuildControls, reply.controls, reply.structure);
  if (reply.updates) attempt(showSummary, reply);
  state.highlight = reply.highlight;
  attempt(showLesson, reply, request);
  attempt(showControls);
  attempt(showCurves);
  attempt(followReply, reply, request);
  attempt(showCommands);
  attempt(showErrors, reply.error, reply.refusal);
  attempt(showStatus, request.draft ? {} : reply);
  if (reply.refusal && reply.refusal.field !== "R0") attempt(alert, reply.refusal);
  else if (request.action) attempt(alert, null);
  if (reply.message) attempt(say, reply.message);
  if (reply.download) attempt(save, reply.download.name, reply.download.text);
  if (reply.repeat) attempt(repeat, request);
  if (request.action === "link") state.keepAddress = Boolean(reply.refusal);
  if (reply.valid && latest && !request.draft) attempt(showLink, reply);
  if (!complete) alert({ reason: PARTLY_SHOWN });
  // Without a last valid scenario to go by, the server could not draw a view opened just now.
  if (!reply.updates && !request.good && state.good && reply.error?.field) refresh();
}
