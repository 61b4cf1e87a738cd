// What goes where, and why?

import { legend } from "./chart.js";
import { reasonsCard } from "./decisions.js";
import { card, colourOf, el, empty, providerName, row, table } from "./dom.js";
import * as format from "./format.js";
import { here, linkTo } from "./place.js";
import { sum } from "./timeline.js";
import { isShadow } from "./working.js";

export function traffic(pool, timeline, breakdown) {
  return [row(trafficCard(timeline), reasonsCard(pool)), kindsCard(pool, breakdown)];
}

function trafficCard(timeline) {
  const series = timeline.byProvider("bars", (p) => p.decisions).map((s) => ({ ...s, summary: format.count(sum(s.values)) }));
  const y = { tick: format.compact, format: format.count, whole: true };
  const body = series.length > 0 ? [timeline.chart("Requests over time, by provider", y, series), legend(series)] : empty("No requests in this span.");
  return card("traffic", "Who gets the traffic", `Requests served in ${timeline.each}`, body);
}

function kindsCard(pool, breakdown) {
  const title = "By kind of request";
  const groupings = breakdown?.groupings ?? [];
  if (groupings.length === 0) return card("kinds", title, "", empty("No recent request has a label, a system prompt or a clear topic."));

  const place = here();
  const grouping = groupings.find((g) => g.by === place.by) ?? groupings.find((g) => g.kinds.length > 1) ?? groupings[0];
  const kinds = [...grouping.kinds, grouping.rest].filter(Boolean);
  const open = kinds.find((kind) => `=${kind.name}` === place.kind) ?? kinds[0];
  const tab = ({ by }) => el("a", { href: linkTo({ by, kind: "" }), "aria-current": by === grouping.by }, by.replace(/^label:/, "label "));
  const note = `The latest ${format.count(breakdown.decisions)} decisions, since ${format.ago(breakdown.since)}. Open a kind to see why it goes where it does.`;
  return card(
    "kinds",
    [title, el("span.picker", {}, groupings.map(tab))],
    note,
    el("div.halves", {}, kindsTable(pool, grouping, kinds, open), el("div.detail", {}, el("h3", {}, nameOf(open)), whyTable(pool, open))),
  );
}

const nameOf = (kind) => kind.name || "all others";

const mean = (total, n, write) => (n > 0 ? write(total / n) : format.ABSENT);

const meanCost = (spent, estimated, settled) => [estimated > 0 && "≈ ", mean(spent, settled, format.dollars)];

function kindsTable(pool, grouping, kinds, open) {
  const total = (kind, field) => sum(Object.values(kind.providers).map((p) => p[field]));
  // The mark before the name tells the rest, whose name is empty, from no choice at all.
  const link = (kind) => el("a.clipped", { href: linkTo({ by: grouping.by, kind: `=${kind.name}` }), "aria-current": kind === open }, nameOf(kind));
  const split = (kind, field) => {
    const part = ([id, p]) => p[field] > 0 && el(`span.${colourOf(pool, id)}`, { style: `flex: ${p[field]}` });
    return el("span.split", {}, Object.entries(kind.providers).map(part));
  };
  return table(kinds, [
    { title: "Kind", cell: link },
    isShadow(pool) ? { title: "The router would choose", cell: (kind) => split(kind, "chosen") } : { title: "Served by", cell: (kind) => split(kind, "served") },
    { title: "Requests", number: true, cell: (kind) => format.count(kind.decisions) },
    { title: "Reward", number: true, cell: (kind) => mean(total(kind, "reward_sum"), total(kind, "rewards"), format.reward) },
    { title: "Cost", number: true, cell: (kind) => meanCost(total(kind, "spent_usd"), total(kind, "estimated_usd"), total(kind, "settled")) },
  ]);
}

function whyTable(pool, kind) {
  const share = isShadow(pool) ? "chosen" : "served";
  const rows = Object.entries(kind.providers).map(([id, p]) => ({ id, ...p }));
  const expected = (total, p, write) => el("span.expected", {}, mean(total, p.considered, write));
  return table(rows.sort((a, b) => b[share] - a[share]), [
    { title: "Provider", cell: (p) => providerName(pool, p.id) },
    { title: isShadow(pool) ? "Chosen" : "Share", number: true, cell: (p) => format.percent(p[share] / kind.decisions) },
    { title: "Reward", number: true, cell: (p) => mean(p.reward_sum, p.rewards, format.reward) },
    { title: "Cost", number: true, cell: (p) => meanCost(p.spent_usd, p.estimated_usd, p.settled) },
    { title: "Est. reward", number: true, cell: (p) => expected(p.expected_reward_sum, p, format.reward) },
    { title: "Est. cost", number: true, cell: (p) => expected(p.expected_cost_usd_sum, p, format.dollars) },
  ]);
}
