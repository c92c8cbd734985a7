// Figures for people. A price stays the string that the exchange gave, so none is ever rounded.

/** @import { Api } from "./types.js" */
import { badge } from "./dom.js";

export const NONE = "–";
const GROUPED = new Intl.NumberFormat("en-US");

/** @param {number | null | undefined} number */
export const count = (number) => (number == null ? NONE : GROUPED.format(number));

/**
 * The Eastern time of day in an RFC 3339 time.
 * @param {string | null} time
 * @param {number} [digits] of a second
 */
export const clock = (time, digits = 3) => time?.slice(11, digits ? 20 + digits : 19) ?? NONE;

/** @param {number | null | undefined} us */
export function duration(us) {
  if (us == null) return NONE;
  if (us < 1_000) return `${us} µs`;
  return us < 1_000_000 ? `${Number((us / 1e3).toFixed(1))} ms` : `${Number((us / 1e6).toFixed(2))} s`;
}

/** @param {number} size */
export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, size)) / 10));
  return `${(size / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @param {{ price: string, size?: number } | null | undefined} side */
export const quote = (side) => (side ? `${side.price} × ${count(side.size)}` : NONE);

/** @param {Api["Market"]} sides */
export const market = (sides) => `${quote(sides.bid)} / ${quote(sides.offer)}`;

/** @param {string} status of a class */
export const classStatus = (status) =>
  status === "notice"
    ? badge("warn", "about to open", "It opens when its notice has run")
    : badge(status === "open" ? "good" : status === "halted" ? "bad" : "plain", status);

/** @param {Api["Block"]} block */
export const blocked = (block) =>
  badge("bad", [block.reason, block.member, block.class].filter(Boolean).join(" "), block.meaning);

/** @param {string} symbol an OSI symbol, without its padding */
export function contract(symbol) {
  const [, root, year, month, day, right, strike] = /^(.*)(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/.exec(symbol) ?? [];
  return root ? `${root} 20${year}-${month}-${day} ${Number(strike) / 1000} ${right === "C" ? "call" : "put"}` : symbol;
}

const MONTH = new Intl.DateTimeFormat("en-US", { month: "short", timeZone: "UTC" });

/**
 * As traders write it: `8Jan27 +1 280C −1 285C`. An expiry is given only where it changes.
 * @param {Api["Leg"][]} legs
 */
export function shorthand(legs) {
  const words = legs.flatMap(({ ratio, expiry, strike, right }, at) => [
    expiry &&
      expiry !== legs[at - 1]?.expiry &&
      `${Number(expiry.slice(8))}${MONTH.format(new Date(expiry))}${expiry.slice(2, 4)}`,
    legs.length > 1 && `${ratio < 0 ? "−" : "+"}${Math.abs(ratio)}`,
    strike ? `${Number(strike)}${right === "call" ? "C" : "P"}` : "stock",
  ]);
  return words.filter(Boolean).join(" ");
}

/** @param {string} text */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
