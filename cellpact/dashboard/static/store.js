// All that the page knows. Any change to it draws the page again, once a frame.

export const store = {
  // From the server.
  online: null,
  cluster: null,
  status: null,
  picture: null,
  player: null,
  failure: null,
  entries: new Map(),
  outcomes: new Map(),
  // From the visitor.
  token: null,
  selected: null,
  site: null, // the chosen station of a network
  choices: null,
  past: null, // the picture of an earlier entry
  replaying: false,
  hovered: null,
  drafts: new Map(), // figures typed or dragged, until the cluster has them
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

export const shown = () => store.past ?? store.picture;
export const isNetwork = () => !!store.cluster.network;
export const placeOf = (name) => store.cluster.operators.findIndex((each) => each.name === name);
export const tint = (name) => `--tint: ${store.cluster.operators[placeOf(name)].colour};`;
export const inOrder = (byVersion) => [...byVersion.values()].sort((a, b) => a.version - b.version);

/** The cluster's condition, never claimed for a picture that is older than the claim. */
export function condition() {
  const { online, status, picture } = store;
  if (!online) return "offline";
  const settled = ["stable", "halted"].includes(status.condition);
  return settled && picture.version !== status.version ? "settling" : status.condition;
}
