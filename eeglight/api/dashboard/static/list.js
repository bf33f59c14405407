// The list of runs. Its filter, order and ticks live in the address.
import { $, ask, count, element, fitsInWords, link, poll, query, remember, score, small, timeLeft, whenChanged } from "./common.js";

const MOST_SETTINGS = 5;
const KINDS = {
  stamped: (run) => run.stamps?.length > 0,
  failed: (run) => ["failed", "unreadable"].includes(run.status),
  unfinished: (run) => run.live || run.status === "stopped",
};
const VALUES = {
  name: (run) => run.name,
  data: (run) => run.data_name,
  model: (run) => run.model,
  status: (run) => run.status,
  score: (run) => merit(run.scores?.[0]),
  second: (run) => merit(run.scores?.[1]),
  changed: (run) => run.changed,
};
const SCORES = ["score", "second"];
const words = new Intl.Collator([], { numeric: true });
const dates = new Intl.DateTimeFormat([], { dateStyle: "medium", timeStyle: "short" });
const form = $("form").elements;
const ticked = new Set(query.get("ticked")?.split(" "));
let order = { key: Object.hasOwn(VALUES, query.get("sort")) ? query.get("sort") : "changed", sign: query.has("up") ? 1 : -1 };
let runs = [];

const merit = (one) => (one?.mean == null ? null : one.lower_is_better ? -one.mean : one.mean);
const isApart = (run) => Object.values(KINDS).some((applies) => applies(run));

function compare(first, second) {
  const [a, b] = [first, second].map(VALUES[order.key]);
  // Scores are ranked only against scores of the same kind.
  const league = (run) => `${+isApart(run)} ${+!run.scores?.length} ${run.status} ${run.stamps} ${run.scores?.[0]?.metric}`;
  const leagues = SCORES.includes(order.key) ? words.compare(league(first), league(second)) : 0;
  if (leagues || a == null || b == null) return leagues || (a == null) - (b == null); // the unknown go last either way
  return order.sign * (typeof a === "string" ? words.compare(a, b) : a - b);
}

function scoreCell(one) {
  return element("td", { className: "number" }, score(one?.mean), small(one?.name), small(one?.ci95?.map(score).join(" to ")));
}

function settings(run) {
  const lines = run.differences.map((text) => small(text.replace(/^sweep\.space\./, "sweeps ")));
  if (lines.length <= MOST_SETTINGS) return lines;
  const rest = lines.splice(MOST_SETTINGS - 1);
  return [...lines, element("details", {}, element("summary", { className: "soft" }, `${rest.length} more`), ...rest)];
}

function row(run) {
  const search = `?run=${run.quoted}`;
  const links = (run.pages ?? []).map((page) => link(`/files/${run.quoted}/${page}/index.html`, page));
  if (run.candidates > 1) links.unshift(link(`/optuna${search}`, "Optuna"));
  if (run.fits && !run.live) links.unshift(link(`/report${search}`, "report"));
  const tick = element("input", { type: "checkbox", value: run.quoted, checked: ticked.has(run.quoted), disabled: !run.fits, ariaLabel: `Tick ${run.name}` });
  return element("tr", { className: isApart(run) ? "run apart" : "run" },
    element("td", {}, tick, element("a", { href: `/run${search}`, className: "name" }, run.name),
      ...(run.stamps ?? []).map((stamp) => element("mark", {}, stamp)),
      element("small", {}, ...links),
      ...(run.concerns ?? []).map((concern) => element("details", {},
        element("summary", { className: "status-failed" }, `Concern: ${concern.kind}`), small(concern.message, "error")))),
    element("td", {}, run.data_name, small(run.classes && (run.classes.join(", ") || "regression")), small(run.held_out && `${run.held_out} held out`)),
    element("td", {}, run.model, small(run.candidates > 1 && count(run.candidates, "candidate")), ...settings(run)),
    element("td", {}, element("span", { className: `status-${run.status}` }, run.status),
      run.status === "running" && !run.detail && element("progress", { value: run.done, max: run.fits || 1 }),
      small(run.detail || fitsInWords(run)), small(run.left && `Time left: ${run.left}`),
      ...run.errors.map((error) => small(error.slice(0, 200), "error"))),
    scoreCell(run.scores?.[0]), scoreCell(run.scores?.[1]),
    element("td", {}, small(run.changed && dates.format(run.changed * 1000))));
}

