// The small plots of age curves, what is said beneath them, and the editor's table of points.

import { numberText } from "./controls.js";
import { showCanvas, watchCanvas } from "./curve_canvas.js";
import { drawing, insertPoint, pointsOf, removePoint, scales, setPoints } from "./curve_points.js";
import { showInPanel } from "./focus.js";
import { refresh } from "./gate.js";
import { all, element } from "./props.js";
import { state } from "./state.js";
import { expectText } from "./typed.js";

const SPARK = { width: 60, height: 22, left: 2, right: 2, top: 3, bottom: 2 };

let revealed = ""; // the path whose editor has been scrolled into view

function showTable(holder, path) {
  const { ages, values } = pointsOf(path);
  const cell = (key, i, label) => {
    const marks = { id: `point-${key}-${i}`, "data-key": key, "data-point": i, "aria-label": label };
    return element("td", {}, element("input", { ...marks, autocomplete: "off" }));
  };
  const row = (_, i) => {
    const marks = { id: `remove-${i}`, "data-remove": i, "aria-label": `Remove point ${i + 1}` };
    const remove = element("td", {}, ages.length > 1 ? element("button", marks, "×") : "");
    const cells = [cell("ages", i, `Age of point ${i + 1}`), cell("values", i, `Value of point ${i + 1}`)];
    return element("tr", {}, ...cells, remove);
  };
  if (all("tbody tr", holder).length !== ages.length) {
    const heads = ["Age", state.curves[path].unit, "Remove"].map((text) => element("th", {}, text));
    const head = element("thead", {}, element("tr", {}, ...heads));
    holder.replaceChildren(
      element("table", {}, head, element("tbody", {}, ...ages.map(row))),
      element("button", { id: "add-point" }, "Add a point"),
    );
  }
  for (const box of all("input", holder)) {
    const text = numberText({ ages, values }[box.dataset.key][box.dataset.point]);
    if (box.dataset.shown !== text) box.value = box.dataset.shown = text;
  }
}

function showSpark(holder, facts) {
  const outline = String([facts.ages, facts.values]);
  if (holder.drawn === outline) return;
  holder.drawn = outline;
  const bottom = Math.min(0, ...facts.values);
  const scale = scales(SPARK, facts.ages.at(-1), Math.max(0, ...facts.values) || (bottom ? 0 : 1), bottom);
  holder.replaceChildren(drawing(SPARK, scale, facts));
}

export function showCurves() {
  for (const holder of all("[data-curve]")) {
    const path = holder.dataset.curve;
    const facts = state.curves[path];
    if (!facts) continue;
    if (holder.matches(".meaning, .idle")) {
      const text = facts[holder.className] ?? "";
      // A line that comes or goes would move the sliders beneath it from under the hand.
      const shifts = state.dragging && !text !== !holder.textContent;
      if (holder.textContent !== text && !shifts) holder.textContent = text;
    } else if (holder.matches(".spark")) showSpark(holder, facts);
    else if (facts.points) (holder.matches(".curve-canvas") ? showCanvas : showTable)(holder, path);
  }
}

/** Bring an editor that has just been opened into view. */
export function revealEditor() {
  const editor = document.querySelector("#controls .editor");
  if (editor && state.editing !== revealed) showInPanel(editor.querySelector("#curve-help") ?? editor);
  revealed = editor ? state.editing : "";
}

function tableEvent({ target, type }) {
  const path = target.closest?.(".curve-table")?.dataset.curve;
  if (!path) return;
  const points = pointsOf(path);
  if (type === "change") {
    expectText(path, { unit: state.curves[path].reads });
    points[target.dataset.key][target.dataset.point] = target.value.trim();
    delete target.dataset.shown;
  } else if (target.dataset.remove) removePoint(points, +target.dataset.remove);
  else if (target.id === "add-point") insertPoint(points, state.curves[path].span);
  else return;
  setPoints(path, points);
  showCurves();
  if (type === "click") document.getElementById("add-point")?.focus();
}

export function watchCurves() {
  watchCanvas();
  document.addEventListener("change", tableEvent);
  document.addEventListener("click", (event) => {
    tableEvent(event);
    const path = event.target.closest?.(".spark")?.dataset.curve;
    if (!path) return;
    state.editing = state.editing === path ? "" : path;
    refresh();
  });
}
