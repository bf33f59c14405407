// Charts, drawn by Plotly. It is loaded only by pages that draw, and after their text is shown.
import { element } from "./common.js";

export const COLOURS = ["#2563a8", "#d9711a", "#2e8b6b", "#b03a5b", "#7a5bb5", "#8a7248", "#3aa0b8", "#6b7280", "#c9a800", "#e377c2", "#79b530", "#14305a", "#f0866a", "#8fb3e8", "#5c1f33", "#1b4d3a"];
export const colour = (number) => COLOURS[number % COLOURS.length];
export const AXIS = { gridcolor: "#eceff3", zeroline: false, automargin: true, ticks: "" };
// The buttons are listed one by one, because one of Plotly's own uploads the chart's data.
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtons: [["toImage", "resetScale2d"]] };
const STYLES = { mean: { width: 2 }, fold: { width: 1 }, running: { width: 1.5, dash: "dot" }, cut: { width: 1, dash: "dash" } };

/** Plotly reads some tags in a label, and this keeps a user's text from being taken for one. */
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "%&#123;");

let loading;
const plotly = () => (loading ??= new Promise((onload) => document.head.append(element("script", { src: "/static/plotly.js", onload }))));

export async function draw(node, traces, layout, config = {}) {
  await plotly();
  const font = { family: "system-ui, sans-serif", size: 12, color: "#1f2933" };
  const common = { font, margin: { l: 10, r: 10, t: 28, b: 10 }, showlegend: false, hovermode: "closest", hoverlabel: { namelength: -1 } };
  return Plotly.react(node, traces, { ...common, ...layout }, { ...CONFIG, ...config });
}

const due = new WeakMap();
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(target);
    draw(target, ...due.get(target));
  }
}, { rootMargin: "200px" });

/** Fill a container with charts, each `[traces, layout]`. A chart is drawn only when it comes into view. */
export function drawAll(container, charts) {
  while (container.children.length > charts.length) {
    watcher.unobserve(container.lastChild);
    window.Plotly?.purge(container.lastChild);
    container.lastChild.remove();
  }
  charts.forEach((chart, at) => {
    const node = container.children[at] ?? container.appendChild(element("div"));
    due.set(node, chart);
    watcher.observe(node);
  });
}

export function drawLegend(container, entries) {
  container.replaceChildren(...entries.map(([name, shade]) => element("span", {}, element("i", { style: `background: ${shade}` }), name)));
}

/** Draw the server's panels of learning curves. */
export function drawCurves(container, panels) {
  const staged = panels.some((panel) => panel.stage !== panels[0].stage);
  drawAll(container, panels.map(({ stage, name, lines }) => {
    const last = Math.max(...lines.map((line) => line.x.at(-1)));
    const traces = lines.map(({ x, y, kind, ...line }) => ({
      x, y, name: plain(line.name), mode: x.length < 3 ? "lines+markers" : "lines", opacity: kind === "fold" ? 0.3 : 1,
      line: { color: colour(line.colour), ...STYLES[kind] }, hovertemplate: "epoch %{x}: %{y:.4g}",
    }));
    const level = lines[0].y[0];
    const range = level > 0 && lines.every((line) => line.y.every((value) => value === level)) ? [0, 2 * level] : undefined;
    const title = { text: plain(staged ? `${stage}: ${name}` : name), font: { size: 13 } };
    const xaxis = { ...AXIS, title: { text: "epoch", standoff: 4 }, dtick: last < 8 ? 1 : undefined };
    return [traces, { title, xaxis, yaxis: { ...AXIS, range }, uirevision: title.text }];
  }));
}
