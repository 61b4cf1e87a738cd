// What would a change do? Quality against cost, and what the trials and the baseline measured.

import { chart, legend } from "./chart.js";
import { basis, card, colourOf, el, empty, facts, row, table, tag } from "./dom.js";
import * as format from "./format.js";
import { isShadow } from "./working.js";

export function change(pool) {
  return [row(tradeOffCard(pool), el("div.stack", {}, targetsCard(pool), trialsCard(pool))), pool.baseline && !isShadow(pool) && baselineCard(pool.baseline)];
}

function tradeOffCard(pool) {
  const show = (...body) => card("trade-off", ["Quality against cost", basis(false)], "Mean reward and cost of a request, on recent traffic at list prices", body);
  const { curve = [], present, providers } = pool.quality ?? {};
  if (!present || !pool.quality.reference || curve.length === 0) return show(empty("This appears once there are rewards or trials to learn from."));

  const trialsUSD = (pool.trials?.spent_usd ?? 0) / pool.decisions;
  const withTrials = (point) => ({ ...point, cost_usd: point.cost_usd + trialsUSD });
  const lines = [
    { name: trialsUSD > 0 ? "what routing can reach, with trials" : "what routing can reach", colour: "accent", kind: "line", points: curve.map(withTrials) },
    ...Object.entries(providers).map(([id, point]) => ({ name: id, colour: colourOf(pool, id), kind: "points", points: [point] })),
    { name: isShadow(pool) ? "the router's choices" : "the router now", colour: "router", kind: "points", points: [withTrials(present)] },
  ];
  const costs = [...new Set(lines.flatMap((line) => line.points.map((point) => point.cost_usd)))].sort((a, b) => a - b);
  const series = lines.map(({ points, ...line }) => ({
    ...line,
    values: costs.map((cost) => points.find((point) => point.cost_usd === cost)?.reward ?? null),
    summary: line.kind === "points" && `${format.reward(points[0].reward)} for ${format.dollars(points[0].cost_usd)}`,
  }));
  const dearest = costs.at(-1) || 1;
  const x = { values: costs, range: [-0.02 * dearest, 1.06 * dearest], tick: format.roundDollars, title: (usd) => `${format.dollars(usd)} a request` };
  const margin = (low, high) => Math.max(0.02, 0.14 * (high - low));
  const y = { tick: (value) => value.toFixed(2), format: format.reward, range: (low, high) => [low - margin(low, high), high + margin(low, high)] };
  return show(chart({ label: "Reward against cost", x, y, series }), legend(series));
}

function targetsCard({ quality }) {
  return (
    quality?.targets.length > 0 &&
    card(
      "targets",
      ["With keep_quality", basis(false)],
      `Against ${quality.reference}, net of trials`,
      table(quality.targets, [
        { title: "Quality kept", cell: (target) => format.percent(target.share) },
        { title: "A request", number: true, cell: (target) => format.dollars(target.cost_usd) },
        { title: "Cost", number: true, cell: ({ cost_share: share }) => `${format.percent(Math.abs(1 - share))} ${share > 1 ? "more" : "less"}` },
      ]),
    )
  );
}

function trialsCard({ trials, quality }) {
  const title = "The trials' result";
  if (!(trials?.share > 0)) return card("trials", title, "", empty("Add trials and a grader to measure the router against a provider, on the same requests."));
  const measured = trials.reward_difference && trials.cost_usd_difference;
  return card(
    "trials",
    [title, verdictTag(quality)],
    measured && `The router less ${quality.reference}, with 95% intervals`,
    measured && [
      intervalBar("Reward", trials.reward_difference, format.signed),
      intervalBar("Cost of a request, net of trials", trials.cost_usd_difference, format.dollars),
    ],
    facts([
      ["Completed", `${format.count(trials.completed)}, for ${format.dollars(trials.spent_usd)}`],
      ["To settle it", quality?.more_trials > 0 && `about ${format.roughly(quality.more_trials)} more`],
      ["Under way", trials.pending > 0 && format.count(trials.pending)],
      ["Dropped", trials.dropped > 0 && format.count(trials.dropped)],
    ]),
  );
}

function verdictTag(quality) {
  const tags = { VERDICT_KEPT: ["good", "quality kept"], VERDICT_FELL: ["bad", "quality fell"], VERDICT_UNSETTLED: ["plain", "not settled"] };
  const verdict = tags[quality?.verdict];
  return verdict && tag(...verdict);
}

/** An interval on a scale whose middle is no difference. */
function intervalBar(name, { low, mean, high }, write) {
  const reach = 1.15 * Math.max(Math.abs(low), Math.abs(high)) || 1;
  const at = (value) => 50 + (50 * value) / reach;
  return el(
    "div.interval",
    {},
    el("p", {}, name, el("strong", {}, write(mean))),
    el("div", { "aria-hidden": "true" }, el("span", { style: `left: ${at(low)}%; right: ${100 - at(high)}%` }), el("span", { style: `left: ${at(mean)}%` })),
    el("small", {}, `${write(low)} to ${write(high)}`),
  );
}

function baselineCard(baseline) {
  const rows = [
    { name: "Router", ...baseline.router },
    { name: baseline.provider, ...baseline.baseline },
    { name: "Difference, net of trials", reward: baseline.reward_difference, cost_usd: baseline.cost_usd_difference },
  ];
  return card(
    "baseline",
    ["Against the baseline", basis(true)],
    `${format.percent(baseline.share)} of requests go to ${baseline.provider} at random. Means, with 95% intervals.`,
    table(rows, [
      { title: "Arm", cell: (arm) => arm.name },
      { title: "Decisions", number: true, cell: (arm) => arm.decisions && format.count(arm.decisions) },
      { title: "Reward", number: true, cell: (arm) => format.interval(arm.reward, format.reward) },
      { title: "Cost a request", number: true, cell: (arm) => format.interval(arm.cost_usd, format.dollars) },
    ]),
  );
}
