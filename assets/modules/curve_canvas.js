// The curve editor's plot, whose points are moved by mouse, finger or keyboard.

import { numberText } from "./controls.js";
import { drawing, insertPoint, pointsOf, removePoint, scales, setPoints } from "./curve_points.js";
import { element, setAttribute } from "./props.js";
import { state } from "./state.js";

const MARGINS = { left: 46, right: 14, top: 24, bottom: 34 };
const CLOSEST = 0.01; // years between moved points
const REACH = { mouse: 14, other: 24 }; // pixels from which a point is grabbed
const SLACK = 4; // pixels along either axis that a grabbed point ignores

let drag = null; // its scales are frozen, so that the curve does not slip from under the pointer
let chosen = { path: "", index: 0 };

const byId = (id) => document.getElementById(id);
const tidy = (value) => +value.toPrecision(12);
const snapped = (value, step) => tidy(Math.round(value / step) * step);

/** The least of 1, 2 and 5 times a power of ten that is no less than `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return tidy(power * [1, 2, 5, 10].find((size) => size * power >= least * (1 - 1e-9)));
}

function ticks(from, to, most) {
  const step = roundStep((to - from) / most);
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.floor(to / step + 1e-9) - first + 1 }, (_, i) => tidy((first + i) * step));
}

/** Early childhood is edited by the month. */
const ageStep = ({ oldest }) => (oldest > 1 && oldest <= 6 ? 1 / 12 : roundStep(oldest / 100));

function ageText(age) {
  const months = +(12 * age).toFixed(3);
  if (age > 0 && age < 2 && Number.isInteger(months)) return `${months} month${months === 1 ? "" : "s"}`;
  return String(+age.toPrecision(4));
}

const boxOf = (holder) => ({ ...MARGINS, width: holder.clientWidth, height: holder.clientHeight });

function scaleOf(holder, path) {
  if (drag?.path === path) return drag.scale;
  const { ages, values, span, typical, highest, signed } = state.curves[path];
  const shown = values.filter((_, i) => ages[i] <= span).map(Math.abs);
  const top = Math.min(1.3 * Math.max(...shown) || typical, highest ?? Infinity);
  return scales(boxOf(holder), span, top, signed ? -top : 0);
}

function axes(box, scale, unit) {
  const label = (x, y, anchor, text) => element("text", { x, y, "text-anchor": anchor }, text);
  const [left, right, floor] = [scale.x(0), scale.x(scale.oldest), scale.y(scale.bottom)];
  const across = ticks(0, scale.oldest, box.width / 36).flatMap((age) => [
    element("line", { x1: scale.x(age), x2: scale.x(age), y1: box.top, y2: floor + 4 }),
    element("text", { x: scale.x(age), y: floor + 17, "text-anchor": "middle", class: "age" }, String(age)),
  ]);
  const up = ticks(scale.bottom, scale.top, 6).flatMap((value) => [
    element("line", { x1: left, x2: right, y1: scale.y(value), y2: scale.y(value) }),
    label(left - 8, scale.y(value) + 4, "end", Math.abs(value) >= 1e5 ? value.toExponential() : numberText(value)),
  ]);
  return [...across, ...up, label(6, 14, "start", unit), label((left + right) / 2, box.height - 4, "middle", "Age (years)")];
}

function showReadout(points, index, unit) {
  const [age, value] = [points.ages[index], points.values[index]];
  const valid = typeof age === "number" && typeof value === "number";
  const text = valid ? `Age ${ageText(age)}: ${numberText(+value.toPrecision(4))} ${unit}`.trim() : "";
  if (byId("curve-readout").textContent !== text) byId("curve-readout").textContent = text;
  setAttribute(byId("remove-point"), "aria-disabled", points.ages.length < 2);
}

export function showCanvas(holder, path) {
  const [facts, points, box] = [state.curves[path], pointsOf(path), boxOf(holder)];
  if (!facts?.points || !box.width) return;
  resizes.observe(holder);
  const scale = scaleOf(holder, path);
  chosen = { path, index: Math.min(chosen.path === path ? chosen.index : 0, points.ages.length - 1) };
  const handles = points.ages
    .map((age, i) => ({ cx: scale.x(age), cy: scale.y(points.values[i]), "data-point": i }))
    .filter(({ cx, cy }) => Number.isFinite(cx + cy))
    .flatMap((at) => {
      if (at["data-point"] !== chosen.index) return [element("circle", { ...at, r: points.ages.length > 30 ? 3 : 6 })];
      const guide = element("line", { class: "guide", x1: at.cx, x2: at.cx, y1: at.cy, y2: scale.y(scale.bottom) });
      return [guide, element("circle", { ...at, r: 7, class: "chosen" })];
    });
  const picture = drawing(box, scale, facts);
  picture.prepend(...axes(box, scale, facts.unit));
  picture.append(...handles);
  holder.replaceChildren(picture);
  showReadout(points, chosen.index, facts.unit);
}

