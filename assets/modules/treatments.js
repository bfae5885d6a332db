// What the browser does to a figure from the server: a log scale, a ghost line, and holding still.
// A figure asks for them in its `layout.meta`; see epilexis/plots/figures.py.

import { unpack } from "./arrays.js";
import { chosen } from "./choices.js";
import { allPlots, redraw, treat } from "./plots.js";
import { setText } from "./props.js";
import { state } from "./state.js";

const DECADES = 6; // of a logarithmic colour scale
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

const isOn = (toggle) => Boolean(toggle && chosen(toggle)?.length);
const heatmapOf = (data) => data?.find((trace) => trace.type === "heatmap");

function powerOfTen(exponent) {
  if (exponent >= -3 && exponent <= 4) return Number(`1e${exponent}`).toLocaleString("en");
  return `10${String(exponent).replace("-", "⁻").replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;
}

/** Keep the colours during a drag, and for as long as the figure's lock is on. */
function holdColours({ data, layout }, plot) {
  const trace = heatmapOf(data);
  if (!trace) return;
  const subject = layout.meta?.subject ?? layout.uirevision;
  const holds = (state.dragging || isOn(layout.meta?.lock)) && plot.colours?.subject === subject;
  const { zmin, zmax, colorscale } = trace;
  if (!holds) plot.colours = { subject, scale: { zmin, zmax, colorscale } };
  Object.assign(trace, plot.colours.scale);
}

/** Keep the axes during a drag, unless it changes what they span. */
function holdAxes({ layout }, plot) {
  const shown = plot.node._fullLayout;
  if (!state.dragging || !plot.node.data?.length || shown.uirevision !== layout.uirevision) return;
  for (const name of Object.keys(layout).filter((key) => /^[xy]axis\d*$/.test(key) && shown[key])) {
    // Measuring the labels is much of a paint's cost, and would only give the same margins.
    Object.assign(layout[name], { range: [...shown[name].range], autorange: false, automargin: false });
  }
  const { l, r, t, b } = shown._size;
  layout.margin = { l, r, t, b, autoexpand: false };
}

/** Show everything below the scale's floor, zero included, in the floor's colour. */
function logScale({ data, layout }) {
  const trace = heatmapOf(data);
  if (!trace || !isOn(layout.meta?.log)) return;
  const high = Math.log10(Math.max(trace.zmax, 1e-30));
  const low = high - DECADES;
  const values = unpack(trace.z);
  const tickvals = [];
  for (let power = Math.ceil(low); power <= high; power++) tickvals.push(power);
  Object.assign(trace, {
    z: values.map((row) => row.map((value) => Math.max(Math.log10(Math.max(value, 0)), low))),
    customdata: values,
    meta: "log", // tells the CSV download that the values are in customdata
    zmin: low,
    zmax: high,
    colorscale: "Viridis",
    colorbar: { ...trace.colorbar, tickvals, ticktext: tickvals.map(powerOfTen) },
    hovertemplate: trace.hovertemplate.replace("%{z", "%{customdata"),
  });
}

/** Without a pinned run, show the lines as they were before the latest change. */
function ghost(figure, plot) {
  const style = figure.layout.meta?.ghost;
  const subject = `${figure.layout.uirevision} ${state.openings}`;
  if (!style) return;
  if (plot.lines?.subject !== subject) plot.lines = plot.before = null;
  if (plot.lines && plot.lines.gesture !== plot.gesture) plot.before = plot.lines;
  const own = plot.figure.data.filter((trace) => trace.meta !== "ghost");
  if (plot.whole && !plot.draft) plot.lines = { subject, gesture: plot.gesture, traces: own };
  const differs = (trace, at) => trace.y.bdata !== own[at]?.y.bdata;
  if (!state.pinned && plot.before?.traces.some(differs)) {
    const faded = (trace) => ({ ...trace, ...style, name: `${trace.name}, before`, line: { ...trace.line, ...style.line } });
    figure.data.push(...structuredClone(plot.before.traces.map(faded)));
  }
  for (const trace of figure.data) if (trace.meta === "ghost") trace.showlegend = false; // the card has a key
  const key = document.getElementById(`${plot.id}-card`).querySelector(".ghost-key");
  const text = figure.data.length > own.length ? (state.pinned ? "Pinned" : "Before") : "";
  if (key) setText(key, text);
}

/** Paint again the figures that follow this check box. */
export function toggled(id) {
  const follows = ({ figure }) => [figure.layout.meta?.log, figure.layout.meta?.lock].includes(id);
  redraw(...allPlots().filter(follows).map((plot) => plot.id));
}

export function watchFigures() {
  [ghost, holdAxes, holdColours, logScale].forEach(treat);
}
