// A draft's new values, put straight into the picture that Plotly has drawn.
//
// Nine tenths of Plotly's time goes on axes and colour bars, which hold still during a drag. Its own
// copy of the data, which hovering and downloads read, is renewed by the full result that follows.

import { unpack } from "./arrays.js";
import { setAttribute } from "./props.js";

const VALUES = { heatmap: ["z", "customdata"], scatter: ["x", "y"] };
const STEP = { across: 4, up: 0.5 }; // pixels from a line's last point, within which the next is left out
const FAR = 1e5; // pixels
const pen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });

const numbers = (values) => (values?.bdata === undefined ? values : unpack(values));

/** All of a figure but its values. Two figures with the same outline differ by a retouch. */
export function outlineOf({ data, layout }) {
  const blank = (trace) => Object.fromEntries((VALUES[trace.type] ?? []).map((key) => [key, null]));
  return JSON.stringify([layout, data.map((trace) => ({ ...trace, ...blank(trace) }))]);
}

function redGreenBlue(colour) {
  pen.fillStyle = colour; // reads back as #rrggbb
  return [1, 3, 5].map((at) => parseInt(pen.fillStyle.slice(at, at + 2), 16));
}

/** Give a PNG with a pixel for each cell, the first row at the bottom. */
function picture(rows, { zmin, zmax, colorscale }) {
  const levels = colorscale.map(([share]) => zmin + share * (zmax - zmin));
  const colours = colorscale.map(([, colour]) => redGreenBlue(colour));
  const pixels = new ImageData(rows[0].length, rows.length);
  const { data, width, height } = pixels;
  let at = 0;
  for (const row of [...rows].reverse()) {
    for (const value of row) {
      let upper = 1;
      while (upper < levels.length - 1 && levels[upper] < value) upper++;
      const share = Math.min(Math.max((value - levels[upper - 1]) / (levels[upper] - levels[upper - 1]), 0), 1);
      for (let hue = 0; hue < 3; hue++) data[at++] = (1 - share) * colours[upper - 1][hue] + share * colours[upper][hue];
      data[at++] = Number.isFinite(value) ? 255 : 0;
    }
  }
  Object.assign(pen.canvas, { width, height });
  pen.putImageData(pixels, 0, 0);
  return pen.canvas.toDataURL();
}

function newCells(node, trace, drawn) {
  const images = node.querySelectorAll(".heatmaplayer image");
  // Only even cells are drawn as a pixel each, and not in every browser.
  if (images.length !== 1 || !images[0].style.imageRendering || drawn.zauto || drawn.reversescale) return null;
  return () => images[0].setAttribute("href", picture(numbers(trace.z), drawn));
}

function newLine(node, trace, drawn) {
  const paths = node.querySelectorAll(`.scatterlayer .trace${drawn.uid} .js-line`);
  const plain = drawn.mode === "lines" && drawn.fill === "none" && drawn.line.shape === "linear";
  if (paths.length !== 1 || !plain) return null;
  const [across, up] = [drawn.xaxis, drawn.yaxis].map((id) => node._fullLayout[`${id[0]}axis${id.slice(1)}`]);
  const [x, y] = [trace.x, trace.y].map(numbers);
  const points = [];
  for (let at = 0; at < x?.length; at++) {
    const [left, top, last] = [across.c2p(x[at]), up.c2p(y[at]), points.at(-1)];
    // A gap breaks a line in two, and far off the plot Plotly has to clip it.
    if (!(Math.abs(left) + Math.abs(top) < FAR)) return null;
    if (!last || at === x.length - 1 || Math.abs(left - last[0]) > STEP.across || Math.abs(top - last[1]) > STEP.up) points.push([left, top]);
  }
  return points.length ? () => setAttribute(paths[0], "d", `M${points.join("L")}`) : null;
}

/** Show the values of a figure whose outline is on screen. False, with nothing done, if that takes Plotly. */
export function retouch(node, { data }) {
  const ways = { heatmap: newCells, scatter: newLine };
  const changes = data.map((trace, at) => node._fullData[at].visible === true && ways[trace.type]?.(node, trace, node._fullData[at]));
  if (!changes.every(Boolean)) return false;
  for (const change of changes) change();
  return true;
}
