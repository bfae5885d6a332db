// The two rows of tabs, and which view is open.

import { refresh } from "./gate.js";
import { leaveView } from "./link.js";
import { alert } from "./messages.js";
import { schedule } from "./plots.js";
import { all, setAttribute } from "./props.js";
import { state } from "./state.js";

const lastOpened = {}; // by group

export function showTabs() {
  const { views } = state.settings;
  const { group } = views[state.view];
  const siblings = state.views.filter((id) => views[id].group === group);
  for (const tab of all("nav [data-group]")) setAttribute(tab, "aria-current", tab.dataset.group === group);
  for (const tab of all("nav [data-view]")) {
    tab.toggleAttribute("hidden", siblings.length < 2 || !siblings.includes(tab.dataset.view));
    setAttribute(tab, "aria-current", tab.dataset.view === state.view);
  }
  for (const id in views) setAttribute(document.getElementById(`view-${id}`), "data-open", id === state.view);
  if (lastOpened.group !== group) {
    // On a phone, the row is wider than the screen.
    const tab = document.querySelector("nav [data-group][aria-current=true]");
    tab.parentElement.scrollLeft = tab.offsetLeft - tab.parentElement.offsetLeft - 100;
  }
  Object.assign(lastOpened, { group, [group]: state.view });
  schedule();
}

export function showView(id) {
  state.view = id;
  alert(null);
  showTabs();
  refresh();
}

/** Open a view as a step that the browser's Back undoes. */
export function openView(id) {
  if (!id || id === state.view) return;
  leaveView(id);
  showView(id);
}

/** Open the group's view that was open last, or else its first. */
export function openGroup(group) {
  const own = state.views.filter((id) => state.settings.views[id].group === group);
  openView(own.includes(lastOpened[group]) ? lastOpened[group] : own[0]);
}
