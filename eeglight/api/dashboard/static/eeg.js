// The EEG viewer: the whole recording's labels and the model's output above, and a few seconds of signal below.
import { AXIS, colour, draw, drawLegend, plain } from "./charts.js";
import { $, ask, element, query, remember, runQuoted, showProblem, showStamps } from "./common.js";

const LENGTHS = [2, 5, 10, 20, 30, 60, 120, 300];
const STEPS = [1, 2, 5];
const INK = "#1f2933";
const STRIP_PX = 90;
let moments = [];
let moment, start, shown;
let louder = 0;
let requests = 0;

const seconds = () => Number($("#seconds").value);
// Of two classes, the positive one is always orange.
const shade = (label) => colour(shown.classes.length === 2 ? Number(label === shown.positive) : shown.classes.indexOf(label));
const band = (x0, x1, more) => ({ type: "rect", xref: "x", yref: "paper", x0, x1, y0: 0, y1: 1, line: { width: 0 }, layer: "below", ...more });
const outline = (x0, x1, more) => band(x0, x1, { line: { width: 1.5, color: INK, ...more }, layer: "above" });

/** Return the microvolts between two channels: a round number that suits the typical channel, times the reader's zoom. */
function spacing() {
  const middle = (values) => values.sort((a, b) => a - b)[values.length >> 1] ?? 0;
  const centres = shown.values.map((row) => middle(row.filter((value) => value != null)));
  const reach = middle(shown.values.map((row, at) => {
    const sizes = row.filter((value) => value != null).map((value) => Math.abs(value - centres[at])).sort((a, b) => a - b);
    return sizes[Math.floor(0.98 * sizes.length)] ?? 0;
  }));
  const step = Math.round(3 * Math.log10(2.5 * reach || 1)) - louder;
  return { centres, gap: STEPS[((step % 3) + 3) % 3] * 10 ** Math.floor(step / 3) };
}

/** Return the labels, the alarms and the model's output between two times, for a strip with the axis `yaxis`. */
function context(lines, from, to, yaxis) {
  const within = ([first, last]) => last > from && first < to;
  const isNumber = !shown.classes.length;
  const spans = shown.spans.filter(within);
  const traces = lines.map(({ x, y, name }, at) => ({
    x, y, yaxis, name: plain(name), mode: "lines+markers", marker: { size: x.length > 200 ? 2 : 5 },
    line: { width: 1.2, color: lines.length > 1 ? colour(at) : INK }, hovertemplate: "%{x:.1f} s: %{y:.3g}",
  }));
  const bars = (pieces, color, name) => ({
    x: pieces.flatMap(([first, last]) => [first, last, null]), y: pieces.flatMap(([, , y]) => [y, y, null]),
    yaxis, name, mode: "lines", line: { width: 4, color }, hoverinfo: "name",
  });
  if (isNumber) traces.push(bars(spans.map(([first, last, label]) => [first, last, Number(label)]), colour(1), "true value"));
  traces.push(bars(shown.alarms.filter(within).map((alarm) => [...alarm, 1.12]), "#b42318", "alarm"));
  // One shape for each class is far faster than one for each of a night's thousand spans.
  const path = (label) => spans.filter((span) => span[2] === label).map(([a, b]) => `M${Math.max(a, from)},0V1H${Math.min(b, to)}V0Z`).join("");
  const shapes = shown.classes.filter(path).map((label) => ({ type: "path", path: path(label), xref: "x", yref: "paper", fillcolor: shade(label), opacity: 0.17, line: { width: 0 }, layer: "below" }));
  const scale = isNumber ? {} : { range: [-0.08, 1.2], tickvals: [0, 0.5, 1] };
  return { traces, shapes, axis: { ...AXIS, ...scale, showgrid: false, fixedrange: true } };
}

async function drawWhole() {
  const { traces, shapes, axis } = context(shown.whole, ...shown.extent, "y");
  const xaxis = { ...AXIS, range: shown.extent, showgrid: false, fixedrange: true, ticksuffix: " s", tickformat: "~d" };
  const layout = { height: 130, margin: { l: 70, r: 10, t: 4, b: 24 }, xaxis, yaxis: axis, shapes: [...shapes, outline(shown.start_s, shown.stop_s)] };
  await draw($("#whole"), traces, layout, { displayModeBar: false });
}

