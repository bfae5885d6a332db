// Saving text, and any figure as SVG, PNG or the CSV that would redraw it.

import { busy } from "./gate.js";
import { alert } from "./messages.js";
import { painting } from "./plots.js";
import { element } from "./props.js";
import { state } from "./state.js";

const PICTURE = { width: 900, height: 540 };
const CREDIT_LINE = { characters: 140, height: 15 };

export function save(name, text) {
  // Without a byte-order mark, Excel misreads UTF-8.
  const marked = name.endsWith(".csv") && /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
  const address = URL.createObjectURL(new Blob([marked]));
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 10000);
}

// The inverse of `plain` in epilexis/plots/figures.py.
const SIGNS = { "&lt;": "<", "&gt;": ">", "&amp;": "&", "&#36;": "$" };
const unescaped = (text) => text.replace(/&(lt|gt|amp|#36);/g, (entity) => SIGNS[entity]);

function cell(value) {
  if (typeof value === "number") return Number.isFinite(value) ? +value.toPrecision(9) : "";
  const text = unescaped(String(value ?? "")).replace(/^\s*[=+\-@]/, "'$&"); // a spreadsheet would run it
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The i-th of `count` cells, whose axis may give either their middles or their edges. */
const middle = (axis, i, count) => (axis?.length > count ? (axis[i] + axis[i + 1]) / 2 : axis?.[i]);

function* rowsOf(trace) {
  const name = /^trace \d+$/.test(trace.name) ? "" : trace.name;
  if (!trace.z) {
    for (let i = 0; i < (trace.x?.length ?? 0); i++) yield [name, trace.x[i], trace.y[i]];
    return;
  }
  const z = trace.meta === "log" ? trace.customdata : trace.z;
  for (let j = 0; j < z.length; j++) {
    for (let i = 0; i < z[j].length; i++) {
      yield [name, middle(trace.x, i, z[j].length), middle(trace.y, j, z.length), z[j][i]];
    }
  }
}

function csvOf(plot) {
  const axes = plot.layout.scene ?? plot.layout;
  const coloured = plot.data.find((trace) => trace.z);
  const titles = [axes.xaxis?.title?.text || "x", axes.yaxis?.title?.text || "y"];
  if (coloured) titles.push((coloured.colorbar ?? axes.zaxis)?.title?.text || "value");
  const rows = [["series", ...titles], ...plot._fullData.flatMap((trace) => [...rowsOf(trace)])];
  return rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

const plain = (text) => text.replace(/[<&$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const wrapped = (text) => text.match(new RegExp(`\\S.{0,${CREDIT_LINE.characters}}(?=\\s|$)|\\S+`, "g")) ?? [];

/** Empty lines that put the marks of campaigns and dated changes into a legend. */
function markKeys({ layout }) {
  const named = (layout.shapes ?? []).filter((shape) => shape.type === "path" && shape.name);
  return named.map(({ name, line }) => ({ name, line, mode: "lines", x: [null], y: [null], showlegend: true }));
}

/** A figure's layout for use away from the page: with a title, the scenario's name and its sources. */
function standalone(plot, title) {
  const { name, setting, sources } = state.description;
  const usesPinned = state.view === "compare" || plot.data.some((trace) => trace.name?.endsWith(", pinned"));
  const pinned = state.pinned && usesPinned ? [`Pinned: ${state.pinned.name || "an unnamed scenario"}.`] : [];
  const credits = [`${setting.join(" · ")}. Made with Epilexis.`, ...pinned, sources.join(" ")].flatMap(wrapped);
  const foot = 56 + CREDIT_LINE.height * credits.length;
  const layout = structuredClone(plot.layout);
  delete layout.legend?.maxheight; // a picture cannot be scrolled
  const credit = {
    text: credits.map(plain).join("<br>"),
    ...{ xref: "paper", x: 0, xanchor: "left", yref: "paper", y: 0, yanchor: "top", yshift: -48 },
    ...{ align: "left", showarrow: false, font: { size: 10 } },
  };
  return {
    ...layout,
    ...PICTURE,
    title: { text: plain(title), subtitle: { text: plain(name) }, x: 0.02, y: 0.96 },
    annotations: [...(layout.annotations ?? []), credit],
    margin: { ...layout.margin, t: 96, b: foot },
    showlegend: [...plot.data, ...markKeys(plot)].some((trace) => trace.name),
    paper_bgcolor: "white",
    plot_bgcolor: "white",
  };
}

/** Wait until a draft has given way to the full result, finer cells and all. False if it will not. */
async function fullAccuracy(card) {
  const isDraft = () => card.dataset.draft === "true";
  if (!isDraft()) return true;
  while (busy() || painting()) await new Promise((done) => setTimeout(done, 50));
  return !isDraft();
}

async function download({ target }) {
  const format = target.dataset?.export;
  const card = format && target.closest("figure");
  const plot = card?.querySelector(".js-plotly-plot");
  if (!plot) return;
  if (!(await fullAccuracy(card))) return alert({ reason: "This figure is a draft. Let the run end, then download." });
  const filename = `epilexis-${card.id.replace(/-card$/, "")}`;
  if (format === "csv") return save(`${filename}.csv`, csvOf(plot));
  const layout = standalone(plot, card.querySelector("figcaption span").textContent);
  const listed = (trace) => (trace.meta === "ghost" ? { ...trace, showlegend: true } : trace);
  const data = [...plot.data.map(listed), ...markKeys(plot)];
  const size = { ...PICTURE, scale: format === "png" ? 2 : 1 };
  try {
    await window.Plotly.downloadImage({ data, layout }, { format, filename, ...size });
  } catch (error) {
    alert({ reason: `The figure could not be saved: ${error.message}` });
  }
}

export function watchDownloads() {
  document.addEventListener("click", download);
}
