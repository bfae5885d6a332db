// Text that is typed in the side panel. It stands in the scenario until the server has read it:
// see components/hosting/boxes.py.

import { setValue, state, valueAt } from "./state.js";

const boxes = {}; // how to read the text at each path, or in the points of the curve there

const holdsText = (value) =>
  typeof value === "string" || [value?.ages, value?.values].flat().some((each) => typeof each === "string");

export function expectText(path, box) {
  boxes[path] = box;
}

export function setTyped(path, text, box) {
  expectText(path, box);
  setValue(path, text.trim(), null);
}

export const typedBoxes = () => Object.fromEntries(Object.entries(boxes).filter(([path]) => holdsText(valueAt(path))));

/** Put numbers in the place of their texts, wherever those still stand. This is no step to undo. */
export function adoptNumbers(numbers, sent) {
  for (const [path, [text, number]] of Object.entries(numbers ?? {})) {
    const keys = path.split(".");
    const last = keys.pop();
    for (const scenario of [sent, state.scenario, ...state.past, ...state.future]) {
      const parent = keys.reduce((at, key) => at?.[key], scenario);
      if (parent?.[last] === text) parent[last] = number;
    }
  }
}