// A row is built again only when its run has changed, so a click or an opened list is not lost to a refresh.
const built = new Map();
function keptRow(run) {
  const content = JSON.stringify(run);
  if (built.get(run.name)?.content !== content) built.set(run.name, { content, node: row(run) });
  return built.get(run.name).node;
}

function rowsOf(group) {
  const across = (tag, className, ...children) => element("tr", { className }, element(tag, { colSpan: 7 }, ...children));
  const rows = group.map(keptRow);
  const firstApart = SCORES.includes(order.key) ? group.findIndex(isApart) : -1;
  if (firstApart >= 0) rows.splice(firstApart, 0, across("td", "divider", "Stamped, failed and unfinished runs are not ranked with the others."));
  const { data_name: name, data } = group[0];
  return form.group.checked ? [across("th", "group", name, small([count(group.length, "run"), data?.path].filter(Boolean).join(" · "))), ...rows] : rows;
}

function matches(run) {
  const marks = [run.stamps, run.concerns?.map((concern) => `concern ${concern.kind}`), run.classes?.length === 0 ? "regression" : run.classes];
  const text = [run.name, run.experiment, run.data_name, run.data?.corpus, run.model, run.differences, run.status, run.held_out, marks].join(" ").toLowerCase();
  const isHidden = Object.entries(KINDS).some(([kind, applies]) => form[kind].checked && applies(run));
  return !isHidden && form.q.value.toLowerCase().split(/\s+/).every((word) => text.includes(word));
}

function draw() {
  const shown = runs.filter(matches).sort(compare);
  const groups = new Map();
  for (const run of shown) {
    const key = form.group.checked ? run.group : 0;
    groups.set(key, [...(groups.get(key) ?? []), run]);
  }
  const body = $("tbody");
  const rows = [...groups.values()].flatMap(rowsOf);
  const wanted = new Set(rows);
  for (const stale of [...body.children].filter((node) => !wanted.has(node))) stale.remove();
  let next = body.firstChild;
  for (const node of rows) {
    if (node === next) next = next.nextSibling;
    else body.insertBefore(node, next);
  }
  $("#count").textContent = runs.length ? `${shown.length} of ${count(runs.length, "run")}` : "There is no run here yet.";
  for (const heading of document.querySelectorAll("th[data-key]")) {
    heading.ariaSort = heading.dataset.key !== order.key ? "none" : order.sign > 0 ? "ascending" : "descending";
  }
  Object.assign($("#compare"), { disabled: ticked.size < 2, textContent: ticked.size < 2 ? "Tick runs to compare" : `Compare ${ticked.size} runs` });
}

function change() {
  const hide = Object.keys(KINDS).filter((kind) => form[kind].checked).join(" ");
  const sort = order.key === "changed" ? null : order.key;
  remember({ q: form.q.value, sort, up: order.sign > 0 && 1, flat: !form.group.checked && 1, hide, ticked: [...ticked].join(" ") });
  sessionStorage.setItem("list", location.search);
  draw();
}

const show = whenChanged((found) => {
  runs = found.runs;
  for (const gone of [...ticked].filter((quoted) => !runs.some((run) => run.quoted === quoted))) ticked.delete(gone);
  $("#root").textContent = found.root;
  $("#pages").hidden = !found.pages.length;
  $("#pages ul").replaceChildren(...found.pages.map((page) => element("li", {}, link(`/files/${page.quoted}`, page.name), ` (${page.kind})`)));
  draw();
});

form.q.value = query.get("q") ?? "";
form.group.checked = !query.has("flat");
for (const kind of Object.keys(KINDS)) form[kind].checked = query.get("hide")?.split(" ").includes(kind) ?? false;
sessionStorage.setItem("list", location.search);
for (const heading of document.querySelectorAll("th[data-key]")) {
  heading.addEventListener("click", () => {
    const key = heading.dataset.key;
    order = { key, sign: key === order.key ? -order.sign : [...SCORES, "changed"].includes(key) ? -1 : 1 };
    change();
  });
}
$("form").addEventListener("input", change);
$("form").addEventListener("submit", (event) => event.preventDefault());
$("tbody").addEventListener("change", ({ target }) => {
  ticked[target.checked ? "add" : "delete"](target.value);
  change();
});
$("#compare").addEventListener("click", () => location.assign(`/compare?${[...ticked].map((quoted) => `run=${quoted}`).join("&")}`));
poll(async () => {
  const found = await ask("/runs.json");
  show({ ...found, runs: found.runs.map((run) => ({ ...run, left: timeLeft(run) })) });
});
