// Putting a reply from the server on screen.

import { showCommands, showTabs } from "./commands.js";
import { rebuildControls, showControls } from "./controls.js";
import { showCurves } from "./curves.js";
import { save } from "./downloads.js";
import { followReply } from "./editor.js";
import { refresh } from "./gate.js";
import { showLink } from "./link.js";
import { alert, say, showErrors, showStatus } from "./messages.js";
import { write } from "./props.js";
import { replaceScenario, state } from "./state.js";
import { showSummary } from "./summary.js";

const PARTLY_SHOWN = "Part of the page could not be updated, and may be stale. Reload it.";

export function showProgress({ failure }) {
  showErrors({ field: "", reason: failure });
}

function adopt(reply, request) {
  if (reply.scenario) {
    replaceScenario(reply.scenario);
    if (reply.opened) state.opened = reply.scenario;
    if (reply.opened && request.scenario === null) state.past = [];
  }
  if (reply.valid) state.good = reply.scenario ?? request.scenario;
  state.invalid = !reply.valid;
  if (reply.memory) state.memory[request.view] = reply.memory;
  if (reply.views) state.views = reply.views;
  if (reply.view && state.view === request.view) state.view = reply.view;
  if (reply.updates?.[`view-${reply.view}`]) state.mounted = [...state.mounted, reply.view];
  if ("lesson" in reply) state.lesson = reply.lesson;
  if ("pinned" in reply) state.pinned = reply.pinned;
}

/** `latest` is false when the user has changed something since the request left. */
export function show(reply, request, latest) {
  let whole = true;
  // A part that fails must not leave the others showing an earlier result.
  function attempt(part, ...values) {
    try {
      part(...values);
    } catch (error) {
      whole = false;
      console.error(error);
    }
  }

  adopt(reply, request);
  attempt(showTabs);
  for (const [id, properties] of Object.entries(reply.updates ?? {})) attempt(write, id, properties);
  if (reply.controls) attempt(rebuildControls, reply.controls, reply.structure);
  if (reply.curves) state.curves = reply.curves;
  if (reply.updates) attempt(showSummary, reply.summary);
  state.highlight = reply.highlight;
  attempt(showControls);
  attempt(showCurves);
  attempt(followReply, reply, request);
  attempt(showCommands);
  attempt(showErrors, reply.error, reply.refusal);
  attempt(showStatus, reply);
  if (reply.refusal && reply.refusal.field !== "R0") attempt(alert, reply.refusal);
  else if (request.action) attempt(alert, null);
  if (reply.message) attempt(say, reply.message);
  if (reply.download) attempt(save, reply.download.name, reply.download.text);
  if (request.action === "link") state.keepAddress = Boolean(reply.refusal);
  if (reply.valid && latest) attempt(showLink, reply.link);
  if (!whole) alert({ reason: PARTLY_SHOWN });
  // Without a last valid scenario to go by, the server could not draw a view opened just now.
  if (!reply.updates && !request.good && state.good && reply.error?.field) refresh();
}
