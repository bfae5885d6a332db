// What must follow React's own rendering: names for assistive technology, which dcc's
// components have no property for, the parts of a new side panel that scripts fill, the focus,
// and figures whose cards have come into view.

import { showControls } from "./controls.js";
import { revealEditor, showCurves } from "./curves.js";
import { showEditor } from "./editor.js";
import { keepFocus } from "./focus.js";
import { schedule } from "./plots.js";
import { all } from "./props.js";
import { state } from "./state.js";

const UNNAMED = ":is([role=slider], input, textarea, .dash-dropdown):not([data-named])";

function name(control) {
  const holder = control.closest("[data-label]");
  control.dataset.named = "";
  if (control.type === "file") control.setAttribute("aria-label", "Choose a file");
  // A list's hidden input hands the focus on to its button; let the button take it directly.
  if (control.matches(".dash-dropdown-focus-target")) return (control.disabled = true);
  if (control.matches(".dash-dropdown")) control.tabIndex = 0;
  if (!holder || control.closest(".curve-table")) return;
  if (control.matches(".dash-dropdown")) {
    // Its own label is its value; put the field's name before that.
    const label = holder.querySelector(".label");
    label.id ||= `label-${crypto.getRandomValues(new Uint32Array(1))}`;
    const value = control.getAttribute("aria-labelledby") ?? "";
    return control.setAttribute("aria-labelledby", `${label.id} ${value}`);
  }
  control.setAttribute("aria-label", holder.dataset.label);
}

/** dcc dresses a check box as an option in a list, which hides the box from a screen reader. */
function plainCheckBox(part) {
  part.removeAttribute("role");
  part.removeAttribute("aria-selected");
}

function restorePanel() {
  const panel = document.getElementById("controls").firstElementChild;
  if (!state.restore || !panel || panel === state.restore.old) return;
  const { selector, tableOpen } = state.restore;
  showCurves();
  showControls();
  if (tableOpen) panel.querySelector("details")?.setAttribute("open", "");
  if (selector) panel.querySelector(selector)?.focus({ preventScroll: true });
  revealEditor();
  state.restore = null;
}

export function watchLabels() {
  const follow = () => {
    all(UNNAMED).forEach(name);
    all(".toggle[role], .toggle [aria-selected]").forEach(plainCheckBox);
    for (const formula of all("mjx-container svg[role=img]")) formula.role = "presentation";
    restorePanel();
    showEditor();
    keepFocus();
    schedule();
  };
  const outsidePlots = ({ target }) => !target.closest?.(".plot, [data-curve], .readout, #summary, #model-editor");
  new MutationObserver((changes) => changes.some(outsidePlots) && follow()).observe(
    document.getElementById("page"),
    { childList: true, subtree: true, attributeFilter: ["aria-selected", "hidden", "disabled", "data-open", "data-on"] },
  );
  follow();
}
