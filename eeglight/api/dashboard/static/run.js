// The page of one run. While the run goes on, the server sends validation scores only.
import { AXIS, COLOURS, colour, drawAll, drawCurves, drawLegend, plain } from "./charts.js";
import { $, alert, ask, count, element, fitsInWords, link, poll, query, remember, runQuoted, score, showStamps, small, stampsOf, table, timeLeft, whenChanged } from "./common.js";
import { drawGrid, showFit } from "./grid.js";

const search = `?run=${runQuoted}`;
let candidate = query.get("candidate") ?? "";
let stage = "";
let latest;

function drawFacts(run) {
  const fact = (label, value, ...rest) => element("div", {}, element("dt", {}, label), element("dd", {}, value, ...rest));
  const best = run.grid?.rows.find((row) => row.number === run.grid.best);
  const folds = best?.cells.filter(([state]) => state === "done").length;
  const isTraining = run.status === "running" && !run.detail;
  $(".facts").replaceChildren(...[
    fact("Status", element("span", { className: `status-${run.status}` }, run.status),
      isTraining && element("progress", { value: run.done, max: run.fits || 1 }), small(run.detail), small(fitsInWords(run))),
    run.live && fact("Time left", timeLeft(run) || "not known yet"),
    ...(run.scores ?? []).map((one) => fact(`Test ${one.name}${run.candidates > 1 ? ", nested" : ""}`, score(one.mean),
      small(one.ci95 && `95% interval ${one.ci95.map(score).join(" to ")}`))),
    best && fact(`${run.candidates > 1 ? "Best validation" : "Validation"} ${run.grid.metric}`, score(best.val),
      small(`${run.candidates > 1 ? `${best.name}, over` : "over"} ${count(folds, "fold")}`)),
  ].filter(Boolean));
}

const drawHeader = whenChanged((name, about, stamps, links) => {
  document.title = [...stamps, name].join(" · ");
  $("h1").textContent = name;
  $(".subtitle").textContent = about.filter(Boolean).join(" · ");
  $("#links").replaceChildren(...links.map((pair) => link(...pair)));
  showStamps(stamps);
});

const drawAlerts = whenChanged((concerns, errors, failed) => {
  const details = failed && element("a", { href: "#", onclick: (event) => (event.preventDefault(), showFit(...failed)) }, "Show the error and log of the first failed fit");
  $("#alerts").replaceChildren(...concerns.map((concern) => alert(`Concern: ${concern.message}`)), ...errors.map(alert), details ? element("p", {}, details) : "");
});

function firstFailure(grid) {
  for (const { number, name, cells } of grid?.rows ?? []) {
    const fold = cells.findIndex(([state]) => state === "failed");
    if (fold >= 0) return [{ number }, fold, `${name}, fold ${grid.folds[fold]}: failed`];
  }
  return null;
}

const drawSettings = whenChanged((landscape, metric) => {
  $("#settings").hidden = !landscape;
  if (!landscape) return;
  const every = landscape.axes.flatMap((axis) => axis.y);
  const [low, high] = [Math.min(...every), Math.max(...every)];
  const margin = 0.08 * (high - low) || 0.01;
  drawAll($("#settings .charts"), landscape.axes.map((axis) => {
    const across = (values) => (axis.numeric ? values : values.map(plain));
    const isLog = axis.numeric && Math.min(...axis.x) > 0 && Math.max(...axis.x) >= 10 * Math.min(...axis.x);
    const common = { hovertemplate: "%{x}: %{y:.4f}<extra></extra>", marker: { color: COLOURS[0], size: 8 } };
    const traces = [
      { ...common, x: across(axis.x), y: axis.y, mode: "markers", opacity: 0.25 },
      { ...common, x: across(axis.mean_x), y: axis.mean_y, mode: axis.numeric ? "lines+markers" : "markers" },
    ];
    const tickvals = axis.numeric && new Set(axis.x).size <= 10 ? [...new Set(axis.x)] : undefined;
    const xaxis = { ...AXIS, tickvals, title: { text: plain(axis.name), standoff: 4 }, type: !axis.numeric ? "category" : isLog ? "log" : "linear" };
    return [traces, { xaxis, yaxis: { ...AXIS, title: { text: `validation ${metric}` }, range: [low - margin, high + margin] } }];
  }));
  const others = landscape.one_at_a_time ? "The other settings are at their defaults." : "Each faint dot is a candidate.";
  $("#settings .caption").textContent = `Means over the ${count(landscape.folds, "fold")} that every candidate with a result has${landscape.by_subject ? ", with equal weight for each subject" : ""}. ${landscape.axes.length > 1 ? others : ""}`;
});

function offer(select, options, value) {
  select.replaceChildren(...options.map(([own, text]) => element("option", { value: own }, text)));
  Object.assign(select, { value, hidden: options.length < 2 });
}
const offerCandidates = whenChanged((names) => offer($("#candidate"), names.length > 1 ? [["", "The mean of each candidate"], ...names] : [], candidate));
const offerStages = whenChanged((stages) => offer($("#stage"), stages.map((name) => [name, `Stage: ${name}`]), stage));

