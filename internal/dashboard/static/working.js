// Is it working? The saving with its quality, then spend and rewards.

import { legend } from "./chart.js";
import { basis, card, colourOf, el, empty, facts, meter, tag } from "./dom.js";
import * as format from "./format.js";
import { sum } from "./timeline.js";

export const isShadow = (pool) => pool.baseline?.share === 1;

export function working(pool, timeline) {
  return [
    savingCard(pool, timeline),
    el("div.thirds", {}, spendCard(pool, timeline), rewardCard(pool, timeline), feedbackCard(pool)),
    pool.budget && budgetCard(pool.budget),
  ];
}

/** The only place that states the saving, and it states the quality with it. */
function savingCard(pool, timeline) {
  const { saving, finding, reference } = pool.quality ?? {};
  const title = [isShadow(pool) ? "What the router would save" : "What the router saves", el("span.tags", {}, modeTag(pool), saving && basis(saving.measured))];
  const summary = el("div", {}, saving && savingFigures(pool), el("p.finding", {}, finding));
  const note = reference && `Net of trials, against the figures for ${reference === pool.baseline?.provider ? "the baseline, " : ""}${reference}`;
  return card("saving", title, note, el("div.halves", {}, summary, savingChart(pool, timeline)));
}

function modeTag(pool) {
  if (isShadow(pool)) return tag("accent", "shadow mode: no traffic moves");
  const keep = pool.quality?.keep;
  return keep && tag("accent", `keep_quality: ${format.percent(keep.moved)} of traffic moved`);
}

/** Green takes proof. A pool that keeps its floor exactly is measured just below it half the time, which is amber. */
function qualityTone({ saving, verdict }, problems) {
  if (verdict === "VERDICT_FELL" || problems.some((problem) => problem.kind === "quality_fell")) return "bad";
  if (saving.quality_fell) return verdict === "VERDICT_UNSETTLED" ? "warn" : "bad";
  return verdict === "VERDICT_KEPT" ? "good" : "plain";
}

function savingFigures({ quality, problems }) {
  const { saving, share } = quality;
  const tone = qualityTone(quality, problems);
  const dearer = saving.cost_share > 1;
  const figure = (colour, text, caption) => el("div", {}, el(`p.figure.${colour}`, {}, text), el("p.note", {}, caption));
  const asked = `${format.percent(share)} ${quality.keep ? "asked" : "counts as enough"}`;
  return el(
    "div.pair",
    {},
    figure(dearer ? "warn" : tone === "good" ? tone : "plain", `${format.percent(Math.abs(1 - saving.cost_share))} ${dearer ? "more" : "less"}`, "cost"),
    figure(tone, format.percent(saving.reward_share), `of the quality; ${asked}`),
  );
}

function savingChart(pool, timeline) {
  const line = (name, colour, field) => [
    { name, colour, kind: "line", values: timeline.column((step) => (step.measured ? step[field] : null)) },
    { name: `${name}, estimated`, colour, kind: "dashes", values: timeline.column((step) => (step.measured ? null : step[field])) },
  ];
  const series = [...line("quality", "accent", "reward_share"), ...line("cost", "router", "cost_share")].filter((s) => s.values.some((value) => value !== null));
  if (series.length === 0) return false;
  series.unshift({ name: "enough quality", colour: "muted", kind: "dashes", values: timeline.column(() => pool.quality?.share) });
  const y = { tick: format.percent, format: format.percent, range: (_, high) => [0, 1.05 * Math.max(1, high)] };
  return el("div.plot", {}, timeline.chart("The saving and its quality, as they stood over time", y, series), legend(series));
}

function tile(id, title, figure, notes, ...body) {
  return el("section.card.tile", { id }, el("h2", {}, title), el("p.figure", {}, figure), el("p.note", {}, notes), body);
}

