// The entry point. components/page.py names these functions in its clientside callbacks.

import { watchCommands } from "./modules/commands.js";
import { controlChanged, watchControls } from "./modules/controls.js";
import { watchCurves } from "./modules/curves.js";
import { watchDownloads } from "./modules/downloads.js";
import { watchEditor } from "./modules/editor.js";
import { watchFocus } from "./modules/focus.js";
import { act, connect, refresh } from "./modules/gate.js";
import { watchHeatmap, yearMoved } from "./modules/heatmap.js";
import { watchLabels } from "./modules/labels.js";
import { showChoices, watchAddress } from "./modules/link.js";
import { watchMenu } from "./modules/menu.js";
import { watchRemarks } from "./modules/messages.js";
import { painting, setZoom } from "./modules/plots.js";
import { isNews } from "./modules/props.js";
import { show, showFailure } from "./modules/reply.js";
import { state } from "./modules/state.js";
import { toggled, watchFigures } from "./modules/treatments.js";

const news = (context) => context.triggered.filter((each) => isNews(each.prop_id, each.value));
const idOf = (change) => change.prop_id.split(".")[0];

function start() {
  state.settings = JSON.parse(document.getElementById("page").dataset.settings);
  connect({ show, showFailure });
  watchCommands();
  watchControls();
  watchCurves();
  watchDownloads();
  watchEditor();
  watchFigures();
  watchFocus();
  watchHeatmap();
  watchLabels();
  watchMenu();
  watchRemarks();
  watchAddress();
}

function optionChanged(context) {
  const changed = news(context).map(idOf);
  if (changed.includes("heatmap-ages")) setZoom("heatmap", null);
  if (changed.length) refresh();
}

/** A choice that the browser follows by itself. */
function localChanged(context) {
  for (const id of news(context).map(idOf)) {
    toggled(id);
    yearMoved(id);
    showChoices();
  }
}

window.epilexis = {
  state,
  painting,
  start,
  optionChanged,
  localChanged,
  controlChanged: (context) => context.triggered.forEach(controlChanged),
  acted: (context) => news(context).forEach((each) => each.value && act(each.prop_id, each.value)),
};
