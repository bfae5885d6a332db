// Keeps the side panel's sliders and boxes in step with the scenario.
// See components/panels/controls.py.

import { act, refresh } from "./gate.js";
import { all, element, forget, isNews, nameOf, read, setAttribute, write } from "./props.js";
import { setValue, state, valueAt } from "./state.js";
import { setTyped } from "./typed.js";

const BOX_CHARACTERS = 10;

const dialAt = (path) => {
  const holder = document.querySelector(`[data-path="${path}"]`);
  return holder && JSON.parse(holder.dataset.dial);
};

function positionOf(dial, value) {
  const scale = dial.log ? Math.log : (x) => x;
  const share = (scale(value) - scale(dial.low)) / (scale(dial.high) - scale(dial.low));
  const least = dial.log && dial.zero && value > 0 ? 1 : 0;
  return Math.min(Math.max(Math.round(share * dial.positions) || 0, least), dial.positions);
}

function valueOf(dial, position) {
  const share = position / dial.positions;
  if (!dial.log) return +(dial.low + share * (dial.high - dial.low)).toPrecision(6);
  if (dial.zero && !position) return 0;
  return +(dial.low * (dial.high / dial.low) ** share).toPrecision(3);
}

export function numberText(value) {
  return typeof value === "number" && value && Math.abs(value) < 1e-3
    ? value.toExponential()
    : String(value);
}

/** A computed value is rounded to fit its box, where a cut could hide the exponent. */
function boxText(dial, value, typed = "") {
  if (dial.reads === "percent" && typeof value === "number") return `${+(100 * value).toPrecision(6)}%`;
  const exact = numberText(value);
  const fits = typeof value !== "number" || exact.length <= BOX_CHARACTERS;
  return fits || Number(typed) === value ? exact : numberText(+value.toPrecision(4));
}

/** A dial's slider is the browser's own: each move of one of Dash's costs as much as a heatmap. */
function sliderOf(holder, dial) {
  const place = holder.querySelector(".range");
  if (!place.firstChild) place.append(element("input", { id: `slider-${dial.path}`, type: "range", role: "slider", max: dial.positions }));
  return place.firstChild;
}

export function showControls() {
  for (const holder of all("[data-dial]")) {
    const dial = JSON.parse(holder.dataset.dial);
    const value = valueAt(dial.path) ?? dial.default;
    const slider = sliderOf(holder, dial);
    if (typeof value === "object") continue; // the curve has a new shape, and its panel is coming
    const [id, box] = [{ box: dial.path }, holder.querySelector("input[type=text]")];
    const text = boxText(dial, value, read(id, "value") ?? "");
    if (!state.dragging) write(id, { value: text });
    else if (box && box.value !== text) box.value = text; // Dash hears of it when the drag ends
    if (box) setAttribute(box, "title", numberText(value));
    if (typeof value === "number" && value !== valueOf(dial, +slider.value)) slider.value = positionOf(dial, value);
    setAttribute(slider, "style", `--filled: ${slider.value / dial.positions}`);
    setAttribute(slider, "aria-valuetext", numberText(value));
    setAttribute(holder, "data-highlight", dial.path === state.highlight);
  }
}

/** Put the scenario's values into a panel before it is mounted, so that it never shows others. */
function fill(node, dial = null) {
  if (Array.isArray(node)) return node.forEach((child) => fill(child, dial));
  const props = node?.props;
  if (!props) return;
  if (dial && props.id?.box) props.value = boxText(dial, valueAt(dial.path) ?? dial.default);
  if (typeof props.id === "object") isNews(`${nameOf(props.id)}.value`, props.value);
  fill(props.children, props["data-dial"] ? JSON.parse(props["data-dial"]) : dial);
}

export function rebuildControls(panel, structure) {
  const panelNode = document.getElementById("controls");
  const focused = panelNode.contains(document.activeElement) && document.activeElement;
  const { id } = focused || {};
  const tableOpen = panelNode.querySelector("details")?.open;
  forget((name) => name.startsWith("{") || name.startsWith("controls."));
  fill(panel);
  write("controls", { children: panel });
  state.structure = structure;
  // What the user had in hand, for labels.js to give back once React has built the new panel.
  state.restore = { id, tableOpen, old: panelNode.firstElementChild };
}

export function controlChanged({ prop_id: name, value }) {
  if (!name.startsWith("{") || value === undefined || !isNews(name, value)) return;
  const [[kind, path]] = Object.entries(JSON.parse(name.slice(0, name.lastIndexOf("."))));
  if (kind === "shape" || kind === "demography") return act(kind, { path, value });
  if (kind === "choice") setValue(path, value);
  else {
    const dial = dialAt(path);
    if (!dial || typeof (valueAt(path) ?? 0) === "object") return;
    setTyped(path, value ?? "", { unit: dial.reads });
  }
  refresh();
  showControls();
}

function slid({ target }) {
  const holder = target.matches(".range input") && target.closest("[data-dial]");
  const dial = holder && JSON.parse(holder.dataset.dial);
  if (!dial || typeof (valueAt(dial.path) ?? 0) === "object") return;
  setValue(dial.path, valueOf(dial, +target.value));
  refresh();
  showControls();
}

export function watchControls() {
  document.addEventListener("input", slid);
}
