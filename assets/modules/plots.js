// Painting figures with Plotly, outside React. A figure waits here until the next frame, and until
// its card is on screen; a newer one takes its place.

import { act, refresh } from "./gate.js";
import { element, setAttribute } from "./props.js";
import { outlineOf, retouch } from "./retouching.js";
import { same, state } from "./state.js";

const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, doubleClick: false };
// In a drag, Plotly paints one of the other figures after so many paints of a view's first, or
// after so many ms without any paint. A figure that needs only a retouch does not wait.
const TURN = { paints: 4, idle: 200 };

const plots = new Map();
const treatments = [];
const listeners = { click: [], painted: [] };
let frame = null;
let lastPaint = 0;
let leadingPaints = 0; // since another figure had its turn

/** Have `treatment(figure, plot)` alter a copy of each figure before it is painted. */
export const treat = (treatment) => treatments.push(treatment);
export const onPlot = (event, listener) => listeners[event].push(listener);
const tell = (event, ...news) => listeners[event].forEach((listener) => listener(...news));
export const plotOf = (id) => plots.get(id);
export const allPlots = () => [...plots.values()];

const holderOf = (plot) => document.getElementById(plot.id);
const sizeOf = (holder) => [holder.clientWidth, holder.clientHeight];
const inOpenView = (holder) => Boolean(holder?.offsetParent);

/** Whether a figure in view has yet to be painted. */
export const painting = () => allPlots().some((plot) => plot.due && inOpenView(holderOf(plot)));

/** `about` has `gesture`, `draft`, `whole` (nothing more is to come) and `leading` (the view's first). */
export function draw(id, figure, about = {}) {
  const plot = plots.get(id) ?? { id, paintedAt: 0 };
  const text = JSON.stringify([figure, about.draft, about.whole, state.dragging]);
  plots.set(id, Object.assign(plot, about, { figure, due: plot.due || text !== plot.text, text }));
  schedule();
}

export function redraw(...ids) {
  for (const id of ids) if (plots.has(id)) plots.get(id).due = true;
  schedule();
}

/** The ranges that the user has zoomed a figure to, as `{x, y}`, or null. */
export const zoomOf = (id) => state.marks[`${id}.zoom`] ?? null;

export function setZoom(id, zoom) {
  if (same(zoom, zoomOf(id))) return;
  state.marks[`${id}.zoom`] = zoom;
  redraw(id);
  if (state.settings.views[state.view].options.includes(`${id}.zoom`)) refresh();
}

function listen(plot) {
  const { id, node } = plot;
  node.on("plotly_relayout", (changes) => {
    const moved = ["x", "y"].filter((axis) => Object.keys(changes).some((key) => key.startsWith(`${axis}axis.range`)));
    const range = (axis) => node._fullLayout[`${axis}axis`].range.map((end) => +end.toPrecision(8));
    if (moved.length) setZoom(id, { ...zoomOf(id), ...Object.fromEntries(moved.map((axis) => [axis, range(axis)])) });
  });
  node.on("plotly_doubleclick", () => setZoom(id, null));
  node.on("plotly_click", ({ points }) => {
    const clicked = points.map(({ x, y, curveNumber, pointNumber }) => ({ x, y, curveNumber, pointNumber }));
    if (state.settings.views[state.view].clicks.includes(id)) act(`${id}.clickData`, { points: clicked });
    tell("click", id, clicked[0]);
  });
}

/** A zoom lasts while the figure's `uirevision` stays the same. */
function applyZoom(layout, plot) {
  // One that has come by a link since the last paint belongs to the new figure.
  if (plot.revision !== layout.uirevision && plot.zoom === zoomOf(plot.id)) setZoom(plot.id, null);
  Object.assign(plot, { revision: layout.uirevision, zoom: zoomOf(plot.id) });
  for (const axis of ["x", "y"]) {
    const range = zoomOf(plot.id)?.[axis];
    const usable = range?.length === 2 && range.every?.(Number.isFinite) && layout[`${axis}axis`];
    if (usable) Object.assign(layout[`${axis}axis`], { range: [...range], autorange: false });
  }
}

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.clientHeight && !same(sizeOf(target), plots.get(target.id).size)) redraw(target.id);
  }
});

/** The figure as it is to be shown, in a holder of this size. */
function treated(plot, [width, height]) {
  const figure = structuredClone(plot.figure);
  for (const treatment of treatments) treatment(figure, plot);
  applyZoom(figure.layout, plot);
  Object.assign(figure.layout, { width, height });
  // With the zoom in our hands, Plotly need keep only a camera and the legend's hidden lines.
  for (const axis of ["xaxis", "yaxis"]) if (figure.layout[axis]) figure.layout[axis].uirevision = "";
  return figure;
}

/** Paint a figure, or only retouch it if it has no turn with Plotly. Gives whether either was done. */
function paint(plot, holder, size, hasTurn) {
  const fresh = !holder.contains(plot.node ?? null);
  if (fresh) {
    if (!hasTurn) return false;
    if (plot.node) window.Plotly.purge(plot.node);
    holder.replaceChildren((plot.node = element("div")));
  }
  const figure = treated(plot, size);
  const outline = plot.draft && state.dragging ? outlineOf(figure) : null;
  if (fresh || !(outline && outline === plot.outline && retouch(plot.node, figure))) {
    if (!hasTurn) return false;
    window.Plotly.react(plot.node, figure.data, figure.layout, CONFIG);
    if (fresh) listen(plot);
    if (!plot.leading) leadingPaints = 0;
  }
  lastPaint = performance.now();
  if (plot.leading) leadingPaints++;
  Object.assign(plot, { due: false, outline, size, paintedAt: lastPaint });
  tell("painted", plot);
  return true;
}

function paintDue() {
  frame = null;
  const idle = !allPlots().some((plot) => plot.leading && plot.due);
  const longestWaiting = allPlots().sort((a, b) => a.paintedAt - b.paintedAt);
  const due = longestWaiting.filter((plot) => plot.due && inOpenView(holderOf(plot)));
  // Measure all before any is painted: each measure after a change has the page laid out anew.
  const sizes = new Map(due.map((plot) => [plot, sizeOf(holderOf(plot))]));
  for (const [plot, size] of sizes) {
    const holder = holderOf(plot);
    resizing.observe(holder);
    if (!size[1]) continue;
    const waited = leadingPaints >= TURN.paints || (idle && performance.now() - lastPaint > TURN.idle);
    setAttribute(holder.closest("figure"), "data-draft", Boolean(plot.draft));
    try {
      if (!window.Plotly || !paint(plot, holder, size, waited || plot.leading || !plot.draft)) schedule();
    } catch (error) {
      plot.due = false;
      plot.text = null;
      holder.replaceChildren(element("p", { class: "error" }, "This figure could not be drawn."));
      console.error(error);
    }
  }
}

/** Paint what is due at the next frame. Call it too when a card may have come into view. */
export function schedule() {
  frame ??= requestAnimationFrame(paintDue);
}
