// Shows past ledger entries, one at a time or as a replay. The cluster is not affected.

import { request } from "./api.js";
import { byVersion, canShow, shown, store, update } from "./store.js";

const REPLAY_STEP_MS = 1800;

let latestVisit = 0; // counts visits and replays, so that a newer one cancels the one before
let requested = null; // the version being fetched, so that quick steps add up

export function goLive() {
  latestVisit++;
  requested = null;
  update({ past: null, replaying: false });
}

async function show(version, thisVisit) {
  requested = version;
  try {
    const past = await request(`entries/${version}`);
    if (thisVisit === latestVisit) update({ past });
  } catch (error) {
    if (thisVisit !== latestVisit) return;
    goLive();
    update({ error: error.message });
  }
}

export function visit(version) {
  update({ replaying: false });
  return show(version, ++latestVisit);
}

export const canStep = (by) => canShow((requested ?? shown().version) + by);

export function step(by) {
  if (canStep(by)) visit((requested ?? shown().version) + by);
  else if (by > 0) goLive();
}

/** Return the versions from the outcome before the last event up to the newest entry. */
function lastReconvergence() {
  const entries = byVersion(store.entries);
  const game = entries.at(-1)?.game;
  const before = byVersion(store.outcomes).findLast((outcome) => outcome.version < game);
  const first = Math.max(before?.version ?? game - 1, game - store.cluster.operators.length);
  return entries.map((entry) => entry.version).filter((version) => version >= first && canShow(version));
}

export async function replay() {
  const thisVisit = ++latestVisit;
  update({ replaying: true });
  document.getElementById("stage").parentElement.scrollIntoView({ block: "nearest" });
  for (const version of lastReconvergence()) {
    await show(version, thisVisit);
    await new Promise((resume) => setTimeout(resume, REPLAY_STEP_MS));
    if (thisVisit !== latestVisit) return;
  }
  goLive();
}
