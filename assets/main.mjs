// The entry point. components/page.py names these functions in its clientside callbacks.

import { watchCommands } from "./modules/commands.js";
import { controlChanged } from "./modules/controls.js";
import { watchCurves } from "./modules/curves.js";
import { watchDownloads } from "./modules/downloads.js";
import { watchEditor } from "./modules/editor.js";
import { act, receive, refresh, watchNetwork } from "./modules/gate.js";
import { watchLabels } from "./modules/labels.js";
import { openAddress } from "./modules/link.js";
import { isNews } from "./modules/props.js";
import { show, showProgress } from "./modules/reply.js";
import { state } from "./modules/state.js";

const news = (context) => context.triggered.filter((each) => isNews(each.prop_id, each.value));

function start() {
  state.settings = JSON.parse(document.getElementById("page").dataset.settings);
  watchNetwork({ show, showProgress });
  watchCommands();
  watchCurves();
  watchDownloads();
  watchEditor();
  watchLabels();
  openAddress();
  window.addEventListener("hashchange", openAddress);
}

window.epilexis = {
  state,
  start,
  receive: (context) => receive(context.triggered[0].value),
  controlChanged: (context) => context.triggered.forEach(controlChanged),
  optionChanged: (context) => news(context).length && refresh(),
  acted: (context) => news(context).forEach((each) => each.value && act(each.prop_id, each.value)),
};
