// The Play button beside a year slider.

import { busy } from "./gate.js";
import { read } from "./props.js";
import { state } from "./state.js";

const PLAY_STEP = 60; // ms, at least, between frames

let timer = null;

export function play(button) {
  const id = button.dataset.play;
  const again = state.playing === id;
  if (state.playing) {
    clearInterval(timer);
    const pressed = document.querySelector(`[data-play="${state.playing}"]`);
    pressed.textContent = "Play";
    pressed.setAttribute("aria-pressed", false);
    state.playing = null;
  }
  if (again) return;
  const move = (value) => window.dash_clientside.set_props(id, { value });
  const local = state.settings.views[state.view].local.includes(id);
  const step = () => {
    if (read(id, "value") >= read(id, "max") || !button.offsetParent) play(button);
    else if (local || !busy()) move(read(id, "value") + 1);
  };
  state.playing = id;
  if (read(id, "value") === read(id, "max")) move(0);
  timer = setInterval(step, PLAY_STEP);
  button.textContent = "Pause";
  button.setAttribute("aria-pressed", true);
}
