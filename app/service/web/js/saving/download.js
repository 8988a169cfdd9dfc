// Saves text as a file on the user's machine.

import { html } from "../dom.js";

// The browser reads the file after the click has returned.
const KEPT_MS = 60_000;

export function download(name, text, type = "application/json") {
  const href = URL.createObjectURL(new Blob([text, "\n"], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}
