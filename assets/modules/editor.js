// The editor of a model's text, and the marks on the names that are new in it.
// See components/views/model.py and components/panels/rewriting.py.
//
// The scenario only ever holds a text that works. Any other stays here, and in the tab's storage.

import { showInPanel } from "./focus.js";
import { act } from "./gate.js";
import { all, element } from "./props.js";
import { same, state } from "./state.js";

const ACTION = "model-text";
const PAUSE = 350; // ms without a key, after which the text is sent
const WORDS = /(#.*|[\p{L}\p{N}_]+)/u;
const KEYWORD = /^\s*(compartments|infected|force|born|dose|count|seed|label)\s/;
const byId = (id) => document.getElementById(id);

let adopted = null; // the scenario's text, as the editor last saw it
let typed = "";
let mistake = null; // in `typed`
let invalid = null; // in `adopted`, with the values that the sliders have now
let triedWith = null; // the scenario in which `typed` had its mistake
let answered = true; // whether the server has seen `typed`
let timer = null;

const scenarioText = () => (Array.isArray(state.scenario?.model) ? state.scenario.model.join("\n") : null);
const tidy = (text) => text.trimEnd().replace(/[^\S\n]+$/gm, "");
const unapplied = () => adopted !== null && tidy(typed) !== adopted;

// "draft" is the text being typed while it does not work; "aside" is one that was then replaced.
const drafts = {};

function keep(key, text) {
  drafts[key] = text;
  try {
    sessionStorage.setItem(`epilexis-${key}`, text);
  } catch {
    // Storage is blocked or full, so the text lasts until a reload.
  }
}

function setDraftAside() {
  if (drafts.draft?.trim()) keep("aside", drafts.draft);
  keep("draft", "");
}

/** The new names that still have the value they were given. */
function newNames() {
  const marks = Object.entries(state.memory.model?.new ?? {});
  return new Map(marks.filter(([name, { value }]) => same(state.scenario?.parameters?.[name], value)));
}

function sendSoon() {
  clearTimeout(timer);
  timer = setTimeout(() => act(ACTION, typed, "model"), PAUSE);
}

function edited(text) {
  [typed, answered] = [text, false];
  keep("draft", unapplied() ? typed : "");
  sendSoon();
  showEditor();
}

/** Replace the whole text as if by typing, which keeps the box's own undo. */
function retype(text) {
  const box = byId("model-text");
  box.focus();
  box.select();
  if (!document.execCommand("insertText", false, text)) edited((box.value = text));
}

function goToLine(number) {
  const box = byId("model-text");
  const end = typed.split("\n").slice(0, number).join("\n").length;
  box.focus();
  box.setSelectionRange(end, end);
  byId("model-lines").children[number - 1]?.scrollIntoView({ block: "nearest" });
}

function button(text, onclick) {
  return Object.assign(element("button", {}, text), { onclick });
}

function mount(holder) {
  const plain = { spellcheck: false, autocapitalize: "off", autocomplete: "off", autocorrect: "off" };
  const named = { "aria-label": "The model's text", "aria-describedby": "model-mistake", "data-named": "" };
  const box = element("textarea", { id: "model-text", ...plain, ...named });
  box.oninput = () => edited(box.value);
  // The box's own letters are clear: those seen are the numbered, coloured lines beneath it.
  const lines = element("div", { id: "model-lines", "aria-hidden": true });
  holder.replaceChildren(
    element("div", { class: "sheet" }, element("div", {}, lines, box)),
    element("div", { id: "model-mistake", role: "alert" }),
    element("div", { id: "model-remarks", role: "status" }),
  );
}

function colouredLine(line, fresh) {
  const keyword = line.match(KEYWORD)?.[1];
  const parts = line.split(WORDS).map((part, i) => {
    const kind = part[0] === "#" ? "comment" : i === 1 && keyword ? "keyword" : fresh.has(part) && "new";
    return kind ? element("span", { class: kind }, part) : part;
  });
  return element("div", {}, ...parts);
}

/** Fill an element only when what it shows changes, so that a screen reader says it once. */
function fill(id, facts, build) {
  const [holder, key] = [byId(id), JSON.stringify(facts)];
  if (holder.shown !== key) holder.replaceChildren(...build());
  holder.shown = key;
}

function mistakeParts({ line, text }) {
  const sentence = text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) || text.includes(": ") ? "" : ".");
  const place = line ? [button(`Line ${line}`, () => goToLine(line)), " "] : [];
  const kept = element("p", { class: "note" }, "The results are the last that worked.");
  return [element("p", {}, ...place, sentence), kept];
}

