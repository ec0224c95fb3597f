// The service's HTTP API. Addresses are relative, so the page also works under a proxy's path prefix.
// A call that gets no answer is sent again until it does, or until its signal is aborted.

import { newId } from "./ids.js";
import { askForKey, currentKey } from "./key.js";
import { showConnection } from "./notices.js";

const RETRY_MS = 1000;
// The service speaks at least every 15 seconds in a stream, and answers a poll at once.
const SILENCE_MS = 35_000;
const PROXY_TROUBLE = [502, 503, 504];
const TOO_LARGE = "The request is too large for the service, or for a proxy in front of it.";

/** The service's problem details. */
export class ServiceError extends Error {
  constructor(status, details) {
    super(details.detail ?? (status === 413 ? TOO_LARGE : `The service answered with HTTP ${status}.`));
    this.status = status;
    this.faults = details.errors ?? [];
  }
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** `quietly` asks for no key that the user has declined to give. `patience` limits each try's wait. */
async function send(path, { headers, quietly, patience, signal, ...request } = {}) {
  for (;;) {
    signal?.throwIfAborted();
    const key = currentKey();
    const all = { ...headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const silence = new AbortController();
    const timer = patience && setTimeout(() => silence.abort(), patience);
    const either = AbortSignal.any([silence.signal, ...(signal ? [signal] : [])]);
    const response = await fetch(path, { ...request, headers: all, signal: either }).catch(() => null);
    clearTimeout(timer);
    signal?.throwIfAborted();
    const details = response?.ok ? null : await response?.json().catch(() => null);
    // The service's own refusal of new work is for the user to read. A read waits until it can be served.
    const isWaitable = PROXY_TROUBLE.includes(response?.status) && !(details && request.method === "POST");
    showConnection(response && !isWaitable ? "" : (details?.detail ?? "it does not answer"));
    if (response?.ok) return response;
    if (!response || isWaitable || (response.status === 429 && !request.method)) await pause(RETRY_MS);
    else if (response.status !== 401) throw new ServiceError(response.status, details ?? {});
    else if (key === currentKey()) await requireKey(key, quietly);
  }
}

async function requireKey(refused, quietly) {
  const reason = refused ? "The service did not accept that key." : "This service needs an API key.";
  if (!(await askForKey(reason, { quietly }))) throw new ServiceError(401, { detail: reason });
}

/** The text of the answer, whole. */
export async function getText(path, options) {
  for (;;) {
    const text = await (await send(path, { patience: SILENCE_MS, ...options })).text().catch(() => null);
    if (text !== null) return text;
    await pause(RETRY_MS);
  }
}

export const get = async (path, options) => JSON.parse(await getText(path, options));

export const getFile = async (path) => (await send(path)).blob();

/** Resolves to the response. However often it is sent, it makes one job. */
export function post(path, body, options) {
  const headers = {
    "Idempotency-Key": newId(),
    ...(typeof body === "string" && { "Content-Type": "application/json" }),
  };
  return send(path, { method: "POST", body, headers, ...options });
}

/** Server-sent events by `fetch`, since `EventSource` cannot send a key. They end if the connection does. */
async function* events(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const close = () => reader.cancel().catch(() => {});
  let pending = "";
  for (;;) {
    const timer = setTimeout(close, SILENCE_MS);
    const { done, value } = await reader.read().catch(() => ({ done: true }));
    clearTimeout(timer);
    if (done) return;
    // A long event comes in many pieces, and only the last can end it.
    const hasEnding = (pending.slice(-1) + value).includes("\n\n");
    pending += value;
    if (!hasEnding) continue;
    const blocks = pending.split("\n\n");
    pending = blocks.pop();
    for (const block of blocks) {
      yield Object.fromEntries(
        [...block.matchAll(/(?:^|\n)(\w+): ([^\n]*)/g)].map((match) => match.slice(1)),
      );
    }
  }
}

/** Calls `onIteration` with each row of a job's trace, across broken connections; resolves to the job. */
export async function follow(id, onIteration, signal) {
  const headers = {};
  for (;;) {
    for await (const event of events(
      await send(`v1/jobs/${id}/events`, { headers, signal, patience: SILENCE_MS }),
    )) {
      if (event.id) headers["Last-Event-ID"] = event.id;
      if (event.event === "iteration") onIteration(JSON.parse(event.data));
      if (event.event === "end") return JSON.parse(event.data);
    }
    await pause(RETRY_MS);
  }
}
