// The keyboard's place: the skip link, and keeping the focus when its element goes away.

import { all } from "./props.js";

const FOCUSABLE = "button:enabled, a[href], input:enabled, textarea, summary, [role=slider], [tabindex='0']";

let trail = []; // the element that had the focus last, and then its ancestors

const usable = (node) => node?.isConnected && !node.disabled && node.getClientRects().length > 0;

export function skipTo(selector) {
  all(selector).find(usable)?.focus();
}

function remember({ target }) {
  trail = [];
  for (let node = target; node && node !== document.body; node = node.parentElement) trail.push(node);
}

/** If the focused element is gone, focus its successor, or the nearest control that is left. */
export function keepFocus() {
  const [lost] = trail;
  const now = document.activeElement;
  if (!lost || usable(lost) || (now !== document.body && usable(now))) return;
  const successor = lost.id && document.getElementById(lost.id);
  const within = (node) => (node.matches?.(".view, #views") ? [document.querySelector(".view[data-open=true]"), node] : [node]);
  const nearby = trail.filter((node) => node.isConnected).flatMap(within);
  // In a lesson or a form, the primary button is the way onward.
  const first = (node) => [...all(".primary", node), ...all(FOCUSABLE, node)].find(usable);
  const next = usable(successor) ? successor : first(nearby.find(first) ?? document.getElementById("page"));
  next?.focus({ preventScroll: true });
}

export function watchFocus() {
  document.addEventListener("focusin", remember);
  document.addEventListener("pointerdown", () => (trail = []), true); // a click on blank space lets go
}

/** Scroll the side panel alone: on a phone, scrollIntoView would move the page behind it too. */
export function showInPanel(node) {
  const panel = node.closest("aside");
  const [own, frame] = [node.getBoundingClientRect(), panel.getBoundingClientRect()];
  panel.scrollTop += Math.min(Math.max(own.bottom - frame.bottom, 0), own.top - frame.top);
}
