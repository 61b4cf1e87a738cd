// The API sends 64-bit integers as strings. Everything here takes either those or numbers.

export const ABSENT = "–";

const numbers = (options) => new Intl.NumberFormat("en-US", options).format;
const USD = { style: "currency", currency: "USD" };
const cents = numbers(USD);
const threeDigits = numbers({ ...USD, minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

export const count = numbers({});
export const reward = numbers({ minimumFractionDigits: 3, maximumFractionDigits: 3, signDisplay: "negative" });
export const signed = numbers({ minimumFractionDigits: 3, maximumFractionDigits: 3, signDisplay: "exceptZero" });
export const percent = numbers({ style: "percent", maximumFractionDigits: 1 });
export const roughly = numbers({ maximumSignificantDigits: 2, roundingMode: "ceil" });
export const compact = numbers({ notation: "compact" });
export const roundDollars = numbers({ ...USD, maximumSignificantDigits: 3 });
export const seconds = numbers({ style: "unit", unit: "second", unitDisplay: "narrow", maximumSignificantDigits: 3 });
export const listPrice = numbers({ ...USD, maximumFractionDigits: 4 });

export const dollars = (usd) => (usd !== 0 && Math.abs(usd) < 1 ? threeDigits(usd) : cents(usd));

const exact = numbers({ ...USD, minimumFractionDigits: 9 });

/** Billionths of a dollar, as a string, are written without passing through a float. */
export const exactDollars = (nanousd) => exact(`${nanousd}e-9`);

/** An absent totals message, or one without money, sums nothing. */
const paid = (totals) => Number(totals?.money?.payment_nanousd ?? 0) / 1e9;

/** Sums that are zero only because no usage has been reported must not read as free. */
export const allUnsettled = (totals) => Number(totals?.settled) === 0 && Number(totals?.unsettled) > 0;

export const estimatedSpend = (totals) => Number(totals?.money?.estimated_nanousd ?? 0) / 1e9;

export function spend(totals) {
  if (allUnsettled(totals) && paid(totals) === 0) return "unsettled";
  return `${estimatedSpend(totals) > 0 ? "≈ " : ""}${dollars(paid(totals))}`;
}

export const meanReward = (totals) => (Number(totals?.rewards) > 0 ? reward(totals.reward_sum / totals.rewards) : ABSENT);

export const interval = (i, format) => (i ? `${format(i.mean)} (${format(i.low)} to ${format(i.high)})` : "too few samples");

/** Turns REASON_BEST_SCORE into "best score". */
export const words = (name) => name.split("_").slice(1).join(" ").toLowerCase();

export function duration(length) {
  const s = Math.max(0, Math.round(length));
  if (s < 120) return `${s} s`;
  if (s < 2 * 3600) return `${Math.round(s / 60)} min`;
  if (s < 2 * 86400) return `${Math.round(s / 3600)} h`;
  return `${Math.round(s / 86400)} days`;
}

export const secondsUntil = (time) => (Date.parse(time) - Date.now()) / 1000;
export const ago = (time) => `${duration(-secondsUntil(time))} ago`;
