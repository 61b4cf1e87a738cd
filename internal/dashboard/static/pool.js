import { tradeOffCard, trafficCard } from "./charts.js";
import { decisionsCard, reasonsCard } from "./decisions.js";
import { card, colourOf, el, empty, facts, meter, providerName, table, tag } from "./dom.js";
import * as format from "./format.js";
import { tiles } from "./tiles.js";

export const hasBidders = (pool) => pool.providers.some((provider) => provider.bid !== undefined);

export function poolView(pool, decisions, ledger) {
  const row = (...cards) => cards.some(Boolean) && el("div.row", {}, cards);
  if (Number(pool.decisions) === 0) return [welcomeCard(pool), providersCard(pool), pool.budget && budgetCard(pool.budget)];
  return [
    tiles(pool),
    row(trafficCard(pool), tradeOffCard(pool)),
    providersCard(pool),
    row(pool.baseline && baselineCard(pool.baseline), pool.budget && budgetCard(pool.budget)),
    row(decisionsCard(pool, decisions), reasonsCard(pool)),
    ledger && ledgerCard(pool, ledger.rows),
  ];
}

function welcomeCard(pool) {
  // A name that a shell could misread is left for the reader to quote.
  const poolFlag = pool.name === "default" ? "" : ` --pool ${/^[\w.-]+$/.test(pool.name) ? pool.name : "NAME"}`;
  const step = (text, command) => el("li", {}, text, el("code", {}, command));
  return card(
    "welcome",
    "No decisions yet",
    "This page fills as soon as the pool has traffic.",
    el(
      "ol",
      {},
      step("Ask for a provider", `routerd route${poolFlag} "What is 17 times 23?"`),
      step("Say how good the answer was, from 0 to 1", "routerd feedback DECISION_ID 0.9"),
      step("Or watch a router learn from simulated traffic", "routerd demo"),
    ),
  );
}

function providersCard(pool) {
  const share = (p) => (pool.totals?.decisions > 0 ? (p.totals?.decisions ?? 0) / pool.totals.decisions : 0);
  return card(
    "providers",
    ["Providers", tag("plain", "measured")],
    "Each is judged on the requests that it was given, so their mean rewards are not a ranking.",
    table(pool.providers, [
      { title: "Provider", cell: (p) => providerName(pool, p.id) },
      { title: "Health", cell: health },
      { title: "Share", cell: (p) => el("span.share", {}, meter(share(p), colourOf(pool, p.id)), format.percent(share(p))) },
      { title: "Decisions", number: true, cell: (p) => format.count(p.totals?.decisions ?? 0) },
      { title: "Mean reward", number: true, cell: (p) => format.meanReward(p.totals) },
      { title: "Spend", number: true, cell: (p) => format.spend(p.totals) },
      { title: "Failures", number: true, cell: (p) => format.count(p.failures) },
      { title: "In / out, 1M tokens", number: true, cell: (p) => `${format.listPrice(p.price.input)} / ${format.listPrice(p.price.output)}` },
      hasBidders(pool) && { title: "Bid", number: true, cell: (p) => (p.bid === undefined ? "list" : format.percent(p.bid)) },
    ]),
  );
}

function health(provider) {
  if (!provider.cooldown_until) return tag("good", "ok");
  const left = format.secondsUntil(provider.cooldown_until);
  return left > 0 ? tag("bad", `cooling down, ${format.duration(Math.ceil(left))}`) : tag("warn", "awaiting a probe");
}

function budgetCard(budget) {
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

function baselineCard(baseline) {
  const rows = [
    { name: "Router", ...baseline.router },
    { name: baseline.provider, ...baseline.baseline },
    { name: "Difference", reward: baseline.reward_difference, cost_usd: baseline.cost_usd_difference },
  ];
  const shadow = baseline.share === 1;
  return card(
    "baseline",
    ["Against the baseline", tag("plain", "measured")],
    shadow
      ? `Shadow mode: ${baseline.provider} serves every request, so the router's side can only be estimated.`
      : `${format.percent(baseline.share)} of requests go to ${baseline.provider} at random. Means, with 95% intervals.`,
    table(shadow ? [rows[1]] : rows, [
      { title: "Arm", cell: (arm) => arm.name },
      { title: "Decisions", number: true, cell: (arm) => arm.decisions && format.count(arm.decisions) },
      { title: "Reward", number: true, cell: (arm) => format.interval(arm.reward, format.reward) },
      { title: "Cost a request", number: true, cell: (arm) => format.interval(arm.cost_usd, format.dollars) },
    ]),
  );
}

function ledgerCard(pool, rows) {
  const money = (title, field) => ({
    title,
    number: true,
    cell: ({ totals }) => (format.allUnsettled(totals) ? "unsettled" : format.exactDollars(totals.money?.[field] ?? 0)),
  });
  const owed = table(rows.toSorted((a, b) => b.start.localeCompare(a.start)), [
    { title: "Month", cell: (row) => row.start.slice(0, 7) },
    { title: "Provider", cell: (row) => providerName(pool, row.provider) },
    money("Owed", "payment_nanousd"),
    money("Of it rebates", "rebate_nanousd"),
    money("At list price", "list_cost_nanousd"),
    money("Saving", "saving_nanousd"),
    { title: "Settled", number: true, cell: (row) => format.count(row.totals.settled) },
    { title: "Unsettled", number: true, cell: (row) => format.count(row.totals.unsettled) },
  ]);
  const note = `Guarantee of truthful bidding: ${format.words(pool.guarantee)}. ${pool.guarantee_reason}`;
  return card("ledger", "What is owed", note, rows.length > 0 ? owed : empty("Nothing this month or last."));
}
