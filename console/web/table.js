// A table whose rows are updated in place, and its pages.

/** @import { Child } from "./types.js" */
import { button, el, fill } from "./dom.js";
import { count } from "./format.js";
import { adjust, numberParam } from "./place.js";

/**
 * A heading, what each row shows under it, and classes: `num` for figures, `rest` for the one that takes the room left, and `wide`
 * or `widest` to leave it out of a narrower page.
 * @template Row
 * @typedef {[title: string, cell: (row: Row) => Child, classes?: string]} Column
 */

/** @template Row */
export class Table {
  #body = el("tbody");
  /** @type {Map<string, HTMLTableRowElement>} */
  #rows = new Map();
  #columns;
  #key;
  #classes;

  /**
   * @param {(row: Row) => string | number} key
   * @param {Column<Row>[]} columns
   * @param {(row: Row) => string} [classes]
   */
  constructor(key, columns, classes) {
    this.#key = key;
    this.#columns = columns;
    this.#classes = classes;
    const headings = columns.map(([title, , names]) => el("th", { scope: "col", class: names }, title));
    this.node = el("table", {}, el("thead", {}, el("tr", {}, headings)), this.#body);
  }

  /** @param {Row[]} rows */
  set(rows) {
    const old = this.#rows;
    this.#rows = new Map();
    for (const [at, row] of rows.entries()) {
      const key = String(this.#key(row));
      const cells = () => this.#columns.map(([, , names]) => el("td", { class: names }));
      const line = old.get(key) ?? el("tr", {}, cells());
      old.delete(key);
      this.#rows.set(key, line);
      line.tabIndex = at ? -1 : 0;
      line.className = this.#classes?.(row) ?? "";
      for (const [column, cell] of [...line.cells].entries()) fill(cell, this.#columns[column]?.[1](row));
    }
    for (const line of old.values()) line.remove();
    for (const [at, line] of [...this.#rows.values()].entries()) {
      if (this.#body.children[at] !== line) this.#body.insertBefore(line, this.#body.children[at] ?? null);
    }
  }
}

/** Pages by an offset, which the address keeps under `name`. */
export class Pager {
  node = el("span", { class: "pager" });
  #name;

  /**
   * @param {string} name
   * @param {number} limit
   */
  constructor(name, limit) {
    this.#name = name;
    this.limit = limit;
  }

  get query() {
    return { offset: numberParam(this.#name) ?? 0, limit: this.limit };
  }

  /** @param {number} total */
  set(total) {
    const { offset, limit } = this.query;
    /** @param {number} pages */
    const turn = (pages) => () => adjust({ [this.#name]: Math.max(0, this.query.offset + pages * limit) || null });
    fill(
      this.node,
      (total > limit || offset > 0) && [
        button("‹", turn(-1), { disabled: !offset, "aria-label": "Previous page" }),
        `${count(Math.min(offset + 1, total))}–${count(Math.min(offset + limit, total))} of ${count(total)}`,
        button("›", turn(1), { disabled: offset + limit >= total, "aria-label": "Next page" }),
      ],
    );
  }
}

/** Pages back through a list that grows, by the cursor that each page gives. The address keeps it under `name`. */
export class Older {
  node = el("span", { class: "pager" });
  #name;
  /** @type {number | null} */
  #next = null;

  /** @param {string} name */
  constructor(name) {
    this.#name = name;
  }

  get before() {
    return numberParam(this.#name);
  }

  /** @param {number | null} next */
  set(next) {
    this.#next = next;
    fill(
      this.node,
      this.before !== undefined && button("‹ Latest", () => adjust({ [this.#name]: null })),
      next !== null && button("Older ›", () => adjust({ [this.#name]: this.#next })),
    );
  }
}
