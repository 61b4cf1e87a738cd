// What went wrong? Each provider's failures, cooldowns and latency.

import { legend } from "./chart.js";
import { card, colourOf, el, empty, meter, providerName, table, tag } from "./dom.js";
import * as format from "./format.js";
import { sum } from "./timeline.js";

const OUTCOME_COLOURS = {
  OUTCOME_ERROR: "bad",
  OUTCOME_RATE_LIMITED: "amber",
  OUTCOME_TIMEOUT: "accent",
  OUTCOME_REJECTED: "router",
  OUTCOME_CANCELLED: "muted",
};

export const hasBidders = (pool) => pool.providers.some((provider) => provider.bid !== undefined);

export function failures(pool, timeline) {
  return [el("div.halves", {}, failuresCard(pool, timeline), latencyCard(timeline)), providersCard(pool)];
}

function failuresCard(pool, timeline) {
  const strips = timeline.providers.map((id) => failureStrip(pool, timeline, id)).filter(Boolean);
  return card("failures", "Failures", `Failed calls in ${timeline.each}, by kind`, strips.length > 0 ? strips : empty("No call failed in this span."));
}

function failureStrip(pool, timeline, id) {
  const calls = Object.entries(OUTCOME_COLOURS).map(([outcome, colour]) => ({
    name: format.words(outcome),
    colour,
    kind: "bars",
    values: timeline.providerColumn(id, (p) => p.failures[outcome]),
  }));
  const cooldown = { name: "cooldown", colour: "bad", kind: "shade", values: timeline.providerColumn(id, (p) => p.cooldown_seconds), format: format.duration };
  const series = [...calls, cooldown].filter((s) => sum(s.values) > 0).map((s) => ({ ...s, summary: (s.format ?? format.count)(sum(s.values)) }));
  const y = { tick: format.compact, format: format.count, whole: true };
  return series.length > 0 && el("div.plot.strip", {}, el("h3", {}, providerName(pool, id)), timeline.chart(`Failures of ${id}`, y, series), legend(series));
}

function latencyCard(timeline) {
  const series = timeline.byProvider("line", (p) => p.latency_seconds || null);
  const y = { tick: format.seconds, format: format.seconds };
  const body = series.length > 0 ? [timeline.chart("Latency over time, by provider", y, series), legend(series)] : empty("No call reported its latency in this span.");
  return card("latency", "Latency", "For a whole answer of the provider's usual length", body);
}

export function providersCard(pool) {
  const share = (p) => (pool.totals?.decisions > 0 ? (p.totals?.decisions ?? 0) / pool.totals.decisions : 0);
  const timed = (title, field) =>
    pool.providers.some((p) => p.latency?.[field] > 0) && { title, number: true, cell: (p) => (p.latency?.[field] > 0 ? format.seconds(p.latency[field]) : format.ABSENT) };
  return card(
    "providers",
    "Providers",
    "Over all time. Each is judged on the requests that it was given, so their mean rewards are not a ranking.",
    table(pool.providers, [
      { title: "Provider", cell: (p) => providerName(pool, p.id) },
      { title: "Health", cell: health },
      { title: "Share", cell: (p) => el("span.share", {}, meter(share(p), colourOf(pool, p.id)), format.percent(share(p))) },
      { title: "Decisions", number: true, cell: (p) => format.count(p.totals?.decisions ?? 0) },
      { title: "Mean reward", number: true, cell: (p) => format.meanReward(p.totals) },
      { title: "Spend", number: true, cell: (p) => format.spend(p.totals) },
      { title: "Failures", number: true, cell: (p) => format.count(p.failures) },
      timed("Latency", "seconds"),
      timed("First token", "first_token_seconds"),
      { title: "In / out, 1M tokens", number: true, cell: (p) => `${format.listPrice(p.price.input)} / ${format.listPrice(p.price.output)}` },
      hasBidders(pool) && { title: "Bid", number: true, cell: (p) => (p.bid === undefined ? "list" : format.percent(p.bid)) },
    ]),
  );
}

function health(provider) {
  const NOTABLE_RATE = 0.01;
  if (!provider.cooldown_until) return provider.failure_rate < NOTABLE_RATE ? tag("good", "ok") : tag("warn", `fails ${format.percent(provider.failure_rate)}`);
  const left = format.secondsUntil(provider.cooldown_until);
  return left > 0 ? tag("bad", `cooling down, ${format.duration(Math.ceil(left))}`) : tag("warn", "awaiting a probe");
}
