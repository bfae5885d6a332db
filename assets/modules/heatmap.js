// The heatmap's year and cohort, cut from the cells that the browser already has.
// See components/views/course/heatmap.py.

import { unpack } from "./arrays.js";
import { chosen } from "./choices.js";
import { showChoices } from "./link.js";
import { onPlot, plotOf, redraw, treat } from "./plots.js";
import { read, setAttribute, setText, write } from "./props.js";
import { state } from "./state.js";

const YEAR = "heatmap-year";
const COHORT = "heatmap.cohort"; // the year of birth; the slices are shown while there is one
const MARK = { type: "line", name: "slice", line: { color: "#ffffff", width: 1.5, dash: "dot" } };

const byId = (id) => document.getElementById(id);
const middles = (edges) => edges.subarray(1).map((edge, at) => (edge + edges[at]) / 2);
const born = () => (Number.isFinite(chosen(COHORT)) ? chosen(COHORT) : null);
const shownRange = (axis) => plotOf("heatmap")?.node?._fullLayout?.[axis].range;

let unpacked = {};

function cells() {
  const [trace] = plotOf("heatmap")?.figure.data ?? [];
  if (trace && unpacked.trace !== trace) {
    const [yearEdges, ageEdges, values] = [trace.x, trace.y, trace.z].map(unpack);
    unpacked = { trace, yearEdges, years: middles(yearEdges), ages: middles(ageEdges), values };
  }
  return trace && unpacked;
}

/** The slider runs across the years that are on screen. */
function year() {
  const [first, last] = shownRange("xaxis");
  return first + ((chosen(YEAR) + 0.5) / (read(YEAR, "max") + 1)) * (last - first);
}

/** With as many decimals as it takes to tell one position of the slider from the next. */
function yearText(value) {
  const [first, last] = shownRange("xaxis");
  const decimals = Math.min(Math.max(Math.ceil(Math.log10(400 / (last - first))), 0), 6);
  return String(+value.toFixed(decimals)).replace("-", "−");
}

function profile({ yearEdges, ages, values }) {
  const column = yearEdges.findIndex((edge) => edge > year()) - 1;
  return column < 0 ? null : { x: ages, y: values.map((row) => row[column]) };
}

/** The values along the cohort's diagonal, interpolated between the middles of frames. */
function cohort({ yearEdges, years, ages, values }) {
  const line = { x: [], y: [] };
  ages.forEach((age, row) => {
    const date = born() + age;
    if (date < yearEdges[0] || date > yearEdges.at(-1)) return;
    const after = years.findIndex((middle) => middle >= date);
    const [left, right] = after < 0 ? [years.length - 1, years.length - 1] : [Math.max(after - 1, 0), after];
    const share = left === right ? 0 : (date - years[left]) / (years[right] - years[left]);
    line.x.push(age);
    line.y.push((1 - share) * values[row][left] + share * values[row][right]);
  });
  return line.x.length ? line : null;
}

function fillSlice({ data, layout }, { id }) {
  if ((id !== "profile" && id !== "cohort") || !shownRange("xaxis") || born() === null) return;
  const line = cells() && (id === "profile" ? profile : cohort)(cells());
  const title = id === "profile" ? `Age profile in year ${yearText(year())}` : `Born in year ${yearText(born())}`;
  setText(byId(`${id}-title`), line ? title : `${title}: not in the heatmap`);
  Object.assign(data[0], line);
  layout.xaxis.range = [...shownRange("yaxis")];
  const top = plotOf("heatmap").colours?.scale.zmax;
  const still = state.playing || chosen("heatmap-lock")?.length;
  if (still && top) layout.yaxis.range = [0, 1.05 * top];
}

function marks(layout) {
  const others = (layout.shapes ?? []).filter((shape) => shape.name !== MARK.name);
  if (born() === null || !shownRange("xaxis")) return others;
  const oldest = layout.meta.oldest;
  const column = { ...MARK, x0: year(), x1: year(), yref: "y domain", y0: 0, y1: 1 };
  return [...others, column, { ...MARK, x0: born(), x1: born() + oldest, y0: 0, y1: oldest }];
}

function showSlices() {
  setAttribute(byId("heatmap-slices"), "data-open", born() !== null);
  setText(byId(`${YEAR}-text`), born() === null ? "" : yearText(year()));
  if (born() === null) return;
  for (const id of ["profile", "cohort"]) Object.assign(plotOf(id) ?? {}, { draft: plotOf("heatmap").draft });
  redraw("profile", "cohort");
}

/** Move the marks without painting the cells again. */
function moveMarks() {
  const { node } = plotOf("heatmap");
  const shapes = marks(node.layout);
  const places = (list = []) => list.map(({ x0, x1 }) => [x0, x1]).join();
  if (places(shapes) !== places(node.layout.shapes)) window.Plotly.relayout(node, { shapes });
}

function setCohort(birth) {
  state.marks[COHORT] = birth;
  showSlices();
  moveMarks();
  showChoices();
}

function clicked(id, point) {
  if (id !== "heatmap") return;
  const [first, last] = shownRange("xaxis");
  const most = read(YEAR, "max");
  const position = Math.floor(((point.x - first) / (last - first)) * (most + 1));
  write(YEAR, { value: Math.min(Math.max(position, 0), most) });
  setCohort(+(point.x - point.y).toFixed(6));
}

export function yearMoved(id) {
  if (id !== YEAR || !shownRange("xaxis")) return;
  const untouched = born() === null && chosen(YEAR) === read(YEAR, "max");
  if (!untouched) setCohort(born() ?? +shownRange("xaxis")[0].toFixed(6));
}

export function watchHeatmap() {
  treat(fillSlice);
  treat(({ layout }, { id }) => id === "heatmap" && (layout.shapes = marks(layout)));
  onPlot("click", clicked);
  onPlot("painted", ({ id }) => {
    if (id !== "heatmap") return;
    showSlices();
    moveMarks(); // the years on screen may have changed
  });
  document.addEventListener("click", ({ target }) => target.id === "heatmap-close" && setCohort(null));
}