async function drawSignal() {
  const { centres, gap } = spacing();
  const rows = shown.channels.length;
  const height = STRIP_PX + 50 + Math.max(200, rows * Math.max(22, Math.min(70, 480 / rows)));
  const strip = STRIP_PX / height;
  const channels = shown.values.map((row, at) => ({
    x0: shown.start_s, dx: shown.step_s, y: row.map((value) => (value == null ? null : (value - centres[at]) / gap - at)),
    mode: "lines", line: { width: 0.8, color: INK }, hoverinfo: "skip",
  }));
  const { traces, shapes, axis } = context(shown.near, shown.start_s, shown.stop_s, "y2");
  await draw($("#signal"), [...channels, ...traces], {
    height, margin: { l: 70, r: 10, t: 4, b: 24 }, shapes: [...shapes, outline(moment.start_s, moment.stop_s, { dash: "dot", width: 1 })],
    xaxis: { ...AXIS, range: [shown.start_s, shown.stop_s], anchor: "y2", fixedrange: true, ticksuffix: " s", tickformat: "~f", gridcolor: "#d3d9e0" },
    yaxis: { ...AXIS, domain: [strip + 0.02, 1], range: [-rows, 1], showgrid: false, fixedrange: true, tickvals: shown.channels.map((_, at) => -at), ticktext: shown.channels.map(plain) },
    yaxis2: { ...axis, domain: [0, strip] },
  }, { displayModeBar: false });
  $("#scale").textContent = `Channels are ${Number(gap.toPrecision(1))} µV apart, with positive up.`;
}

async function load(from) {
  const own = ++requests;
  const values = new URLSearchParams({ recording: moment.recording, fold: moment.fold, start: from, seconds: seconds() });
  const found = await ask(`/signal.json?run=${runQuoted}&${values}`).catch((error) => error);
  if (own !== requests) return;
  $("#viewer").hidden = found instanceof Error;
  showProblem(found.message);
  if (found instanceof Error) return;
  [shown, start] = [found, found.start_s];
  const labels = shown.classes.length ? shown.classes.map((label) => [`labelled ${label}`, `${shade(label)}55`]) : [["true value", colour(1)]];
  const outputs = shown.whole.map(({ name }, at) => [name, shown.whole.length > 1 ? colour(at) : INK]);
  drawLegend($(".legend"), [...labels, ...outputs, ...(shown.alarms.length ? [["alarm", "#b42318"]] : [])]);
  $(".caption").textContent = `The upper strip is the whole recording ${moment.recording}: click it to go there. The dotted box is the chosen moment. The model's output exists only where the recording was tested. ${shown.note}`;
  await drawSignal();
  await drawWhole();
}

function choose(number) {
  const at = Math.max(0, Math.min(moments.length - 1, number || 0));
  moment = moments[at];
  $("#moment").value = at;
  remember({ moment: at });
  // A long event is shown from just before its start, and a short one in the middle.
  const length = moment.stop_s - moment.start_s;
  load(moment.start_s - Math.max(0.2 * seconds(), (seconds() - length) / 2));
}

const actions = {
  previous: () => choose($("#moment").selectedIndex - 1),
  next: () => choose($("#moment").selectedIndex + 1),
  earlier: () => load(start - 0.8 * seconds()),
  later: () => load(start + 0.8 * seconds()),
  smaller: () => ((louder -= 1), drawSignal()),
  larger: () => ((louder += 1), drawSignal()),
};
for (const [name, act] of Object.entries(actions)) $(`#${name}`).addEventListener("click", act);
document.addEventListener("keydown", (event) => {
  const act = actions[{ ArrowLeft: "earlier", ArrowRight: "later" }[event.key]];
  if (act && shown && !event.altKey && !event.metaKey && event.target.tagName !== "SELECT") act();
});
$("#moment").addEventListener("change", ({ target }) => choose(target.selectedIndex));
$("#seconds").addEventListener("change", () => load((shown.start_s + shown.stop_s - seconds()) / 2));
$("#whole").addEventListener("click", ({ clientX }) => {
  const { left, width } = $("#whole .nsewdrag").getBoundingClientRect();
  load(shown.extent[0] + ((clientX - left) / width) * (shown.extent[1] - shown.extent[0]) - seconds() / 2);
});

try {
  $("#run").href = `/run?run=${runQuoted}`;
  const found = await ask(`/moments.json${location.search}`);
  moments = found.moments;
  $("#run").textContent = found.name;
  $("h1").textContent = document.title = found.title;
  showStamps(found.stamps);
  if (!moments.length) throw new Error("The run has no such window.");
  $("#moment").replaceChildren(...moments.map((one, value) => element("option", { value }, `${one.recording} at ${one.start_s.toFixed(1)} s: ${one.text}`)));
  $("#seconds").replaceChildren(...LENGTHS.map((value) => element("option", { value }, `${value} s`)));
  const least = query.has("events") ? 20 : Math.max(innerWidth < 600 ? 5 : 10, moments[0].stop_s - moments[0].start_s);
  $("#seconds").value = LENGTHS.find((length) => length >= least) ?? LENGTHS.at(-1);
  choose(Number(query.get("moment")));
} catch (error) {
  showProblem(error.message);
}
