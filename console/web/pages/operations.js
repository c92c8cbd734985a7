// Operations: both sites at a glance, the alerts, and the controls.

/** @import { Api, Child, Page } from "../types.js" */
import { get, post } from "../api.js";
import { confirm } from "../dialog.js";
import { badge, button, el, field, fill, input } from "../dom.js";
import { bytes, count, duration, NONE, sentence } from "../format.js";
import { Panel } from "../panel.js";
import { controls, warning } from "../parts/controls.js";
import { Table } from "../table.js";

const EVERY_MS = 500;
const SITES = /** @type {const} */ (["home", "recovery"]);

/** @param {Api["Node"]} node */
function role({ status }) {
  if (!status) return badge("bad", "down");
  return badge(status.role !== "leader" ? "plain" : status.serving ? "note" : "warn", status.role);
}

/** @param {Api["Node"]} node */
function digest({ digest: one }) {
  if (!one) return NONE;
  return badge(
    one.agrees ? "good" : "bad",
    one.agrees ? one.value.slice(0, 8) : `differs: ${one.value.slice(0, 8)}`,
    `${one.value} at #${one.seq}`,
  );
}

/** @param {Api["Node"]} node */
const disk = ({ status }) =>
  status?.disk_bytes
    ? `${bytes(status.disk_free_bytes)}, ${Math.floor((100 * status.disk_free_bytes) / status.disk_bytes)}%`
    : NONE;

/**
 * @param {Api["Cluster"]} cluster
 * @returns {[string, Child][]}
 */
function headlines(cluster) {
  const leader = cluster.nodes.find((node) => node.name === cluster.leader);
  const status = leader?.status;
  const standby = cluster.nodes.filter((node) => node.site !== leader?.site);
  const lags = standby.flatMap((node) => node.lag?.ms ?? []);
  const compared = cluster.nodes.flatMap((node) => node.digest ?? []);
  const differing = compared.filter((one) => !one.agrees).length;
  return [
    [
      "Leader",
      leader ? [leader.name, el("small", {}, status?.rehearsal ? "rehearsal" : leader.site)] : badge("bad", "none"),
    ],
    ["Epoch · term", status ? `${status.epoch} · ${status.term}` : NONE],
    [
      "Digests",
      compared.length
        ? badge(differing ? "bad" : "good", differing ? `${differing} differ` : `${compared.length} agree`)
        : NONE,
    ],
    [
      "Standby lag",
      lags.length ? [`${count(Math.min(...lags))} ms`, el("small", {}, status?.sync ? "sync" : "async")] : NONE,
    ],
    ["Commands/s", count(status?.commands_per_second)],
    ["Commit p50", duration(status?.latency?.p50_us)],
    ["Commit p99", duration(status?.latency?.p99_us)],
    ["Commit p99.9", duration(status?.latency?.p999_us)],
    ["Connections", count(cluster.connection_count)],
  ];
}

/**
 * @param {Api["Session"]} session
 * @param {Api["Site"]} site
 */
function promote(session, site) {
  const [typed, isDown] = [input({ required: true, pattern: site }), el("input", { type: "checkbox" })];
  const act = async () =>
    (await post("/api/promote", { site, confirm_down: isDown.checked })).lines.map(sentence).join(" ");
  confirm(
    { title: `Move trading to the ${site} site?`, verb: "Promote", isGrave: true, act },
    warning(
      session,
      "The other site stops, and a new epoch begins. Every class is halted and reopened, and members must connect again.",
    ),
    field(`Type “${site}” to confirm`, typed),
    el(
      "label",
      { class: "check" },
      isDown,
      "The other site is down, or cut off from members. Go on without what only it holds.",
    ),
  );
}

