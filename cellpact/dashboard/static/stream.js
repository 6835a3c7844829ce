// Follows the server-sent events, and puts them in the store. A lost connection is opened again.
// It is closed while the tab is hidden, because a browser allows only six connections to a server.

import { presenterFor } from "./presenters.js";
import { store, update } from "./store.js";

const RETRY_MS = 1000;
const SILENCE_MS = 12000; // the server pings every five seconds

// A network's stations come in blocks. The server sends those that changed, and then the picture.
const blocks = [];
let source, timer;

const handlers = {
  cluster(cluster) {
    if (store.cluster && store.cluster.id !== cluster.id) {
      // Another roster may have other operators and stations, so nothing that is drawn can stay.
      source.close();
      return location.reload();
    }
    store.entries.clear();
    const selected = store.selected ?? cluster.operators[0].name;
    update({ cluster, presenter: presenterFor(cluster), player: null, controllers: new Map(), selected });
  },
  status: (status) => update({ status, online: true }),
  block: ({ number, sites }) => (blocks[number] = sites),
  picture: (picture) => update({ picture: { ...picture, blocks: [...blocks] }, failure: null }),
  controller(news) {
    const stations = store.controllers.get(news.operator)?.stations ?? new Map();
    update({ controllers: new Map(store.controllers).set(news.operator, { ...news, stations }) });
  },
  radios({ operator, stations: rows }) {
    // A new reader may get a block before its controller, which the feed orders by their last change.
    const controller = store.controllers.get(operator) ?? { failed: [], stations: new Map() };
    for (const [name, ...row] of rows) controller.stations.set(name, row);
    update({ controllers: new Map(store.controllers).set(operator, controller) });
  },
  player: (player) => update({ player }),
  failure: (failure) => update({ failure }),
  entry: (entry) => keep(store.entries, entry, store.cluster.entries_kept),
  outcome: (outcome) => keep(store.outcomes, outcome, store.cluster.outcomes_kept),
  ping() {},
};

function keep(items, item, most) {
  items.set(item.version, item);
  if (items.size > most) items.delete(Math.min(...items.keys()));
  update();
}

/** Start the one timer, in place of whatever it was waiting for. */
function after(ms, act) {
  clearTimeout(timer);
  timer = setTimeout(act, ms);
}

function reconnectSoon() {
  source.close();
  update({ online: false });
  after(RETRY_MS, connect);
}

function connect() {
  source?.close();
  clearTimeout(timer);
  if (document.hidden) return;
  source = new EventSource("api/stream");
  source.onerror = reconnectSoon;
  after(SILENCE_MS, reconnectSoon);
  for (const [name, handle] of Object.entries(handlers)) {
    source.addEventListener(name, (event) => {
      after(SILENCE_MS, reconnectSoon);
      handle(JSON.parse(event.data));
    });
  }
}

export function follow() {
  document.addEventListener("visibilitychange", connect);
  connect();
}