function spendCard({ totals, trials }, timeline) {
  const series = [
    ...timeline.byProvider("bars", (p) => p.spent_usd - p.estimated_usd),
    { name: "estimated usage", colour: "guessed", kind: "bars", values: timeline.total("estimated_usd") },
    { name: "trials", colour: "muted", kind: "bars", values: timeline.column((step) => step.trials_usd) },
  ]
    .filter((s) => sum(s.values) > 0)
    .map((s) => ({ ...s, summary: format.dollars(sum(s.values)) }));
  const estimated = format.estimatedSpend(totals);
  return tile(
    "spend",
    ["Spend", estimated > 0 ? tag("estimated", "partly estimated") : basis(true)],
    [format.spend(totals), el("small", {}, " in all")],
    [
      trials?.spent_usd > 0 && `${format.dollars(trials.spent_usd)} of it on trials. `,
      estimated > 0 && `${format.dollars(estimated)} is estimated, as no usage was reported. `,
      totals?.unsettled > 0 && `${format.count(totals.unsettled)} decisions have no usage yet, and are not in it.`,
    ],
    series.length > 0
      ? [timeline.chart(`Spend in ${timeline.each}`, { tick: format.roundDollars, format: format.dollars }, series), legend(series)]
      : empty("No spend in this span."),
  );
}

function rewardCard(pool, timeline) {
  const counts = timeline.total("rewards");
  const values = timeline.total("reward_sum").map((total, i) => (counts[i] > 0 ? total / counts[i] : null));
  const series = [{ name: `mean in ${timeline.each}`, colour: "accent", kind: "line", values }];
  const y = { tick: (value) => value.toFixed(2), format: format.reward, range: (low) => [Math.max(0, Math.floor(10 * low - 1) / 10), 1] };
  return tile(
    "quality",
    ["Mean reward", basis(true)],
    [format.meanReward(pool.totals), el("small", {}, " in all")],
    "Of the rewards that you sent, from 0 to 1.",
    counts.some((count) => count > 0) ? [timeline.chart("Mean reward over time", y, series), legend(series)] : empty("No rewards in this span."),
  );
}

function feedbackCard(pool) {
  return tile(
    "feedback",
    "Rewards",
    [format.count(pool.rewards), el("small", {}, ` of ${format.count(pool.decisions)} decisions`)],
    "Quality is learned from these, and from trials.",
    facts([
      ["Latest", pool.last_reward_time ? format.ago(pool.last_reward_time) : "none yet"],
      ["Trials", pool.trials && format.count(pool.trials.completed)],
      ["Trained on", pool.observations > 0 && `${format.count(pool.observations)} outcomes`],
      ["Expired", pool.expired_decisions > 0 && `${format.count(pool.expired_decisions)} decisions that lacked feedback`],
    ]),
    recentDecisions(pool),
  );
}

/** Shows at a glance that requests are arriving now, whatever the span. */
function recentDecisions(pool) {
  const spans = (pool.providers[0]?.recent_decisions ?? []).map((_, i) => pool.providers.map((p) => p.recent_decisions[i]));
  const top = Math.max(1, ...spans.map(sum));
  const part = (n, i) => n > 0 && el(`span.${colourOf(pool, pool.providers[i].id)}`, { style: `flex: ${n / top}` });
  const bars = spans.map((span) => el("div", { title: `${sum(span)} decisions` }, span.map(part)));
  return [el("div.bars", { "aria-hidden": "true" }, bars), el("p.legend", {}, "Decisions on this daemon in the last ten minutes")];
}

export function budgetCard(budget) {
  const used = (budget.spent_usd + budget.reserved_usd) / budget.cap_usd;
  return card(
    "budget",
    "Budget",
    `${format.dollars(budget.cap_usd)} each ${format.words(budget.period)}; resets in ${format.duration(format.secondsUntil(budget.reset_time))}`,
    el("p.figure", {}, format.dollars(budget.remaining_usd), el("small", {}, " left")),
    meter(used, used > 0.9 ? "warn" : "accent"),
    facts([
      ["Spent", format.dollars(budget.spent_usd)],
      ["Reserved", format.dollars(budget.reserved_usd)],
      ["Pacing", budget.cost_weight > 1 ? `cost weighs ${budget.cost_weight.toFixed(2)} times as much` : "not needed"],
    ]),
  );
}
