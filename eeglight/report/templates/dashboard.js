// Runs' text only ever becomes text nodes, never markup.
const POLL_MS = 3000;
const filter = document.querySelector("#filter");
const count = document.querySelector("#count");
let runs = [];
let received = "";
let order = { key: "changed", sign: -1 };

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const small = (text, className = "") => text && element("small", { className }, text);
const score = (value) => (value == null ? "–" : value.toFixed(3));

function row(run) {
  const query = `?run=${run.quoted}`;
  const folder = `/files/${run.quoted}`;
  const links = (run.pages ?? []).map((page) => element("a", { href: `${folder}/${page}/index.html` }, page));
  if (run.candidates > 1) links.unshift(element("a", { href: `/optuna${query}` }, "Optuna"));
  const fits = run.fits && `${run.done} of ${run.fits} fits${run.failed ? `, ${run.failed} failed` : ""}`;
  const changed = run.changed && new Date(run.changed * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  return element("tr", {},
    element("td", {},
      element("a", { href: `/report${query}` }, run.name),
      ...(run.stamps ?? []).map((stamp) => element("mark", {}, stamp)),
      small(run.candidates > 1 ? `${run.experiment}, ${run.candidates} candidates` : run.experiment),
      ...(run.concerns ?? []).map((concern) => small(`Concern: ${concern.message}`, "error"))),
    element("td", {}, run.corpus, small(run.held_out && `${run.held_out} held out`)),
    element("td", {},
      run.status,
      run.status === "running" && element("progress", { value: run.done, max: run.fits || 1 }),
      small(fits),
      ...run.errors.map((error) => small(error.slice(0, 200), "error"))),
    element("td", { className: "number" }, named(run, "r2") ?? score(run.balanced_accuracy), small(run.ci95?.map(score).join(" to "))),
    element("td", { className: "number" }, named(run, "mae") ?? score(run.auroc)),
    element("td", {}, changed),
    element("td", {}, ...links));
}

// A regression's scores stand in the columns of other metrics, so they carry their names.
function named(run, metric) {
  return metric in run ? `${metric} ${score(run[metric])}` : null;
}

function compare(first, second) {
  const [a, b] = [first[order.key], second[order.key]];
  if (a == null || b == null) return (a == null) - (b == null); // the unknown go last either way
  return order.sign * (typeof a === "string" ? a.localeCompare(b, [], { numeric: true }) : a - b);
}

function draw() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const shown = runs.filter((run) => {
    const marks = [run.stamps, run.concerns?.map((concern) => `concern ${concern.kind}`)];
    const text = [run.name, run.experiment, run.corpus, run.status, run.held_out, marks].join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  });
  document.querySelector("tbody").replaceChildren(...shown.sort(compare).map(row));
  count.textContent = runs.length ? `${shown.length} of ${runs.length} runs` : "No run here yet.";
  for (const heading of document.querySelectorAll("th[data-key]")) {
    heading.ariaSort = heading.dataset.key !== order.key ? "none" : order.sign > 0 ? "ascending" : "descending";
  }
}

async function poll() {
  try {
    const text = await (await fetch("/runs.json")).text();
    if (text !== received) {
      [received, runs] = [text, JSON.parse(text)];
      draw();
    }
  } catch {
    [received, count.textContent] = ["", "The server does not answer."];
  }
  setTimeout(poll, POLL_MS);
}

for (const heading of document.querySelectorAll("th[data-key]")) {
  heading.addEventListener("click", () => {
    const key = heading.dataset.key;
    order = { key, sign: key === order.key ? -order.sign : heading.matches(".number, [data-key=changed]") ? -1 : 1 };
    draw();
  });
}
filter.addEventListener("input", draw);
poll();
