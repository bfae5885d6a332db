// The small plots of age curves, and the editor in which points are dragged or typed.

import { numberText } from "./controls.js";
import { refresh } from "./gate.js";
import { all, element } from "./props.js";
import { setValue, state, valueAt } from "./state.js";
import { expectText } from "./typed.js";

const CANVAS = { width: 280, height: 140, left: 8, right: 8, top: 18, bottom: 18 };
const SPARK = { width: 60, height: 22, left: 2, right: 2, top: 3, bottom: 2 };
const CLOSEST = 0.01; // years between dragged points

let drag = null; // its scales are frozen, so that the curve does not slip from under the pointer

function scales(box, oldest, top, bottom) {
  const [wide, high] = [box.width - box.left - box.right, box.height - box.top - box.bottom];
  return {
    top,
    bottom,
    oldest,
    x: (age) => box.left + (wide * age) / oldest,
    y: (value) => box.top + high * (1 - Math.min((value - bottom) / (top - bottom), 1.1)),
    age: (x) => ((x - box.left) / wide) * oldest,
    value: (y) => bottom + (1 - (y - box.top) / high) * (top - bottom),
  };
}

function drawing(box, scale, { ages, values }, ...extras) {
  const line = ages.map((age, i) => `${scale.x(age).toFixed(1)},${scale.y(values[i]).toFixed(1)}`);
  const floor = `${scale.x(ages.at(-1))},${scale.y(0)} ${scale.x(0)},${scale.y(0)}`;
  return element(
    "svg",
    { viewBox: `0 0 ${box.width} ${box.height}`, "aria-hidden": true },
    element("path", { class: "area", d: `M${line.join(" ")} ${floor}Z` }),
    element("path", { class: "line", d: `M${line.join(" ")}` }),
    ...extras,
  );
}

/** The curve's own points, or else those that the server says would follow it. */
function pointsOf(path) {
  const own = valueAt(path);
  const points = own?.ages ? own : state.curves[path]?.points;
  if (!points) return null;
  const scaled = (value) => (points.scale === undefined ? value : +(value * points.scale).toPrecision(12));
  return { ages: [...points.ages], values: points.values.map(scaled), interpolation: points.interpolation };
}

function canvasScale(path) {
  const { values, span, typical, highest, signed } = state.curves[path];
  const top = Math.min(1.3 * Math.max(...values.map(Math.abs)) || typical, highest ?? Infinity);
  return drag?.path === path ? drag.scale : scales(CANVAS, span, top, signed ? -top : 0);
}

function showCanvas(holder, path) {
  const [facts, scale, points] = [state.curves[path], canvasScale(path), pointsOf(path)];
  const { oldest } = scale;
  const label = (x, y, anchor, text) => element("text", { x, y, "text-anchor": anchor }, text);
  const r = points.ages.length > 30 ? 2.5 : 5;
  const handles = points.ages
    .map((age, i) => ({ cx: scale.x(age), cy: scale.y(points.values[i]), r, "data-point": i }))
    .filter(({ cx, cy }) => Number.isFinite(cx + cy));
  holder.replaceChildren(
    drawing(
      CANVAS,
      scale,
      facts,
      element("line", { x1: scale.x(0), x2: scale.x(oldest), y1: CANVAS.top, y2: CANVAS.top }),
      label(CANVAS.left, 12, "start", `${numberText(+scale.top.toPrecision(2))} ${facts.unit}`),
      label(CANVAS.left, CANVAS.height - 3, "start", "age 0"),
      label(CANVAS.width / 2, CANVAS.height - 3, "middle", "drag a point; click to add one"),
      label(CANVAS.width - CANVAS.right, CANVAS.height - 3, "end", String(+oldest.toPrecision(3))),
      ...handles.map((handle) => element("circle", handle)),
    ),
  );
}