function redraw() {
  const holder = byId("curve-canvas");
  if (holder) showCanvas(holder, holder.dataset.curve);
}

const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) if (!target.isConnected) resizes.unobserve(target);
  redraw();
});

/** Move the chosen point, but not past its neighbours or the limits on its value. */
function place(points, scale, age, value) {
  const { path, index } = chosen;
  const low = index ? points.ages[index - 1] + CLOSEST : 0;
  const high = points.ages[index + 1] - CLOSEST || Math.max(scale.oldest, points.ages[index]);
  if (age !== points.ages[index] && low <= high) points.ages[index] = tidy(Math.min(Math.max(age, low), high));
  points.values[index] = Math.min(Math.max(value, scale.bottom), state.curves[path].highest ?? Infinity);
  setPoints(path, points, path);
  redraw();
}

function pointerAt({ clientX, clientY }) {
  const { left, top } = drag.frame;
  const [x, y, { scale }] = [clientX - left, clientY - top, drag];
  const value = Math.abs(y - scale.y(0)) < 2 ? 0 : +scale.value(y).toPrecision(2);
  return { x, y, age: snapped(scale.age(x), ageStep(scale)), value };
}

function moveTo(event) {
  const { points, scale, from } = drag;
  const at = pointerAt(event);
  // Lifting a point leaves its exact age alone, and sliding it leaves its value.
  const [slid, lifted] = [Math.abs(at.x - from.x) >= SLACK, Math.abs(at.y - from.y) >= SLACK];
  drag.moved ||= slid || lifted;
  if (drag.moved) place(points, scale, slid ? at.age : from.age, lifted ? at.value : from.value);
}

function startDrag(event) {
  const holder = event.target.closest?.(".curve-canvas");
  const path = holder?.dataset.curve;
  const points = holder && !event.button && state.curves[path]?.points && pointsOf(path);
  if (!points) return;
  const scale = scaleOf(holder, path);
  drag = { path, points, scale, frame: holder.getBoundingClientRect() };
  const at = pointerAt(event);
  const gaps = points.ages.map((age, i) => Math.hypot(scale.x(age) - at.x, scale.y(points.values[i]) - at.y) || 0);
  const taken = points.ages.findIndex((age) => Math.abs(age - at.age) < 2 * CLOSEST);
  const near = Math.min(...gaps) < (REACH[event.pointerType] ?? REACH.other);
  const outside = at.age < 0 || at.age > scale.oldest || at.y > scale.y(scale.bottom);
  const adds = !near && taken < 0 && !outside && points.ages.length < state.settings.mostPoints;
  chosen = { path, index: near || taken < 0 ? gaps.indexOf(Math.min(...gaps)) : taken };
  if (adds) {
    chosen.index = points.ages.filter((age) => age < at.age).length;
    points.ages.splice(chosen.index, 0, at.age);
    points.values.splice(chosen.index, 0, at.value);
    place(points, scale, at.age, at.value);
  }
  drag.from = { x: at.x, y: at.y, age: points.ages[chosen.index], value: points.values[chosen.index] };
  redraw();
}

function endDrag() {
  if (!drag) return;
  drag = null;
  redraw();
}

function removeChosen() {
  const points = pointsOf(chosen.path);
  if (points.ages.length < 2) return;
  removePoint(points, chosen.index);
  setPoints(chosen.path, points);
  redraw();
}

function pressed(event) {
  const { target: holder, key, shiftKey } = event;
  if (holder.id !== "curve-canvas" || event.ctrlKey || event.metaKey || event.altKey) return;
  const { path, index } = chosen;
  const [points, scale] = [pointsOf(path), scaleOf(holder, path)];
  const [age, value] = [points.ages[index], points.values[index]];
  const [across, up] = [{ ArrowLeft: -1, ArrowRight: 1 }[key], { ArrowDown: -1, ArrowUp: 1 }[key]];
  const stepped = (from, step, way) => tidy((way > 0 ? Math.floor(from / step + 1e-6) + 1 : Math.ceil(from / step - 1e-6) - 1) * step);
  if (up) place(points, scale, age, stepped(value, roundStep(scale.top / 60), up));
  else if (across && shiftKey) place(points, scale, stepped(age, ageStep(scale), across), value);
  else if (across) chosen.index = Math.max(index + across, 0);
  else if (key === "Delete" || key === "Backspace") removeChosen();
  else if (key === "Enter") {
    chosen.index = insertPoint(points, scale.oldest, index);
    setPoints(path, points);
  } else return;
  event.preventDefault();
  redraw();
}

export function watchCanvas() {
  document.addEventListener("pointerdown", startDrag);
  document.addEventListener("pointermove", (event) => drag && moveTo(event));
  document.addEventListener("pointerup", endDrag);
  document.addEventListener("pointercancel", endDrag);
  document.addEventListener("keydown", pressed);
  document.addEventListener("click", ({ target }) => target.id === "remove-point" && removeChosen());
}
