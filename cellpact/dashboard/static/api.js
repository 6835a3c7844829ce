// Requests to the server, and the token that they may need.

import { store, update } from "./store.js";

export async function request(path, body) {
  const headers = { "Content-Type": "application/json" };
  if (store.token) headers.Authorization = `Bearer ${store.token}`;
  const options = body && { method: "POST", headers, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("the dashboard's server cannot be reached");
  });
  const answer = await response.json().catch(() => ({}));
  if (response.status === 401) setToken(null);
  if (!response.ok) throw new Error(answer.error ?? response.statusText);
  return answer;
}

/** Send a command. A refusal is shown on the page, and gives null. */
export async function command(path, body) {
  update({ error: null });
  try {
    return await request(path, body);
  } catch (error) {
    update({ error: error.message });
    return null;
  }
}

export function mayControl() {
  const { access } = store.cluster;
  return store.online && (access === "open" || (access === "token" && !!store.token));
}

export function setToken(token) {
  update({ token });
  try {
    if (token) sessionStorage.token = token;
    else delete sessionStorage.token;
  } catch {
    // With storage barred, the token lasts until the page is loaded again.
  }
}

/** Take the token out of the address, so that a copied link does not give it away. */
export function findToken() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (token) {
    history.replaceState(null, "", location.pathname);
    return setToken(token);
  }
  try {
    update({ token: sessionStorage.token ?? null });
  } catch {
    // As above.
  }
}
