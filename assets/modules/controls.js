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

const stopsOf = (holder) => (holder.stops ??= holder.dataset.stops.split(" ").map(Number));

/** The nearest stop. A logarithmic slider is at its stop for 0 only when the value is 0. */
function positionOf(dial, stops, value) {
  const gaps = stops.map((stop) => (dial.log && value > 0 && !stop ? Infinity : Math.abs(stop - value)));
  return gaps.indexOf(Math.min(...gaps));
}

// A rate of vaccination ν is shown as the coverage 1 − exp(−ν × exposure).
const exposureOf = (dial) => (dial.coverage && state.curves[dial.path.replace(/\.\w+$/, "")]?.exposure) || 0;
const onSlider = (dial, value) => (dial.coverage ? -Math.expm1(-value * exposureOf(dial)) : value);

function fromSlider(dial, stop) {
  if (!dial.coverage) return stop;
  return exposureOf(dial) ? +(-Math.log1p(-stop) / exposureOf(dial)).toPrecision(8) : valueAt(dial.path) ?? dial.default;
}

/** With more digits where fewer would round it up to 100%. */
function percentText(share, least) {
  const rounded = [least, 3, 4, 5, 6].map((digits) => +(100 * share).toPrecision(Math.max(digits, least)));
  return `${rounded.find((each) => each !== 100) ?? 100}%`;
}

/** A coverage that was set keeps its decimal; one that comes of a rate is rounded, as in the summary. */
const coverageDigits = (share) => (Math.abs(share.toPrecision(3) - share) <= 1e-6 * share ? 3 : 2);

export function numberText(value) {
  return typeof value === "number" && value && Math.abs(value) < 1e-3
    ? value.toExponential()
    : String(value);
}

/** A computed value is rounded to fit its box, where a cut could hide the exponent. */
function boxText(dial, value, typed = "") {
  if (dial.reads === "percent" && typeof value === "number") {
    const share = onSlider(dial, value);
    return percentText(share, dial.coverage ? coverageDigits(share) : 6);
  }
  const exact = numberText(value);
  const fits = typeof value !== "number" || exact.length <= BOX_CHARACTERS;
  return fits || Number(typed) === value ? exact : numberText(+value.toPrecision(4));
}

/** A dial's slider is the browser's own: each move of one of Dash's costs as much as a heatmap. */
function sliderOf(holder, dial) {
  const place = holder.querySelector(".range");
  if (!place.firstChild) place.append(element("input", { id: `slider-${dial.path}`, type: "range", role: "slider", max: stopsOf(holder).length - 1 }));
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
    if (box) setAttribute(box, "title", dial.coverage && typeof value === "number" ? percentText(onSlider(dial, value), 6) : numberText(value));
    const position = typeof value === "number" ? positionOf(dial, stopsOf(holder), onSlider(dial, value)) : +slider.value;
    if (position !== +slider.value) slider.value = position; // even the same value has it laid out anew
    setAttribute(slider, "style", `--filled: ${slider.value / slider.max}`);
    setAttribute(slider, "aria-valuetext", text);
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
  // A button that goes with this panel names its successor in the next.
  const selector = focused && (focused.dataset.successor ?? (focused.id && `#${CSS.escape(focused.id)}`));
  const tableOpen = panelNode.querySelector("details")?.open;
  forget((name) => name.startsWith("{") || name.startsWith("controls."));
  fill(panel);
  write("controls", { children: panel });
  state.structure = structure;
  // What the user had in hand, for labels.js to give back once React has built the new panel.
  state.restore = { selector, tableOpen, old: panelNode.firstElementChild };
}

export function controlChanged({ prop_id: name, value }) {
  if (!name.startsWith("{") || value === undefined || !isNews(name, value)) return;
  const [[kind, path]] = Object.entries(JSON.parse(name.slice(0, name.lastIndexOf("."))));
  if (kind === "shape" || kind === "demography") return act(kind, { path, value });
  if (kind === "choice") setValue(path, value);
  else {
    const dial = dialAt(path);
    if (!dial || typeof (valueAt(path) ?? 0) === "object") return;
    setTyped(path, value ?? "", { unit: dial.reads, exposure: exposureOf(dial) });
  }
  refresh();
  showControls();
}

function slid({ target }) {
  const holder = target.matches(".range input") && target.closest("[data-dial]");
  const dial = holder && JSON.parse(holder.dataset.dial);
  if (!dial || typeof (valueAt(dial.path) ?? dial.default) === "object") return;
  setValue(dial.path, fromSlider(dial, stopsOf(holder)[target.value]));
  refresh();
  showControls();
}

export function watchControls() {
  document.addEventListener("input", slid);
}
