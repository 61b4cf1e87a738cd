// The four figures at the top. Each says whether it was measured or estimated.

import { el, tag } from "./dom.js";
import { ABSENT, ago, count, dollars, meanReward, percent, reward, spend } from "./format.js";

export function tiles(pool) {
  const versus = comparison(pool);
  return el("div.tiles", {}, costTile(versus), qualityTile(pool, versus), feedbackTile(pool), spendTile(pool));
}

function tile(id, title, kind, figure, ...detail) {
  return el(
    "section.card.tile",
    { id },
    el("h2", {}, title, kind && tag(kind === "estimated" ? kind : "plain", kind)),
    el("p.figure", {}, figure),
    el("p.note", {}, detail),
  );
}

/** With fewer rewards than this, the model's estimates are mostly its prior. */
export const LEAST_REWARDS = 30;

const hasLearned = (pool) => Number(pool.rewards) + Number(pool.observations) >= LEAST_REWARDS;

export const hasEstimates = (pool) => hasLearned(pool) && pool.estimate?.decisions > 0;

/** The router against the best evidence there is: a random trial, shadow mode, or the provider with the best estimate. */
function comparison(pool) {
  const { baseline } = pool;
  if (baseline?.cost_usd_difference) {
    return {
      kind: "measured",
      rival: `the baseline, ${baseline.provider}`,
      cost: baseline.router.cost_usd.mean,
      rivalCost: baseline.baseline.cost_usd.mean,
      costGap: baseline.cost_usd_difference,
      rewardGap: baseline.reward_difference,
    };
  }
  if (hasLearned(pool) && baseline?.shadow_router?.decisions > 0) {
    return estimated(`the baseline, ${baseline.provider}`, baseline.shadow_router, baseline.shadow_baseline);
  }
  if (!hasEstimates(pool)) return undefined;
  const [best] = pool.providers.filter((p) => p.if_always?.decisions > 0).sort((a, b) => b.if_always.reward - a.if_always.reward);
  return best && estimated(`always using ${best.id}`, pool.estimate, best.if_always);
}

function estimated(rival, own, other) {
  return { kind: "estimated", rival, cost: own.cost_usd, rivalCost: other.cost_usd, rewardGap: { mean: own.reward - other.reward } };
}

const withinNoise = (gap) => gap?.low <= 0 && gap?.high >= 0;

function costTile(versus) {
  if (!versus) return tile("saving", "Cost", "", ABSENT, `The comparison starts after ${LEAST_REWARDS} rewards.`);
  const { kind, rival, cost, rivalCost, costGap } = versus;
  const dearer = cost > rivalCost;
  const gap = Math.abs(cost - rivalCost);
  const tone = gap === 0 || withinNoise(costGap) ? "span" : `span.${dearer ? "warn" : "good"}`;
  const figure = gap === 0 ? "the same" : `${rivalCost > 0 ? percent(gap / rivalCost) : dollars(gap)} ${dearer ? "more" : "less"}`;
  const detail = `${dollars(cost)} a request, against ${dollars(rivalCost)} for ${rival}`;
  return tile("saving", "Cost", kind, el(tone, {}, figure), detail, withinNoise(costGap) && ". Within noise so far.");
}

function qualityTile(pool, versus) {
  const title = "Mean reward";
  if (Number(pool.rewards) === 0) return tile("quality", title, "", ABSENT, "No reward has come yet.");
  const gap = versus?.rewardGap;
  const verb = versus?.kind === "estimated" ? "is estimated to earn" : "earns";
  const detail = gap
    ? `The router ${verb} ${reward(Math.abs(gap.mean))} ${gap.mean < 0 ? "less" : "more"} than ${versus.rival}`
    : "On a scale from 0 to 1";
  return tile("quality", title, "measured", meanReward(pool.totals), detail, withinNoise(gap) && ". Within noise so far.");
}

function feedbackTile(pool) {
  const figure = [count(pool.rewards), el("small", {}, ` of ${count(pool.decisions)} decisions`)];
  return tile(
    "feedback",
    "Rewards",
    "",
    figure,
    pool.last_reward_time ? `The latest came ${ago(pool.last_reward_time)}. ` : "Quality is learned from these. ",
    pool.expired_decisions > 0 && `${count(pool.expired_decisions)} decisions expired while they lacked feedback. `,
    pool.observations > 0 && `Also trained on ${count(pool.observations)} outcomes.`,
  );
}

function spendTile({ totals }) {
  const unsettled = totals?.unsettled > 0 && `${count(totals.unsettled)} decisions have no usage yet, and are not in it.`;
  return tile("spend", "Spend", "measured", spend(totals), "Over all time. ", unsettled);
}
