// The grid of candidates by folds, and the details of the fit that the reader clicks on.
import { drawCurves } from "./charts.js";
import { $, alert, ask, element, runQuoted, score, table } from "./common.js";

const MOST_LABELLED = 20;
const MOST_CELLS = 6000;
const MARKS = { done: score, running: (epochs) => `ep. ${epochs}`, failed: () => "failed", interrupted: () => "cut" };
const WORDS = { running: "training", interrupted: "was interrupted", skipped: "not trained", waiting: "has no result yet", failed: "failed" };

/** Return the heading of each stretch of folds that belong to one patient, as `[label, number of folds]`. */
function headings(folds, isDense) {
  const found = [];
  folds.forEach((name, fold) => {
    const patient = name.split(" ").slice(1).join(" ");
    if (patient && found.at(-1)?.[0] === patient) found.at(-1)[1] += 1;
    else found.push([patient || (isDense && fold % 5 ? "" : name), 1]);
  });
  return found;
}

export function drawGrid(grid) {
  const isDense = grid.folds.length > MOST_LABELLED;
  const scores = grid.rows.flatMap((row) => row.cells.filter(([state, value]) => state === "done" && value != null).map(([, value]) => value));
  const [low, high] = [Math.min, Math.max].map((pick) => scores.reduce((a, b) => pick(a, b), scores[0]));
  const groups = headings(grid.folds, isDense);
  let at = 0;
  const firsts = new Set(groups.length < grid.folds.length ? groups.map(([, size]) => (at += size) - size) : []);

  function cell(row, [state, value], fold) {
    const said = state === "done" ? `${grid.metric} ${score(value)}` : WORDS[state];
    const title = `${row.name}, fold ${grid.folds[fold]}: ${said}`;
    const button = element("button", { className: state, title, ariaLabel: title, onclick: () => showFit(row, fold, title) }, MARKS[state]?.(value));
    if (state === "done") {
      const share = value == null || high === low ? 0.5 : (value - low) / (high - low);
      const light = 86 - 54 * (grid.lower_is_better ? 1 - share : share);
      Object.assign(button.style, { background: `hsl(212 62% ${light}%)`, color: light < 58 ? "white" : "" });
    }
    return element("td", { className: firsts.has(fold) ? "cell first" : "cell" }, button);
  }

  const most = Math.floor(MOST_CELLS / grid.folds.length);
  const urgency = (row) => (row.cells.some(([state]) => ["running", "failed"].includes(state)) ? 0 : row.val == null ? 2 : 1);
  const byInterest = (a, b) => urgency(a) - urgency(b) || (grid.lower_is_better ? a.val - b.val : b.val - a.val);
  const shown = [...grid.rows].sort(byInterest).slice(0, most).sort((a, b) => a.number - b.number);
  const head = element("tr", {}, element("th", {}, "Candidate"), element("th", { className: "number" }, "Mean"), element("th"),
    ...groups.map(([label, colSpan]) => element("th", { className: "fold", colSpan }, element("span", {}, label))));
  const rows = shown.map((row) => element("tr", { className: row.number === grid.best && grid.rows.length > 1 ? "best" : "" },
    element("th", { title: row.error ?? row.name }, grid.rows.length > 1 ? `${row.number} ${row.name}` : row.name),
    element("td", { className: "number" }, score(row.val)),
    element("td", { className: "soft" }, ["pruned", "failed"].includes(row.state) && row.state),
    ...row.cells.map((one, fold) => cell(row, one, fold))));
  $("#fits .scroll").replaceChildren(element("table", { className: isDense ? "grid dense" : "grid" }, element("thead", {}, head), element("tbody", {}, ...rows)));
  $("#fits .caption").textContent = [
    `Each cell is a fit. Blue shows its validation ${grid.metric}${scores.length ? `, from ${score(low)} to ${score(high)}` : ""}, and darker is better.`,
    "Orange is training, red has failed, and grey has no result yet. Click a cell for its curves, or for its error and log.",
    shown.length < grid.rows.length && `Of ${grid.rows.length} candidates, the ${shown.length} that are training, have failed or score best are shown.`,
  ].filter(Boolean).join(" ");
}

export async function showFit(row, fold, title) {
  const fit = await ask(`/fit.json?run=${runQuoted}&candidate=${row.number}&fold=${fold}`).catch((error) => ({ error: error.message, val: {}, panels: [] }));
  const charts = element("div", { className: "charts" });
  const texts = [["Traceback", fit.trace], ...(fit.logs ?? []).map((log) => [`The end of ${log.name}`, log.text])];
  const scores = Object.entries(fit.val).filter(([, value]) => value != null);
  $("dialog > div").replaceChildren(...[
    element("h2", {}, title),
    fit.error && alert(fit.error),
    ...texts.filter(([, text]) => text).flatMap(([name, text]) => [element("h3", {}, name), element("pre", {}, text)]),
    fit.logs?.length === 0 && element("p", { className: "caption" }, "No worker has written anything to its log."),
    fit.seconds && element("p", { className: "caption" }, `It took ${fit.seconds.toPrecision(3)} s. These are its validation scores.`),
    scores.length && table(scores.map(([name]) => name), [scores.map(([, value]) => score(value))], 0),
    charts,
  ].filter(Boolean));
  $("dialog").showModal();
  drawCurves(charts, fit.panels);
}
