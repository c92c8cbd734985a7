// The JSON API, with the types of its description.

/** @import { paths } from "./schema.js" */
/** @import { Api } from "./types.js" */

/**
 * @template Operation
 * @typedef {Operation extends { responses: { 200: { content: { "application/json": infer Body } } } } ? Body : never} Answer
 */
/**
 * @template Operation
 * @typedef {Operation extends { parameters: { query?: infer Fields } } ? Fields : never} Query
 */
/**
 * @template Operation
 * @typedef {Operation extends { requestBody: { content: { "application/json": infer Fields } } } ? Fields : never} Body
 */
/** @typedef {{ signal?: AbortSignal, progress?: (problem: Problem) => void }} Options */

/** It tells of `reached`, `lost`, `signed-out` and `as-of`. */
export const link = new EventTarget();

export class Problem extends Error {
  /** @param {Api["Problem"] | { error: "disconnected", message: string, percent?: null }} body */
  constructor({ error, message, percent }) {
    super(message.charAt(0).toUpperCase() + message.slice(1));
    this.kind = error;
    this.percent = percent;
  }
}

/**
 * It asks again while the day is being loaded. Nothing has been done by a request that is answered so.
 * @param {string} address
 * @param {RequestInit} request
 * @param {Options} [options]
 */
async function send(address, request, { signal, progress } = {}) {
  for (;;) {
    const response = await fetch(address, { ...request, signal }).catch(() => null);
    signal?.throwIfAborted();
    if (response?.ok) {
      link.dispatchEvent(new Event("reached"));
      return response;
    }
    const body = await response?.json().catch(() => null);
    link.dispatchEvent(new Event(body?.error ? "reached" : "lost"));
    const problem = new Problem(body?.error ? body : { error: "disconnected", message: "the console does not answer" });
    if (problem.kind === "sign-in" && address !== "/session")
      link.dispatchEvent(new CustomEvent("signed-out", { detail: problem }));
    if (problem.kind !== "loading") throw problem;
    progress?.(problem);
  }
}

/**
 * @param {string} path
 * @param {object | undefined} query
 */
export function address(path, query) {
  const given = Object.entries(query ?? {}).filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}` : path;
}

/**
 * @template {keyof paths} Path
 * @param {Path} path
 * @param {Query<paths[Path]["get"]>} [query]
 * @param {Options} [options]
 * @returns {Promise<Answer<paths[Path]["get"]>>}
 */
export async function get(path, query, options) {
  const answer = await (await send(address(path, /** @type {object} */ (query)), {}, options)).json();
  if (answer.as_of) link.dispatchEvent(new CustomEvent("as-of", { detail: answer.as_of }));
  return answer;
}

/**
 * @template {keyof paths} Path
 * @param {Path} path
 * @param {Body<paths[Path]["post"]>} body
 * @returns {Promise<Answer<paths[Path]["post"]>>}
 */
export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await send(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

export const signOut = () => send("/api/session", { method: "DELETE" });

/** @param {Query<paths["/api/portal/report"]["get"]>} query */
export async function download(query) {
  const response = await send(address("/api/portal/report", query), {});
  const name = /filename="(.*)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1] ?? "report.csv";
  return new File([await response.blob()], name);
}
