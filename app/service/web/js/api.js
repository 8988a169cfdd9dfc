// Calls to the service. Paths are relative, so the page also works behind a proxy's prefix.

import { askForKey, currentKey } from "./key.js";

const BUSY_RETRIES = 3;

/** An error answer. `errors` always has at least one entry; an empty pointer means the whole request. */
export class Problem extends Error {
  constructor(status, body) {
    super(body.detail);
    this.status = status;
    this.body = body;
    this.errors = body.errors?.length ? body.errors : [{ pointer: "", detail: body.detail }];
  }

  /** Whether the service is away or busy, so that the same call may work later. */
  get mayPass() {
    return [0, 502, 503].includes(this.status);
  }
}

export function pause(seconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => reject(signal.reason);
    signal?.addEventListener("abort", abort, { once: true });
    setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve();
    }, 1000 * seconds);
  });
}

const keyHeader = () => (currentKey() ? { Authorization: `Bearer ${currentKey()}` } : {});

async function send(path, options) {
  for (let retries = 0; ; ) {
    const response = await fetch(path, { ...options, headers: { ...options.headers, ...keyHeader() } });
    if (response.status === 401 && (await askForKey())) continue;
    if (response.status !== 503 || retries++ === BUSY_RETRIES) return response;
    await pause(Number(response.headers.get("Retry-After")) || 1, options.signal);
  }
}

async function call(path, options) {
  let response, body;
  try {
    response = await send(path, options);
    body = await response.json();
  } catch {
    options.signal?.throwIfAborted();
    const detail = response ? `The service answered ${response.status}, and not in JSON.` : "The service cannot be reached.";
    throw new Problem(response?.status ?? 0, { detail });
  }
  // An answer that arrives after its question was withdrawn must never be shown.
  options.signal?.throwIfAborted();
  if (!response.ok) throw new Problem(response.status, body);
  return body;
}

export const get = (path, signal) => call(path, { signal });

const withJson = (method) => (path, body, signal) =>
  call(path, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body), signal });

export const [post, put] = ["POST", "PUT"].map(withJson);

/** Sends a DELETE, which outlives the page. It never asks for a key, as nobody waits for its answer. */
export const remove = (path) => fetch(path, { method: "DELETE", headers: keyHeader(), keepalive: true });

/** Posts files as a multipart body, in which each file is a user named by its stem. */
export function postFiles(path, files, signal) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  return call(path, { method: "POST", body, signal });
}

/** Server-sent events as `{name, data}`. EventSource cannot send a key. */
export async function* events(path, signal) {
  const response = await send(path, { signal });
  if (!response.ok) throw new Problem(response.status, await response.json());
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const messages = (rest + chunk.value).split(/\r?\n\r?\n/);
    rest = messages.pop();
    for (const message of messages) {
      const data = message.match(/^data: ?(.*)/m)?.[1];
      if (data) yield { name: message.match(/^event: ?(.*)/m)?.[1], data: JSON.parse(data) };
    }
  }
}
