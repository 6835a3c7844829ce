// The page's whole state. `update` changes it and has the page drawn again, at most once a frame.

export const store = {
  // From the server.
  online: null, // whether the server can be reached; null before the first attempt ends
  cluster: null, // what changes only with the roster: the operators, the currency, the clock
  presenter: null, // how the cluster's cost model is shown; see presenters.js
  status: null, // the cluster's condition, which is known without a solver
  picture: null, // the figures of the newest ledger entry, which may lag behind `status`
  player: null, // whether the scenario's clock is playing, and how fast
  failure: null, // why the newest entry could not be drawn
  entries: new Map(), // ledger entries as sentences, by version
  outcomes: new Map(), // the settled outcomes that the charts show, by version
  controllers: new Map(), // by operator, what its controller reports; a change makes a new map
  // From the visitor.
  token: null,
  selected: null, // the name of the operator whose choices are shown
  site: null, // the chosen station of a network
  station: null, // the chosen station of the paper's model, as its operator and its name
  choices: null,
  past: null, // the picture of an earlier entry
  replaying: false,
  hovered: null, // the version under the pointer in a chart
  drafts: new Map(), // figures typed or dragged, until the cluster has them
  amending: null, // the operator that was just told to leave or to join
  error: null,
};

export const changes = new EventTarget();
let due = false;

export function update(news = {}) {
  Object.assign(store, news);
  if (due) return;
  due = true;
  requestAnimationFrame(() => {
    due = false;
    changes.dispatchEvent(new Event("change"));
  });
}

/** Return the picture on show: a past one if the visitor chose one, or else the newest. */
export const shown = () => store.past ?? store.picture;
export const operatorIndex = (name) => store.cluster.operators.findIndex((each) => each.name === name);

/** Return the style that gives an element the colour of an operator, who may have left. */
export function tint(name) {
  const { operators, left } = store.cluster;
  return `--tint: ${[...operators, ...left].find((each) => each.name === name)?.colour ?? "var(--faint)"};`;
}

/** Whether the page can draw an entry. It cannot draw those of an earlier roster. */
export const canShow = (version) => store.entries.has(version) && version >= store.cluster.first_version;
export const byVersion = (items) => [...items.values()].sort((a, b) => a.version - b.version);

/** Return the cluster's condition. It stays "settling" until the picture has caught up with it. */
export function condition() {
  const { online, status, picture } = store;
  if (!online) return "offline";
  const settled = ["stable", "halted"].includes(status.condition);
  return settled && picture.version !== status.version ? "settling" : status.condition;
}
