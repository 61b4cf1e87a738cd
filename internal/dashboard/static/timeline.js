// A pool's history as columns of numbers, ready for a chart.

import { chart } from "./chart.js";
import { colourOf, el } from "./dom.js";
import { duration } from "./format.js";
import { here, linkTo } from "./place.js";

const SPANS = { "10m": 600, "2h": 7200, "1d": 86400, "7d": 7 * 86400, "90d": 90 * 86400 };
const DEFAULT_SPAN = "1d";
const MIN_STEPS = 12;

const spanName = (place) => (Object.hasOwn(SPANS, place.span) ? place.span : DEFAULT_SPAN);

export const spanSeconds = (place) => SPANS[spanName(place)];

export function spanPicker() {
  const link = (span) => el("a", { href: linkTo({ span }), "aria-current": span === spanName(here()) }, span);
  return el("div.picker", { id: "spans", role: "group", "aria-label": "Time span" }, Object.keys(SPANS).map(link));
}

export const sum = (numbers) => numbers.reduce((total, n) => total + Number(n ?? 0), 0);

export class Timeline {
  /** It starts at the first step in which something happened, and has every step from there on. */
  constructor(pool) {
    const { step_seconds: width, steps, time } = pool.history;
    const byStart = new Map(steps.map((step) => [Number(step.start), step]));
    const last = Math.max(width * (Math.floor(Date.parse(time) / 1000 / width) - 1), ...byStart.keys());
    const first = Math.min(last - (MIN_STEPS - 1) * width, ...byStart.keys());
    this.pool = pool;
    this.width = width;
    this.starts = Array.from({ length: (last - first) / width + 1 }, (_, i) => first + i * width);
    this.steps = this.starts.map((start) => byStart.get(start) ?? { providers: {} });
    // Removed providers keep their past.
    this.providers = [...new Set([...pool.providers.map((p) => p.id), ...steps.flatMap((step) => Object.keys(step.providers))])];
  }

  get each() {
    return `each ${duration(this.width)}`;
  }

  /** One value for each step; null where read gives no number. */
  column(read) {
    return this.steps.map((step) => Number(read(step) ?? NaN)).map((value) => (Number.isFinite(value) ? value : null));
  }

  providerColumn(id, read) {
    return this.column((step) => (Object.hasOwn(step.providers, id) ? read(step.providers[id]) : null));
  }

  /** A field's sum over providers, in each step. */
  total(field) {
    return this.column((step) => sum(Object.values(step.providers).map((p) => p[field])));
  }

  /** One series for each provider that has any value. */
  byProvider(kind, read) {
    const series = this.providers.map((id) => ({ name: id, colour: colourOf(this.pool, id), kind, values: this.providerColumn(id, read) }));
    return series.filter((s) => s.values.some(Boolean));
  }

  chart(label, y, series) {
    const { starts, width } = this;
    const range = [starts[0], starts.at(-1) + width];
    const length = range[1] - range[0];
    const write = (options) => (seconds) => new Date(1000 * seconds).toLocaleString(undefined, { hourCycle: "h23", ...options });
    const date = { month: "short", day: "numeric" };
    const clock = { hour: "2-digit", minute: "2-digit", ...(width < 60 && { second: "2-digit" }) };
    const isMidnight = (seconds) => new Date(1000 * seconds).toTimeString().startsWith("00:00:00");
    const tick = (seconds) => write(length > 6 * 3600 && isMidnight(seconds) ? date : clock)(seconds);
    const title = (middle) => write({ ...date, ...clock })(middle - width / 2);
    return chart({ label, x: { time: true, values: starts.map((start) => start + width / 2), range, tick, title }, y, series });
  }
}
