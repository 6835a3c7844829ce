// The server's news. The connection mends itself, and rests while the tab is hidden: a browser
// allows only six to one server.

import { store, update } from "./store.js";

const RETRY_MS = 1000;
const SILENCE_MS = 12000; // the server pings every five seconds

const blocks = []; // of a network's stations; only those that change are sent, before the picture
let source, timer;

const handlers = {
  cluster(cluster) {
    if (store.cluster && store.cluster.id !== cluster.id) return location.reload();
    store.entries.clear();
    update({ cluster, player: null, selected: store.selected ?? cluster.operators[0].name });
  },
  status: (status) => update({ status, online: true }),
  block: ({ number, sites }) => (blocks[number] = sites),
  picture: (picture) => update({ picture: { ...picture, blocks: [...blocks] }, failure: null }),
  player: (player) => update({ player }),
  failure: (failure) => update({ failure }),
  entry: (entry) => keep(store.entries, entry, store.cluster.entries_kept),
  outcome: (outcome) => keep(store.outcomes, outcome, store.cluster.outcomes_kept),
  ping() {},
};

function keep(byVersion, item, most) {
  byVersion.set(item.version, item);
  if (byVersion.size > most) byVersion.delete(Math.min(...byVersion.keys()));
  update();
}

function after(ms, act) {
  clearTimeout(timer);
  timer = setTimeout(act, ms);
}

function lose() {
  source.close();
  update({ online: false });
  after(RETRY_MS, connect);
}

function connect() {
  source?.close();
  clearTimeout(timer);
  if (document.hidden) return;
  source = new EventSource("api/stream");
  source.onerror = lose;
  after(SILENCE_MS, lose);
  for (const [name, handle] of Object.entries(handlers)) {
    source.addEventListener(name, (event) => {
      after(SILENCE_MS, lose);
      handle(JSON.parse(event.data));
    });
  }
}

export function follow() {
  document.addEventListener("visibilitychange", connect);
  connect();
}
