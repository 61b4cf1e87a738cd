// Charts are plain boxes placed by percentages, so they follow the page's size and their text does not scale.

import { card, colourOf, el, empty, providerName, table, tag } from "./dom.js";
import { count, dollars, duration, reward } from "./format.js";
import { hasEstimates, LEAST_REWARDS } from "./tiles.js";

const SPAN_SECONDS = 5;
const MIN_SPANS = 12;

export function trafficCard(pool) {
  const show = (...body) => card("traffic", "Who gets the traffic", `Decisions in each ${SPAN_SECONDS} seconds`, body);
  const length = Math.max(0, ...pool.providers.map((p) => p.recent_decisions.length));
  const spans = Array.from({ length }, (_, i) => pool.providers.map((p) => p.recent_decisions[i] ?? 0));
  const firstBusy = spans.findIndex((span) => sum(span) > 0);
  if (firstBusy < 0) return show(empty("No decisions in the last 10 minutes."));

  const shown = spans.slice(Math.max(0, Math.min(firstBusy, length - MIN_SPANS)));
  const top = roundUp(Math.max(...shown.map(sum)));
  const bars = shown.map((span) => bar(pool, span, top));
  const seconds = shown.length * SPAN_SECONDS;
  return show(
    chart(
      el("div.bars", { role: "img", "aria-label": "Decisions over time, stacked by provider" }, bars),
      [top, top / 2, 0].map((n) => count(n)),
      [`${duration(seconds)} ago`, `${duration(seconds / 2)} ago`, "now"],
    ),
    el("p.legend", {}, pool.providers.map((p) => providerName(pool, p.id))),
  );
}

function bar(pool, span, top) {
  const title = pool.providers.map((p, i) => `${p.id}: ${count(span[i])}`).join("\n");
  const part = (p, i) => span[i] > 0 && el(`span.${colourOf(pool, p.id)}`, { style: `height: ${(100 * span[i]) / top}%` });
  return el("div", { title }, pool.providers.map(part));
}

export function tradeOffCard(pool) {
  const title = ["Quality for the money", tag("estimated", "estimated")];
  const show = (...body) => card("trade-off", title, "Reward against cost a request, on the same requests", body);
  if (!hasEstimates(pool)) return show(empty(`This appears after ${LEAST_REWARDS} rewards.`));

  const points = [
    { ...pool.estimate, label: "the router", colour: "router" },
    ...pool.providers
      .filter((p) => p.if_always?.decisions > 0)
      .map((p) => ({ ...p.if_always, label: `always ${p.id}`, colour: colourOf(pool, p.id) })),
  ];
  const rewards = points.map((point) => point.reward);
  const low = Math.max(0, Math.floor(10 * Math.min(...rewards) - 0.2) / 10);
  const high = Math.max(low + 0.1, Math.min(1, Math.ceil(10 * Math.max(...rewards) + 0.2) / 10));
  const dearest = 1.1 * Math.max(...points.map((point) => point.cost_usd));
  const dot = (point) =>
    el(`span.${point.colour}`, {
      title: point.label,
      style: `left: ${dearest && (100 * point.cost_usd) / dearest}%; bottom: ${(100 * (point.reward - low)) / (high - low)}%`,
    });
  return show(
    chart(
      el("div.dots", { "aria-hidden": "true" }, points.map(dot)),
      [high, (high + low) / 2, low].map((r) => r.toFixed(2)),
      ["$0", dollars(dearest)],
    ),
    table(points, [
      { title: "Strategy", cell: (point) => el(`span.provider.${point.colour}`, {}, point.label) },
      { title: "Reward", number: true, cell: (point) => reward(point.reward) },
      { title: "Cost", number: true, cell: (point) => dollars(point.cost_usd) },
    ]),
  );
}

/** The labels run from top to bottom and from left to right, evenly spaced. */
function chart(plot, yLabels, xLabels) {
  const axis = (name, labels) => el(`div.${name}`, {}, labels.map((label) => el("span", {}, label)));
  return el("div.chart", {}, axis("y-axis", yLabels), plot, axis("x-axis", xLabels));
}

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** A round number, at least n, whose half is whole. */
function roundUp(n) {
  const step = Math.max(2, 10 ** Math.floor(Math.log10(n / 2)));
  return step * Math.ceil(n / step);
}