function remarks(fresh, aside) {
  const rename = (name, meant) => retype(typed.split(WORDS).map((w) => (w === name ? meant : w)).join(""));
  const slips = [...fresh].filter(([, { meant }]) => meant);
  const lines = [
    fresh.size && [`New, with values for you to set: ${[...fresh.keys()].join(", ")}.`],
    ...slips.map(([name, { meant }]) => [
      `${name}: did you mean ${meant}? `,
      button(`Use ${meant}`, () => rename(name, meant)),
    ]),
    aside.length && [`Kept until the text uses them again: ${aside.join(", ")}.`],
    drafts.aside && [
      "An unfinished text was put aside. ",
      button("Bring it back", () => {
        const text = drafts.aside;
        keep("aside", drafts.draft);
        retype(text);
      }),
      button("Discard it", () => (keep("aside", ""), showEditor())),
    ],
  ];
  return lines.filter(Boolean).map((parts) => element("p", {}, ...parts));
}

function markControls(fresh) {
  for (const slot of all("[data-new]")) {
    const mark = fresh.get(slot.dataset.new);
    const text = mark ? `New${mark.meant ? `. Did you mean ${mark.meant}?` : ""}` : "";
    if (slot.textContent === text) continue;
    slot.textContent = text;
    if (mark) showInPanel(slot.parentElement);
  }
}

export function showEditor() {
  if (scenarioText() !== adopted) {
    // Another scenario was opened, or a step was undone.
    clearTimeout(timer);
    setDraftAside();
    adopted = scenarioText();
    [typed, mistake, answered] = [adopted ?? "", null, true];
  }
  const fresh = newNames();
  markControls(fresh);
  const holder = byId("model-editor");
  if (!holder) return;
  if (!holder.firstChild) mount(holder);
  const [box, wrong] = [byId("model-text"), unapplied() ? mistake : invalid];
  if (box.value !== typed) box.value = typed;
  box.setAttribute("aria-busy", !answered);
  box.setAttribute("aria-invalid", Boolean(wrong));
  fill("model-lines", [typed, [...fresh.keys()], wrong?.line], () => {
    const lines = typed.split("\n").map((line) => colouredLine(line, fresh));
    lines[wrong?.line - 1]?.classList.add("wrong");
    return lines;
  });
  fill("model-mistake", [wrong], () => (wrong ? mistakeParts(wrong) : []));
  const { parameters = {}, doses = [] } = state.memory.model ?? {};
  const aside = [...new Set([...Object.keys(parameters), ...doses.map(({ dose }) => `doses of ${dose}`)])];
  fill("model-remarks", [[...fresh], aside, Boolean(drafts.aside)], () => remarks(fresh, aside));
}

/** Take note of a reply, once the page has adopted its scenario. */
export function followReply(reply, request) {
  if (reply.opened) state.memory.model = {};
  const [, line, text] = (reply.error?.field === "model" && reply.error.reason.match(/^line (\d+): (.*)/)) || [];
  invalid = text ? { line: Number(line), text } : null;
  if (request.action === ACTION) {
    [mistake, triedWith] = [reply.mistake ?? null, state.scenario];
    answered ||= request.value === typed;
    if (reply.scenario) adopted = scenarioText();
    keep("draft", unapplied() ? typed : "");
  } else if (mistake && unapplied() && !same(triedWith, state.scenario)) {
    sendSoon(); // other values may be all that the text needed
  }
  showEditor();
}

export function watchEditor() {
  try {
    for (const key of ["draft", "aside"]) drafts[key] = sessionStorage.getItem(`epilexis-${key}`) ?? "";
  } catch {
    // Storage is blocked.
  }
  setDraftAside();
}
