import { ApiError, get, hasToken, saveToken } from "./api.js";
import { decisionDetail } from "./decisions.js";
import { el, empty, render } from "./dom.js";
import { hasBidders } from "./failures.js";
import { count, duration } from "./format.js";
import { here, linkTo } from "./place.js";
import { poolView } from "./pool.js";
import { spanSeconds } from "./timeline.js";

const REFRESH_MS = 2000;
const BREAKDOWN_MS = 10_000;
const RECENT_DECISIONS = 10;

const byId = (id) => document.getElementById(id);
const dialog = document.querySelector("dialog");

let latestRefresh = 0;
let timer;
let shown = { pool: undefined, decisions: [] };
let kept = { pool: undefined, breakdown: undefined, decisions: 0, until: 0 };

/** Reads and draws everything. A refresh that a later one has overtaken draws nothing. */
async function refresh() {
  clearTimeout(timer);
  const id = ++latestRefresh;
  const draw = await read(here()).then(
    (data) => () => show(data),
    (error) => () => showFailure(error),
  );
  if (id !== latestRefresh) return;
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS);
  draw();
}

async function read(place) {
  const status = await get("status");
  const named = (name) => status.pools.find((pool) => pool.name === name);
  const pool = named(place.pool) ?? named("default") ?? status.pools[0];
  const [figures, decisions, ledger, detail] = await Promise.all([
    pool && readPool(pool, place),
    pool && readDecisions(pool),
    pool && hasBidders(pool) && get("ledger", { pool: pool.name, period: "PERIOD_MONTH", since: startOfLastMonth() }),
    place.decision &&
      get(`decisions/${encodeURIComponent(place.decision)}`).then(
        ({ decision }) => decisionDetail(decision, named(decision.pool)),
        (error) => empty(error.message),
      ),
  ]);
  return { status, ...figures, decisions, ledger, detail };
}

/** The breakdown costs the daemon most, so it is kept for a while, unless the pool's decisions have doubled. */
async function readPool({ name, decisions }, place) {
  const stale = kept.pool !== name || Date.now() > kept.until || decisions > 2 * kept.decisions;
  const { pools: [pool] } = await get("status", { pool: name, recent: true, history_seconds: spanSeconds(place), breakdown: stale });
  if (stale) kept = { pool: name, breakdown: pool.breakdown, decisions: Number(pool.decisions), until: Date.now() + BREAKDOWN_MS };
  return { pool, breakdown: kept.breakdown };
}

/** The list holds still while it is pointed at, so that the row that is clicked is the row that was meant. */
async function readDecisions(pool) {
  const inUse = document.querySelector("#decisions tbody:hover, #decisions :focus-visible");
  if (inUse && shown.pool === pool.name) return shown.decisions;
  return (await get("decisions", { pool: pool.name, limit: RECENT_DECISIONS })).decisions;
}

function startOfLastMonth() {
  const now = new Date();
  return new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - 1)).toISOString();
}

function show(data) {
  const { status, pool, decisions, detail } = data;
  shown = { pool: pool?.name, decisions };
  document.body.dataset.state = "live";
  byId("sign-in").hidden = true;
  const tab = ({ name }) => el("a", { href: linkTo({ pool: name, by: "", kind: "" }), "aria-current": name === pool.name }, name);
  render(byId("pools"), status.pools.map(tab));
  render(byId("daemon"), status.cluster && `replica ${status.cluster.replica} · `, status.version);
  render(byId("alerts"), troubles(status).map((text) => el("p", {}, text)));
  render(byId("pool"), pool ? poolView(data) : empty("There is no pool to show."));
  render(byId("decision"), detail);
  if (detail && !dialog.open) dialog.showModal();
  if (!detail && dialog.open) dialog.close();
}

function showFailure(error) {
  document.body.dataset.state = "stale";
  byId("sign-in").hidden = !error.needsToken;
  if (error.needsToken) {
    clearTimeout(timer);
    dialog.close();
    render(byId("pool"));
    render(byId("alerts"), hasToken() && el("p", {}, `That token was refused: ${error.message}`));
    return;
  }
  const cause = error instanceof ApiError ? `The daemon reports: ${error.message}.` : "The daemon does not answer.";
  render(byId("alerts"), el("p", {}, `${cause} Any figures below are the last that it gave. Trying again…`));
}

function troubles({ storage, config, cluster }) {
  return [
    storage?.error && `Storage is failing. Routing goes on, but feedback is refused: ${storage.error}`,
    storage?.dropped_decisions > 0 && `${count(storage.dropped_decisions)} decisions were dropped before they could be written.`,
    config?.error && `The changed configuration was refused, and the old one stays in force: ${config.error}`,
    cluster && !cluster.connected && `This replica is cut off from the cluster, and ${duration(cluster.lag_seconds)} behind.`,
    cluster?.error && `This replica cannot follow the cluster: ${cluster.error}`,
    ...(cluster?.disagreements ?? []),
  ].filter(Boolean);
}

function onSubmit(id, use) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    use(event.target.querySelector("input").value.trim());
    event.target.reset();
  });
}

onSubmit("sign-in", (token) => {
  saveToken(token);
  refresh();
});
onSubmit("lookup", (decision) => {
  location.hash = linkTo({ pool: shown.pool, decision });
});
dialog.addEventListener("close", () => {
  if (here().decision) location.hash = linkTo({ pool: shown.pool, decision: "" });
});
addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);
refresh();