/** @type {Page} */
export function operations({ session, signal }) {
  const alertList = el("ul", { class: "alert-list" });
  const alerts = new Panel("Alerts", "alerts", alertList);
  /** @type {Map<string, Api["Alert"][]>} */
  const raised = new Map();
  /** @type {Parameters<typeof controls>[2]} */
  const alert = (source, found) => {
    const all = [...raised.set(source, found).values()]
      .flat()
      .sort((one, other) => one.severity.localeCompare(other.severity));
    const items = all.map(({ severity, text }) =>
      el("li", {}, badge(severity === "critical" ? "bad" : "warn", severity), " ", text),
    );
    fill(alertList, items.length ? items : el("li", {}, badge("good", "Nothing needs an operator.")));
    alerts.ready();
  };
  const lists = controls(session, signal, alert);

  const strip = el("dl", { class: "headlines" });
  const overview = new Panel("Cluster", "overview", strip);
  const sites = SITES.map((site) => {
    const table = new Table(
      (/** @type {Api["Node"]} */ node) => node.name,
      [
        ["Node", (node) => el("b", {}, node.name)],
        ["Role", role],
        ["Applied", (node) => count(node.status?.applied_seq), "num"],
        ["Lag", (node) => count(node.lag?.commands), "num wide"],
        ["Lag ms", (node) => count(node.lag?.ms), "num"],
        ["Digest", digest],
        ["At", (node) => count(node.digest?.seq), "num wide dim"],
        ["Commands/s", (node) => count(node.status?.commands_per_second), "num wide"],
        ["Disk free", disk, "num wide"],
      ],
    );
    return { site, table, panel: new Panel(site === "home" ? "Home site" : "Recovery site", site, table.node) };
  });
  const connectionTable = new Table(
    (/** @type {Api["Connection"]} */ row) => `${row.service} ${row.address}`,
    [
      ["Port", (row) => row.port ?? NONE],
      ["Service", (row) => row.service],
      ["Address", (row) => row.address, "wide dim"],
      ["Received", (row) => count(row.received), "num"],
      ["Unsent", (row) => bytes(row.unsent_bytes), "num"],
    ],
  );
  const connections = new Panel("Connections", "connections", connectionTable.node);

  const load = overview.feed(
    signal,
    async (options) => {
      const cluster = await get("/api/cluster", undefined, options);
      const leading = cluster.nodes.find((node) => node.name === cluster.leader)?.site;
      fill(
        strip,
        headlines(cluster).map(([label, value]) => el("div", {}, el("dt", {}, label), el("dd", {}, value))),
      );
      overview.ready();
      alert("cluster", cluster.alerts);
      for (const { site, table, panel } of sites) {
        const nodes = cluster.nodes.filter((node) => node.site === site);
        const isUp = nodes.some((node) => node.status);
        const isChoice = site !== leading && isUp && nodes.length < cluster.nodes.length;
        table.set(nodes);
        panel.empty(!nodes.length && "No node is at this site.");
        fill(
          panel.note,
          site === leading ? "has the market" : isUp ? leading && "standing by" : nodes.length > 0 && "down",
        );
        fill(
          panel.tools,
          isChoice &&
            session.role === "operator" &&
            button("Promote…", () => promote(session, site), { "aria-label": `Promote the ${site} site` }),
        );
      }
      connectionTable.set(cluster.connections);
      fill(
        connections.note,
        cluster.connection_count > cluster.connections.length && `the first ${count(cluster.connections.length)}`,
      );
      connections.empty(
        !cluster.connections.length && (leading ? "No member is connected." : "Only a leader has connections."),
      );
    },
    EVERY_MS,
  );
  if (session.live) load();
  else overview.empty("This console serves a journal alone. A running node's shows both sites, and has the controls.");

  const live = session.live && [sites.map(({ panel }) => panel.node), lists.nodes, connections.node];
  return {
    node: el(
      "div",
      { class: `page operations${live ? "" : " offline"}` },
      overview.node,
      alerts.node,
      live || lists.nodes,
    ),
    follow: lists.follow,
  };
}
