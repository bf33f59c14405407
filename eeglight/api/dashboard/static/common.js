// What the pages share. A run's text only ever becomes text nodes, never markup.
const POLL_MS = 3000;
const MEANINGS = {
  SIMULATED: "The signal was generated. The scores say nothing about real EEG.",
  LEAKY: "Training and test windows come from the same recordings. Do not report these scores.",
  ADAPTED: "The model was adapted to each tested person's own signal.",
  "SHUFFLED LABELS": "This is a control, so the scores should be at chance.",
  INCOMPLETE: "A run was stopped, or had fits that failed. These are not its final results.",
};

export const $ = (selector) => document.querySelector(selector);
export const query = new URLSearchParams(location.search);
// Kept as it was written, because a browser cannot decode and encode a name that is not UTF-8.
export const runQuoted = location.search.match(/[?&]run=([^&]*)/)?.[1] ?? "";

// Unlike a cookie, this storage belongs to one port, so no other user's server on this machine is sent the token.
if (query.has("token")) {
  localStorage.setItem("token", query.get("token"));
  remember({ token: null });
}
if ($("#back")) $("#back").search = sessionStorage.getItem("list") ?? "";

/** Change values in the address, so that they survive Back and reload. An empty value is removed. */
export function remember(changes) {
  const kept = location.search.slice(1).split("&").filter((pair) => pair && !(pair.split("=")[0] in changes));
  const added = Object.entries(changes).filter(([, value]) => value).map(([key, value]) => `${key}=${encodeURIComponent(value)}`);
  const search = [...kept, ...added].join("&");
  history.replaceState(null, "", location.pathname + (search && `?${search}`));
}

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const small = (text, className = "") => text && element("small", { className }, text);
export const link = (href, text) => element("a", { href }, text);
export const alert = (text) => element("p", { className: "alert" }, text);
export const score = (value) => (value == null ? "–" : value.toFixed(3));
export const count = (number, word) => `${number.toLocaleString("en")} ${word}${number === 1 ? "" : "s"}`;

/** A table whose columns from `firstNumber` on are aligned as numbers. */
export function table(header, rows, firstNumber = 1) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell, at) => element(tag, { className: at >= firstNumber ? "number" : "" }, cell)));
  const body = element("tbody", {}, ...rows.map((cells) => line("td", cells)));
  return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, line("th", header)), body));
}

export function showStamps(stamps) {
  $("#banners").replaceChildren(...stamps.map((stamp) => element("p", { className: "banner" }, element("b", {}, stamp), " ", MEANINGS[stamp])));
}

export const stampsOf = (run) => [...(run.stamps ?? []), ...(["failed", "stopped"].includes(run.status) ? ["INCOMPLETE"] : [])];

export function fitsInWords(run) {
  return run.fits ? `${run.done.toLocaleString("en")} of ${count(run.fits, "fit")}${run.failed ? `, ${run.failed} failed` : ""}` : "";
}

export function timeLeft(run) {
  if (!run.ends_at) return "";
  const seconds = run.ends_at - Date.now() / 1000;
  const minutes = Math.round(seconds / 60);
  if (seconds < 0) return "longer than expected";
  if (seconds < 90) return `about ${Math.ceil(seconds)} s`;
  return minutes < 90 ? `about ${minutes} min` : `about ${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function showProblem(text) {
  Object.assign($("#problem"), { textContent: text ?? "", hidden: !text });
}

/** Return the server's answer, or throw an error whose message is meant for the reader. */
export async function ask(address) {
  const headers = { "X-Token": localStorage.getItem("token") ?? "" };
  const response = await fetch(address, { headers }).catch(() => null);
  if (!response?.ok) throw new Error(response ? await response.text() : "The dashboard's server does not answer.");
  return response.json();
}

/** Call `refresh` now, and then every few seconds while the page can be seen. */
export async function poll(refresh) {
  try {
    await refresh();
    showProblem(null);
  } catch (error) {
    showProblem(error.message);
  }
  const again = () => (document.hidden ? setTimeout(again, POLL_MS) : poll(refresh));
  setTimeout(again, POLL_MS);
}

/** Wrap a drawing function so that it skips a call with the same arguments. That keeps selections and zoom. */
export function whenChanged(draw) {
  let before;
  return (...values) => {
    const now = JSON.stringify(values);
    if (now !== before) draw(...values);
    before = now;
  };
}
