// The runs that were ticked in the list, side by side.
import { colour, drawCurves, drawLegend } from "./charts.js";
import { $, alert, ask, element, link, score, showProblem, showStamps, stampsOf, table } from "./common.js";

try {
  const found = await ask(`/compare.json${location.search}`);
  const quoted = [...new Set([...location.search.matchAll(/[?&]run=([^&]*)/g)].map((match) => match[1]))];
  const names = found.runs.map((run) => [run.name, ...stampsOf(run)].join(" "));
  const result = (one) => (one ? `${one.name} ${score(one.mean)}${one.ci95 ? ` (${one.ci95.map(score).join(" to ")})` : ""}` : "–");
  const rows = [
    ["status", ...found.runs.map((run) => run.status)],
    ...[0, 1].map((at) => [at ? "" : "test scores", ...found.runs.map((run) => result(run.scores[at]))]),
    ...found.settings.map((row) => row.map((value) => value ?? "–")),
  ];
  const heading = (text) => element("h2", {}, text);
  const caption = (text) => element("p", { className: "caption" }, text);
  showStamps([...new Set(found.runs.flatMap(stampsOf))]);
  $("#tables").replaceChildren(
    heading("Scores, and the settings that differ"),
    table(["", ...names.map((name, at) => link(`/run?run=${quoted[at]}`, name))], rows, Infinity),
    heading("Paired tests"),
    ...found.warnings.map(alert),
    ...found.tables.flatMap((one, at) => [table(one.header, one.rows, at + 1), caption(one.caption)]));
  $("#curves").hidden = !found.panels.length;
  drawLegend($("#curves .legend"), names.map((name, at) => [name, colour(at)]));
  drawCurves($("#curves .charts"), found.panels);
} catch (error) {
  $("#tables").replaceChildren();
  showProblem(error.message);
}
