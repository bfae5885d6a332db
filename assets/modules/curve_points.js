// An age curve as points: reading them, changing them, and drawing the curve.

import { refresh } from "./gate.js";
import { element } from "./props.js";
import { setValue, state, valueAt } from "./state.js";

export function scales(box, oldest, top, bottom) {
  const [wide, high] = [box.width - box.left - box.right, box.height - box.top - box.bottom];
  return {
    top,
    bottom,
    oldest,
    x: (age) => box.left + (wide * age) / oldest,
    y: (value) => box.top + high * (1 - Math.min((value - bottom) / (top - bottom), 1.06)),
    age: (x) => ((x - box.left) / wide) * oldest,
    value: (y) => bottom + (1 - (y - box.top) / high) * (top - bottom),
  };
}

export function drawing(box, scale, { ages, values }) {
  const line = ages.map((age, i) => `${scale.x(age).toFixed(1)},${scale.y(values[i]).toFixed(1)}`);
  const floor = `${scale.x(ages.at(-1))},${scale.y(0)} ${scale.x(0)},${scale.y(0)}`;
  return element(
    "svg",
    { viewBox: `0 0 ${box.width} ${box.height}`, "aria-hidden": true },
    element("path", { class: "area", d: `M${line.join(" ")} ${floor}Z` }),
    element("path", { class: "line", d: `M${line.join(" ")}` }),
  );
}

/** The curve's own points, or else those that the server says would follow it. */
export function pointsOf(path) {
  const own = valueAt(path);
  const points = own?.ages ? own : state.curves[path]?.points;
  if (!points) return null;
  const scaled = (value) => (typeof points.scale === "number" ? +(value * points.scale).toPrecision(12) : value);
  return { ages: [...points.ages], values: points.values.map(scaled), interpolation: points.interpolation };
}

export function setPoints(path, points, gesture = null) {
  setValue(path, structuredClone(points), gesture);
  refresh();
}

export function removePoint(points, index) {
  if (points.ages.length > 1) for (const list of [points.ages, points.values]) list.splice(index, 1);
}

/** Add a point on the curve as it is, after `index` or else in the widest gap. Gives its index. */
export function insertPoint(points, span, index = null) {
  const ages = [...points.ages, Math.max(span, points.ages.at(-1) + 1)];
  const gaps = points.ages.map((age, i) => ages[i + 1] - age);
  const i = index ?? gaps.indexOf(Math.max(...gaps));
  if (points.ages.length >= state.settings.mostPoints) return i;
  const next = points.interpolation === "step" ? undefined : points.values[i + 1];
  points.ages.splice(i + 1, 0, +(ages[i] + gaps[i] / 2).toPrecision(12));
  points.values.splice(i + 1, 0, +((points.values[i] + (next ?? points.values[i])) / 2).toPrecision(12));
  return i + 1;
}
