// Looking back through the ledger. It changes only what this page shows.

import { request } from "./api.js";
import { inOrder, shown, store, update } from "./store.js";

const REPLAY_STEP_MS = 1800;

let journey = 0; // a newer one ends the one before
let heading = null; // the entry on its way, so that quick steps add up

export function goLive() {
  journey++;
  heading = null;
  update({ past: null, replaying: false });
}

async function show(version, mine) {
  heading = version;
  try {
    const past = await request(`entries/${version}`);
    if (mine === journey) update({ past });
  } catch (error) {
    if (mine !== journey) return;
    goLive();
    update({ error: error.message });
  }
}

export function visit(version) {
  update({ replaying: false });
  return show(version, ++journey);
}

export const canStep = (by) => store.entries.has((heading ?? shown().version) + by);

export function step(by) {
  if (canStep(by)) visit((heading ?? shown().version) + by);
  else if (by > 0) goLive();
}

/** From the outcome before the last event up to the newest entry. */
function lastReconvergence() {
  const entries = inOrder(store.entries);
  const game = entries.at(-1)?.game;
  const before = inOrder(store.outcomes).findLast((outcome) => outcome.version < game);
  const first = Math.max(before?.version ?? game - 1, game - store.cluster.operators.length);
  return entries.map((entry) => entry.version).filter((version) => version >= first);
}

export async function replay() {
  const mine = ++journey;
  update({ replaying: true });
  document.getElementById("stage").parentElement.scrollIntoView({ block: "nearest" });
  for (const version of lastReconvergence()) {
    await show(version, mine);
    await new Promise((resume) => setTimeout(resume, REPLAY_STEP_MS));
    if (mine !== journey) return;
  }
  goLive();
}