function showTable(holder, path) {
  const { ages, values } = pointsOf(path);
  const cell = (key, i, label) => {
    const marks = { id: `point-${key}-${i}`, "data-key": key, "data-point": i, "aria-label": label };
    return element("td", {}, element("input", { ...marks, inputmode: "decimal" }));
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

export function showCurves() {
  for (const holder of all("[data-curve]")) {
    const path = holder.dataset.curve;
    const facts = state.curves[path];
    if (!facts) continue;
    if (holder.matches(".meaning")) holder.textContent = facts.meaning;
    else if (holder.matches(".spark")) {
      const outline = String([facts.ages, facts.values]);
      if (holder.drawn === outline) continue;
      holder.drawn = outline;
      const bottom = Math.min(0, ...facts.values);
      const scale = scales(SPARK, facts.ages.at(-1), Math.max(0, ...facts.values) || (bottom ? 0 : 1), bottom);
      holder.replaceChildren(drawing(SPARK, scale, facts));
    } else if (facts.points) (holder.matches(".curve-canvas") ? showCanvas : showTable)(holder, path);
  }
}

function change(path, points, gesture = null) {
  setValue(path, points, gesture);
  refresh();
  showCurves();
}

function pointerAt({ clientX, clientY }) {
  const { frame, scale } = drag;
  const x = ((clientX - frame.left) / frame.width) * CANVAS.width;
  const y = ((clientY - frame.top) / frame.height) * CANVAS.height;
  return { x, y, age: scale.age(x), value: Math.max(scale.value(y), scale.bottom) };
}

function moveTo(event) {
  const { path, points, index } = drag;
  const { age, value } = pointerAt(event);
  const facts = state.curves[path];
  const low = index ? points.ages[index - 1] + CLOSEST : 0;
  const high = (points.ages[index + 1] ?? drag.scale.oldest + CLOSEST) - CLOSEST;
  if (low <= high) points.ages[index] = +Math.min(Math.max(+age.toFixed(drag.scale.oldest < 10 ? 2 : 1), low), high).toFixed(6);
  points.values[index] = Math.min(+value.toPrecision(3), facts.highest ?? Infinity);
  change(path, structuredClone(points), path);
}

function startDrag(event) {
  const holder = event.target.closest?.(".curve-canvas");
  const points = holder && pointsOf(holder.dataset.curve);
  if (!points) return;
  event.preventDefault();
  const path = holder.dataset.curve;
  drag = { path, points, scale: canvasScale(path), frame: holder.firstChild.getBoundingClientRect() };
  const at = pointerAt(event);
  const gaps = points.ages.map((age, i) =>
    Math.hypot(drag.scale.x(age) - at.x, drag.scale.y(points.values[i]) - at.y),
  );
  drag.index = gaps.indexOf(Math.min(...gaps));
  const crowded = points.ages.some((age) => Math.abs(age - at.age) < 20 * CLOSEST) || at.age < 0;
  if (gaps[drag.index] < 14 || crowded || points.ages.length >= state.settings.mostPoints) return;
  drag.index = points.ages.filter((age) => age < at.age).length;
  points.ages.splice(drag.index, 0, at.age);
  points.values.splice(drag.index, 0, at.value);
  moveTo(event);
}

function endDrag() {
  if (!drag) return;
  drag = null;
  showCurves();
}

function tableEvent({ target, type }) {
  const path = target.closest?.(".curve-table")?.dataset.curve;
  if (!path) return;
  const points = pointsOf(path);
  if (type === "change") {
    const { key, point } = target.dataset;
    expectText(path, { unit: state.curves[path].reads });
    points[key][point] = target.value.trim();
  } else if (target.dataset.remove) {
    for (const list of [points.ages, points.values]) list.splice(target.dataset.remove, 1);
  } else if (target.id === "add-point") {
    // Into the widest gap, on the curve as it is.
    const ages = [...points.ages, Math.max(state.curves[path].span, points.ages.at(-1) + 1)];
    const gaps = points.ages.map((age, i) => ages[i + 1] - age);
    const i = gaps.indexOf(Math.max(...gaps));
    const next = points.interpolation === "step" ? undefined : points.values[i + 1];
    points.ages.splice(i + 1, 0, ages[i] + gaps[i] / 2);
    points.values.splice(i + 1, 0, (points.values[i] + (next ?? points.values[i])) / 2);
  } else return;
  change(path, points);
  if (type === "click") document.getElementById("add-point")?.focus();
}

export function watchCurves() {
  document.addEventListener("pointerdown", startDrag);
  document.addEventListener("pointermove", (event) => drag && moveTo(event));
  document.addEventListener("pointerup", endDrag);
  document.addEventListener("pointercancel", endDrag);
  document.addEventListener("change", tableEvent);
  document.addEventListener("click", (event) => {
    tableEvent(event);
    const path = event.target.closest?.(".spark")?.dataset.curve;
    if (!path) return;
    state.editing = state.editing === path ? "" : path;
    refresh();
  });
}
