// The one place that knows uPlot, which index.html loads. It draws on a canvas, so names stay text.

import { el, render } from "./dom.js";

/**
 * @typedef {object} Series
 * @property {string} name
 * @property {string} colour A class of charts.css.
 * @property {"bars" | "line" | "dashes" | "points" | "shade"} kind Bars are stacked. A shade covers the full height.
 * @property {(number | null)[]} values One for each x.
 * @property {string} [summary] Follows the name in the legend.
 * @property {(value: number) => string} [format] In place of the chart's.
 *
 * @typedef {object} Spec
 * @property {string} label For a screen reader.
 * @property {{values: number[], range: [number, number], tick: Format, title: Format, time?: boolean}} x
 * @property {{tick: Format, format: Format, range?: (low: number, high: number) => [number, number], whole?: boolean}} y
 * @property {Series[]} series
 *
 * @typedef {(value: number) => string} Format
 */

const font = (size) => `${size}px ${getComputedStyle(document.body).fontFamily}`;
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((n) => n * 10 ** power)).flat();

/** A chart that follows its own size. */
class Chart extends HTMLElement {
  /** @type {Spec} */
  spec;
  #plot;
  #resizes = new ResizeObserver(() => this.#draw());

  connectedCallback() {
    this.#draw();
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    this.#plot?.destroy();
  }

  /** Takes over the content of a chart that was built to replace this one. */
  adopt({ spec }) {
    this.spec = spec;
    this.#draw();
  }

  #draw() {
    const { left = -1, top = -1 } = this.#plot?.cursor ?? {};
    this.#plot?.destroy();
    const layers = layersOf(this.spec.series);
    const data = [this.spec.x.values, ...layers.map((layer) => layer.values)];
    this.#plot = new uPlot(options(this, layers), data, this);
    if (left >= 0) this.#plot.batch((plot) => plot.setCursor({ left, top }));
  }

  /** A canvas cannot read the style sheet. */
  colour(name) {
    const probe = this.appendChild(el(`span.swatch.${name}`));
    const { color } = getComputedStyle(probe);
    probe.remove();
    return color;
  }
}
customElements.define("routerd-chart", Chart);

/** @param {Spec} spec */
export function chart(spec) {
  return Object.assign(el("routerd-chart", { role: "img", "aria-label": spec.label }), { spec });
}

/** @param {Series[]} series */
export const legend = (series) => el("p.legend", {}, series.map((s) => el("span", {}, key(s), s.summary && el("small", {}, ` ${s.summary}`))));

const key = (series) => el(`span.provider.${series.colour}.${series.kind}`, {}, series.name);

/** Returns the series in the order in which they are painted. Each bar reaches from 0 to its top, so the highest goes first. */
function layersOf(series) {
  let tops = [];
  const bars = series
    .filter((s) => s.kind === "bars")
    .map((s) => {
      tops = s.values.map((value, i) => (tops[i] ?? 0) + Math.max(0, value ?? 0));
      return { ...s, values: tops.map((top, i) => (s.values[i] > 0 ? top : null)) };
    });
  const shades = series.filter((s) => s.kind === "shade").map((s) => ({ ...s, values: s.values.map((value) => (value > 0 ? 1 : null)) }));
  return [...shades, ...bars.reverse(), ...series.filter((s) => s.kind !== "bars" && s.kind !== "shade")];
}

function options(host, layers) {
  const { x, y } = host.spec;
  const axis = (tick) => ({ font: font(11), stroke: host.colour("muted"), ticks: { show: false }, gap: 6, values: (_, at) => at.map((value) => tick(value)) });
  const grid = { stroke: host.colour("faint"), width: 1 };
  const range = y.range ?? ((_, high) => [0, 1.08 * high || 1]);
  const tooltip = el("div.tooltip", { hidden: "" });
  return {
    width: host.clientWidth,
    height: host.clientHeight,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: { x: { time: x.time === true, range: x.range }, y: { range: (_, low, high) => range(low ?? 0, high ?? 0) }, shade: { range: [0, 1] } },
    axes: [
      { ...axis(x.tick), size: 24, space: 80, grid: { ...grid, show: !x.time } },
      { ...axis(y.tick), size: (_, labels) => 12 + 6.5 * Math.max(3, ...(labels ?? []).map((label) => label.length)), space: 28, grid, ...(y.whole && { incrs: WHOLE_STEPS }) },
    ],
    series: [{}, ...layers.map((layer) => styleOf(layer, host))],
    hooks: {
      ready: [(plot) => plot.over.append(tooltip)],
      setCursor: [(plot) => showTooltip(tooltip, plot, host.spec)],
      draw: [(plot) => labelPoints(plot, layers, host)],
    },
  };
}

