// Ask the server for what is to be shown, and show it. Nothing is kept from one answer to the next.

import { Playback } from "./playback.js";
import { RadioPanel } from "./radio_panel.js";
import { RunPanel } from "./run_panel.js";

const MOVING_MS = 100;
const STILL_MS = 500;

const panels = [];
const playback = new Playback();

function show(view) {
  if (view.radio) {
    panels[0] ??= new RadioPanel();
    panels[0].show(view.radio);
    return;
  }
  playback.take(view.runs);
  for (const [number, run] of view.runs.entries()) {
    panels[number] ??= new RunPanel(number);
    panels[number].show(run, playback.isPaused);
  }
}

async function refresh() {
  const query = new URLSearchParams({ count: panels[0]?.slotsThatFit ?? 60 });
  const slot = playback.wantedSlot();
  if (slot !== null) {
    query.set("slot", slot);
  }
  let view = null;
  try {
    view = await (await fetch(`view.json?${query}`)).json();
  } catch {
    // The banner reports that the server has stopped, and the next refresh tries again.
  }
  document.getElementById("offline").hidden = view !== null;
  if (view) {
    show(view);
  }
  return view !== null;
}

for (;;) {
  const changed = playback.nextChange();
  const isMoving = (await refresh().catch(reportError)) && !playback.isPaused && !document.hidden;
  const waited = new Promise((resolve) => setTimeout(resolve, isMoving ? MOVING_MS : STILL_MS));
  await Promise.race([changed, waited]);
}
