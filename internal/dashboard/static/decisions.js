import { card, colourOf, el, empty, facts, meter, providerName, table, tag } from "./dom.js";
import * as format from "./format.js";
import { linkTo } from "./place.js";

const MEANINGS = {
  REASON_BEST_SCORE: "It offered the most quality for the money.",
  REASON_EXPLORATION: "It was tried in order to learn about it.",
  REASON_AUCTION: "It had the best score at the bids in force.",
  REASON_RESERVE: "Nobody was worth their price.",
  REASON_CONSTRAINT: "A provider that scored higher was ruled out.",
  REASON_COOLDOWN: "A provider that scored higher was cooling down.",
  REASON_PROBE: "The request tested whether it had recovered.",
  REASON_BUDGET_PACING: "Spend was ahead of the budget, so a cheaper provider won.",
  REASON_BUDGET_CAP: "The budget had no room for a better provider.",
  REASON_SESSION: "The conversation stayed with its provider.",
  REASON_BASELINE: "The request was drawn for the baseline's share.",
  REASON_SHADOW: "The baseline served, and the router's own choice was recorded.",
  REASON_EMBEDDER_FAILED: "The embedder failed, so the choice was for an average prompt.",
  REASON_RATE_LIMIT: "A provider that scored higher had reached a rate limit.",
  REASON_HEALTH_CHECK: "The request checked whether it still fails, or is still slow.",
  REASON_KEEP_QUALITY: "It is keep_quality's reference, and the evidence did not allow a move.",
};

const labels = (decision) => Object.entries(decision.labels).map(([key, value]) => el("code.label", {}, `${key}=${value}`));

export function decisionsCard(pool, decisions) {
  const link = (d) => el("a", { href: linkTo({ pool: pool.name, decision: d.decision_id }) }, format.ago(d.time));
  const list = table(decisions, [
    { title: "When", cell: link },
    { title: "Provider", cell: (d) => providerName(pool, d.provider) },
    { title: "Reason", cell: (d) => format.words(d.reason) },
    decisions.some((d) => labels(d).length > 0) && { title: "Labels", cell: (d) => el("span.clipped", {}, labels(d)) },
    { title: "Expected cost", number: true, cell: (d) => format.dollars(d.expected_cost_usd) },
    { title: "Reward", number: true, cell: (d) => (d.reward === undefined ? format.ABSENT : format.reward(d.reward)) },
  ]);
  return card("decisions", "Latest decisions", "Open one to see why it went there.", decisions.length > 0 ? list : empty("All have expired."));
}

export function reasonsCard(pool) {
  return card(
    "reasons",
    "What decided it",
    pool.quality?.keep
      ? `Over all time. The aim is ${format.percent(pool.quality.share)} of the reward of ${pool.quality.keep.of}.`
      : `Over all time. A reward of 1 is worth ${format.listPrice(pool.value_usd)}.`,
    table(pool.reasons.toSorted((a, b) => b.decisions - a.decisions), [
      { title: "Reason", cell: (r) => el("span", { title: MEANINGS[r.reason] ?? "" }, format.words(r.reason)) },
      { title: "Share", cell: (r) => el("span.share", {}, meter(r.decisions / pool.decisions)) },
      { title: "Decisions", number: true, cell: (r) => format.count(r.decisions) },
    ]),
  );
}

/** The pool is undefined if it has been removed since. */
export function decisionDetail(decision, pool) {
  const { price } = decision;
  return [
    el("h2", {}, providerName(pool, decision.provider), tag("plain", format.words(decision.reason))),
    el("p.note", {}, MEANINGS[decision.reason]),
    candidates(decision, pool),
    facts([
      ["Decision", el("code", {}, decision.decision_id)],
      ["Made", `${new Date(decision.time).toLocaleString()}, in pool ${decision.pool}`],
      ["Labels", labels(decision).length > 0 && labels(decision)],
      ["Input tokens", format.count(decision.input_tokens)],
      ["Price", price && `${format.listPrice(price.input)} in, ${format.listPrice(price.output)} out, per million tokens`],
      ["Fallbacks", decision.fallbacks.join(", ")],
      ["Router's choice", decision.shadow_provider],
      ["Budget pacing", decision.cost_weight > 1 && `cost weighed ${decision.cost_weight.toFixed(2)} times as much`],
      ["Failed", decision.failures.map((failure) => `${failure.provider}: ${format.words(failure.outcome)}`).join(", ")],
      ["Reward", [decision.reward === undefined ? "none yet" : format.reward(decision.reward), !decision.teaches && " (this decision is not learned from)"]],
      ["Owed", [decision.settlement, ...decision.other_charges].map((line) => el("p", {}, owed(line)))],
      ["Trace", decision.trace_id],
    ]),
  ];
}

function candidates(decision, pool) {
  const verdict = (c) => [
    c.provider === decision.provider && tag("good", "chosen"),
    c.exclusion !== "EXCLUSION_UNSPECIFIED" && tag("bad", `ruled out: ${format.words(c.exclusion)}`),
  ];
  return table(decision.candidates.toSorted((a, b) => b.score - a.score), [
    { title: "Provider", cell: (c) => providerName(pool, c.provider) },
    { title: "Estimated reward", cell: (c) => el("span.share", {}, meter(c.value, colourOf(pool, c.provider)), format.reward(c.value)) },
    { title: "Uncertainty", number: true, cell: (c) => format.signed(c.width) },
    { title: "Cost at list price", number: true, cell: (c) => format.dollars(c.expected_cost_usd) },
    { title: "Score", number: true, cell: (c) => format.reward(c.score) },
    { title: "Verdict", cell: verdict },
  ]);
}

function owed(line) {
  if (line?.state === "SETTLEMENT_FAILED") return "nothing: the call failed";
  if (line?.state !== "SETTLEMENT_SETTLED") return "unsettled: no usage has been reported";
  const tokens = `${format.count(line.usage.input_tokens)} tokens in and ${format.count(line.usage.output_tokens)} out`;
  return `${format.exactDollars(line.money.payment_nanousd)} to ${line.provider}, for ${line.usage.estimated ? "an estimated " : ""}${tokens}`;
}
