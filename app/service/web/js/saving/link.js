// Keeps the cell in the fragment of the page's address, which a browser sends to no server.

import { copyText } from "../clipboard.js";
import { byId } from "../dom.js";

const PREFIX = "#cell=";
// Browsers refuse addresses of one or two million characters.
const LONGEST_LINK = 500_000;
const MOST_BYTES = 32 * 2 ** 20;
// Safari refuses more than 100 changes of the address in 30 s.
const WRITE_AFTER_MS = 350;

async function encode(text) {
  const packed = await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const binary = Array.from(new Uint8Array(packed), (byte) => String.fromCharCode(byte)).join("");
  return btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

async function decode(code) {
  const packed = Uint8Array.from(atob(code.replaceAll("-", "+").replaceAll("_", "/")), (letter) => letter.charCodeAt(0));
  const reader = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")).getReader();
  const chunks = [];
  for (let size = 0, chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    if ((size += chunk.value.length) > MOST_BYTES) throw new RangeError("The link holds more than a request may.");
    chunks.push(chunk.value);
  }
  return new Blob(chunks).text();
}

/** Returns the address that opens a saved cell, or null where it would be too long. */
async function linkTo(saved) {
  const code = await encode(saved);
  return code.length > LONGEST_LINK ? null : new URL(PREFIX + code, location.href).href;
}

/** Returns the cell that this tab held before a reload, or else that of the link, or null. Throws for a damaged link. */
export async function savedCell() {
  const pending = JSON.parse(sessionStorage.getItem("viewcast-pending"));
  sessionStorage.removeItem("viewcast-pending");
  if (pending?.href === location.href) return pending.saved;
  return history.state?.saved ?? (location.hash.startsWith(PREFIX) ? decode(location.hash.slice(PREFIX.length)) : null);
}

export function connectLink(draft) {
  let timer = null;
  let unwritten = null;

  async function write() {
    const saved = unwritten;
    const link = await linkTo(saved);
    if (saved !== unwritten) return;
    // A cell that is too large for a link still survives a reload, in the tab's history.
    history.replaceState(link ? null : { saved }, "", link ?? location.pathname + location.search);
    unwritten = null;
  }

  draft.addEventListener("change", () => {
    unwritten = draft.saved();
    clearTimeout(timer);
    timer = setTimeout(write, WRITE_AFTER_MS);
  });
  // A reload can come before the last change has reached the address.
  addEventListener("pagehide", () => {
    if (unwritten) sessionStorage.setItem("viewcast-pending", JSON.stringify({ href: location.href, saved: unwritten }));
  });
  byId("copy-link").addEventListener("click", async () => {
    if (!draft.base) return;
    const link = await linkTo(draft.saved());
    byId("link-text").value = link ?? "";
    byId("link-text").hidden = !link;
    byId("link-status").textContent = link ? "" : "This cell is too large for a link. Download the request and share the file.";
    byId("link-dialog").showModal();
    if (link) byId("link-status").textContent = await copyText(byId("link-text"));
  });
}
