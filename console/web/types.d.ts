// The API's own types are generated from its description. These are of the parts that it leaves to `beryl book --json`,
// `beryl explain --json` and `beryl replay --json`.

import type { components } from "./schema.js";

export type Api = components["schemas"];
export type Child = Node | string | false | null | undefined | Child[];

/** A page is made once, and then told of each change to its address. Its signal ends when it is left. */
export type Page = (context: { session: Api["Session"]; signal: AbortSignal }) => { node: HTMLElement; follow(): void };

export interface Booked {
  interest: string;
  id: string | null;
  open: number;
  book: string;
  display: string | null;
  hidden: boolean;
  tier: string;
  since: { seq: number; time: string };
}

export interface Held {
  interest: string;
  id: string | null;
  role: string;
  side: string;
  open: number;
  limit: string;
}

export interface Book {
  series?: string;
  strategy?: string;
  symbol?: string;
  class: string;
  status: string;
  open?: boolean;
  opening_price?: string | null;
  condition?: string;
  bids: Booked[];
  offers: Booked[];
  ebbo?: Api["Market"];
  nbbo?: Api["Market"];
  top?: Api["Market"];
  icebbo?: Api["Market"];
  cnbbo?: Api["Market"];
  away?: (Api["Market"] & { market: string; self_help: boolean })[];
  routes?: { interest: string; id: string | null; market: string; quantity: number; price: string }[];
  auction: { id: number; mechanism: string; side: string; price: string; interest: Held[] } | null;
}

export interface Story {
  series: string | null;
  strategy: string | null;
  steps: { seq: number }[];
}

export interface Event {
  event: string;
  [field: string]: string | number;
}