const drawLearning = whenChanged((curves, isOne, shownStage) => {
  const panels = curves.panels.filter((panel) => panel.stage === shownStage);
  const lines = panels.flatMap((panel) => panel.lines);
  const means = new Map(lines.filter((line) => line.kind === "mean").map((line) => [line.name, colour(line.colour)]));
  drawLegend($("#curves .legend"), [...means]);
  drawCurves($("#curves .charts"), panels);
  $("#curves .caption").textContent = !panels.length ? "This candidate has no curve." : [
    isOne ? "Each faint line is a fold, and the strong line is their mean." : "Each line is the mean over a candidate's finished folds.",
    "A fold that stopped early keeps its last value, so every point covers the same folds.",
    lines.some((line) => line.kind === "running") && "Dotted lines are fits that are training now.",
    curves.left_out && `The candidates that score best are shown, and ${curves.left_out} others are not.`,
  ].filter(Boolean).join(" ");
});

const drawMistakes = whenChanged(async (isLive, done) => {
  const place = $("#mistakes > div");
  const note = (text) => element("p", { className: "caption" }, text);
  $("#mistakes").hidden = !isLive && !done;
  place.replaceChildren(note(isLive ? "Test results are shown once the run has ended, so that they cannot steer it." : "Reading the predictions…"));
  if (isLive || !done) return;
  const found = await ask(`/mistakes.json${search}`).catch((error) => place.replaceChildren(alert(error.message)));
  if (!found) return;
  const eeg = (values, text) => link(`/eeg${search}&${new URLSearchParams(values)}`, text);
  const part = (title, ...children) => element("div", {}, element("h3", {}, title), ...children);
  const confusion = found.confusion?.map((row, truth) => [found.classes[truth], ...row.map((windows, as) => (windows ? eeg({ true: truth, as }, windows.toLocaleString("en")) : "0"))]);
  const events = Object.entries({ missed: "Missed events", false_alarms: "False alarms" }).map(([kind, title]) => {
    const rows = found.events?.[kind].map((one, moment) => [eeg({ events: kind, moment }, one.recording), one.start_s.toFixed(0), one.stop_s.toFixed(0)]);
    return rows && element("div", { className: "events" }, part(`${title}: ${rows.length}`, rows.length > 0 && table(["recording", "from (s)", "to (s)"], rows)));
  });
  place.replaceChildren(
    note("Click a number or a name to see that signal, with its labels and the model's output."),
    element("div", { className: "side-by-side" }, confusion && part("Windows by class", table(["true class", ...found.classes.map((name) => `as ${name}`)], confusion)), ...events),
    part(`Each ${found.unit}`, table([found.unit, ...found.metrics], found.subjects.map(([subject, ...scores]) => [eeg({ subject }, subject), ...scores.map(score)]))));
});

const drawFits = whenChanged(drawGrid);

function show(run) {
  latest = run;
  const links = (run.pages ?? []).map((page) => [`/files/${runQuoted}/${page}/index.html`, page]);
  if (run.candidates > 1) links.unshift([`/optuna${search}`, "Optuna"]);
  if (run.fits && !(run.live && run.kind === "sweep")) links.unshift([`/report${search}`, "Report"]);
  const about = [run.experiment, run.data_name, run.model, run.classes?.join(", "), run.held_out && `${run.held_out} held out`];
  drawHeader(run.name, about, stampsOf(run), links);
  drawFacts(run);
  drawAlerts(run.concerns ?? [], run.errors, firstFailure(run.grid));
  if (!run.grid) return;
  Object.assign($("#command"), { hidden: !run.command }).lastChild.textContent = run.command;
  $("#fits").hidden = false;
  drawFits(run.grid);
  drawSettings(run.landscape, run.grid.metric);
  const stages = [...new Set(run.curves.panels.map((panel) => panel.stage))];
  stage = stages.includes(stage) ? stage : stages.at(-1);
  $("#curves").hidden = !stages.length && !candidate;
  offerCandidates(run.grid.rows.map((row) => [row.number, `Each fold of ${row.name}`]));
  offerStages(stages);
  drawLearning(run.curves, Boolean(candidate) || run.candidates === 1, stage);
  drawMistakes(run.live, run.live ? 0 : run.done);
}

async function refresh() {
  const asked = candidate;
  const run = await ask(`/run.json${search}&candidate=${encodeURIComponent(asked)}`);
  if (asked === candidate) show(run);
}

$("#candidate").addEventListener("change", ({ target }) => {
  candidate = target.value;
  remember({ candidate });
  refresh();
});
$("#stage").addEventListener("change", ({ target }) => {
  stage = target.value;
  show(latest);
});
poll(refresh);
