// A firm's reports, to download.

/** @import { Api, Page } from "../types.js" */
import { download, get } from "../api.js";
import { toast } from "../dialog.js";
import { button, el, field, fill, input, show } from "../dom.js";
import { bytes } from "../format.js";
import { Panel } from "../panel.js";
import { adjust, param } from "../place.js";
import { Table } from "../table.js";

/** How long a browser is given to save a file. */
const SAVE_MS = 60_000;

/** @type {Page} */
export function reports({ session, signal }) {
  const dates = { from: input({ type: "date" }), to: input({ type: "date" }) };
  for (const [name, control] of Object.entries(dates))
    control.addEventListener("change", () => adjust({ [name]: control.value }));
  /** @param {Api["Report"]} report */
  const action = ({ name }) => {
    const save = async () => {
      node.disabled = true;
      fill(node, el("span", { class: "spinner" }), "Making it…");
      try {
        const file = await download({ name, firm: param("firm"), from: dates.from.value, to: dates.to.value });
        const address = URL.createObjectURL(file);
        el("a", { href: address, download: file.name }).click();
        setTimeout(() => URL.revokeObjectURL(address), SAVE_MS);
        toast(`${file.name}, ${bytes(file.size)}`);
      } catch (error) {
        toast(error instanceof Error ? error.message : String(error), "bad");
      }
      node.disabled = false;
      fill(node, "Download");
    };
    const node = button("Download", save, { "aria-label": `Download ${name}` });
    return node;
  };
  const table = new Table(
    (/** @type {Api["Report"]} */ report) => report.name,
    [
      ["Report", (report) => el("b", {}, report.name)],
      ["Holds", (report) => report.about, "prose"],
      ["", action, "actions"],
    ],
  );
  const panel = new Panel("Reports", "reports", table.node);
  fill(panel.note, "CSV, over at most 31 days. A day that has not ended is reported as far as it goes.");
  panel.body.before(el("div", { class: "toolbar" }, field("From", dates.from), field("To", dates.to)));
  panel.feed(signal, async (options) => {
    table.set((await get("/api/portal/reports", undefined, options)).reports);
    panel.ready();
  })();
  const follow = () => {
    for (const [name, control] of Object.entries(dates)) show(control, param(name) ?? param("day") ?? session.days[0]);
  };
  return { node: panel.node, follow };
}