function styleOf(series, host) {
  const colour = host.colour(series.colour);
  const bars = (share) => ({ fill: colour, width: 0, points: { show: false }, paths: uPlot.paths.bars({ size: [share, Infinity, 1] }) });
  // In time, a line breaks where nothing was measured, and a value between two gaps is a dot.
  const spanGaps = !host.spec.x.time;
  const { values } = series;
  const alone = [...values.keys()].filter((i) => !spanGaps && values[i] !== null && (values[i - 1] ?? values[i + 1] ?? null) === null);
  const line = { stroke: colour, width: 2, spanGaps, points: { show: false, filter: () => (alone.length > 0 ? alone : null), size: 5, fill: colour } };
  switch (series.kind) {
    case "bars":
      return bars(0.8);
    case "shade":
      return { ...bars(1), scale: "shade", alpha: 0.18 };
    case "dashes":
      return { ...line, width: 1.5, dash: [5, 5] };
    case "points":
      return { paths: () => null, points: { show: true, size: 15, width: 2, fill: colour, stroke: host.colour("surface") } };
    default:
      return line;
  }
}

function showTooltip(tooltip, plot, { x, y, series }) {
  const { idx, left } = plot.cursor;
  const shown = series.filter((s) => (s.kind === "bars" || s.kind === "shade" ? s.values[idx] > 0 : Number.isFinite(s.values[idx])));
  tooltip.hidden = left < 0 || shown.length === 0;
  if (tooltip.hidden) return;
  const row = (s) => el("p", {}, key(s), el("span", {}, (s.format ?? y.format)(s.values[idx])));
  render(tooltip, el("small", {}, x.title(x.values[idx])), shown.map(row));
  const room = plot.over.clientWidth - tooltip.offsetWidth;
  tooltip.style.left = `${left + 12 < room ? left + 12 : Math.max(Math.min(0, room), left - 12 - tooltip.offsetWidth)}px`;
}

/** Writes each point's name beside it, wherever there is room. The legend has them all. */
function labelPoints(plot, layers, host) {
  const { ctx, bbox } = plot;
  const px = devicePixelRatio;
  const place = (series) => {
    const i = series.values.findIndex((value) => value !== null);
    return { name: series.name, x: plot.valToPos(plot.data[0][i], "x", true), y: plot.valToPos(series.values[i], "y", true) };
  };
  const points = layers.filter((s) => s.kind === "points").map(place).reverse();
  const taken = points.map(({ x, y }) => ({ x: x - 6 * px, y, width: 12 * px }));
  const free = (box) =>
    box.x >= bbox.left &&
    box.x + box.width <= bbox.left + bbox.width &&
    taken.every((other) => Math.abs(other.y - box.y) >= 14 * px || other.x + other.width <= box.x || box.x + box.width <= other.x);
  ctx.save();
  const style = { font: font(12 * px), fillStyle: host.colour("router"), strokeStyle: host.colour("surface"), lineWidth: 4 * px, lineJoin: "round" };
  Object.assign(ctx, style, { textAlign: "left", textBaseline: "middle" });
  for (const { name, x, y } of points) {
    const { width } = ctx.measureText(name);
    const lefts = [x + 10 * px, x - width / 2, x - width - 10 * px];
    const box = [15, -15].flatMap((down) => lefts.map((at) => ({ x: at, y: y + down * px, width }))).find(free);
    if (!box) continue;
    taken.push(box);
    ctx.strokeText(name, box.x, box.y);
    ctx.fillText(name, box.x, box.y);
  }
  ctx.restore();
}
