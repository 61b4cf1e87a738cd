import { change } from "./change.js";
import { decisionsCard } from "./decisions.js";
import { card, el, empty, providerName, table, tag } from "./dom.js";
import { failures, providersCard } from "./failures.js";
import * as format from "./format.js";
import { spanPicker, Timeline } from "./timeline.js";
import { traffic } from "./traffic.js";
import { budgetCard, working } from "./working.js";

export function poolView({ pool, breakdown, decisions, ledger }) {
  const warnings = el("div", { id: "warnings" }, pool.warnings.map((text) => el("p", {}, text)));
  if (Number(pool.decisions) === 0) return [warnings, welcomeCard(pool), providersCard(pool), pool.budget && budgetCard(pool.budget)];
  const timeline = new Timeline(pool);
  const part = (heading, ...cards) => el("section.part", {}, el("h2.question", {}, heading), cards);
  return [
    warnings,
    part(["Is it working?", spanPicker()], working(pool, timeline)),
    part("What goes where, and why?", traffic(pool, timeline, breakdown)),
    part("What went wrong?", failures(pool, timeline)),
    part("What would a change do?", change(pool)),
    part("The record", decisionsCard(pool, decisions), ledger && ledgerCard(pool, ledger.rows)),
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
      step("Or watch a rollout on simulated traffic", "routerd demo"),
    ),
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
    { title: "Provider", cell: (row) => [providerName(pool, row.provider), row.trial && [" ", tag("plain", "trials")]] },
    money("Owed", "payment_nanousd"),
    rows.some((row) => format.estimatedSpend(row.totals) > 0) && money("Of it estimated", "estimated_nanousd"),
    money("Of it rebates", "rebate_nanousd"),
    money("At list price", "list_cost_nanousd"),
    money("Below list price", "saving_nanousd"),
    { title: "Settled", number: true, cell: (row) => format.count(row.totals.settled) },
    { title: "Unsettled", number: true, cell: (row) => format.count(row.totals.unsettled) },
  ]);
  const note = `Guarantee of truthful bidding: ${format.words(pool.guarantee)}. ${pool.guarantee_reason}`;
  return card("ledger", "What is owed", note, rows.length > 0 ? owed : empty("Nothing this month or last."));
}
