// Takes the files that are dropped or chosen, and tells a request from a list of viewers or channel logs by its content.

import { byId } from "../dom.js";
import { openLogs } from "./log-dialog.js";
import { pasteRequest } from "./request-dialog.js";
import { openFile } from "./viewer-list.js";

const HEAD_BYTES = 2 ** 20;

/** A request is one JSON object with a request's sections. JSON lines and other JSON are logs. */
async function isRequest(file) {
  // A folder cannot be read, and is left for the dialog to refuse.
  const head = (await file.slice(0, HEAD_BYTES).text().catch(() => "")).trim();
  return head.startsWith("{") && !/\}\s*\n\{/.test(head) && /"(video|user_defaults)"\s*:/.test(head);
}

async function openFiles(draft, files) {
  if (files.length === 1 && (await isRequest(files[0]))) pasteRequest(await files[0].text());
  else if (files.length === 1 && draft.base) openFile(draft, files[0]);
  else if (files.length && draft.base) openLogs(draft, files);
}

export function connectFiles(draft) {
  const chooser = byId("log-file");
  byId("choose-log").addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => {
    openFiles(draft, [...chooser.files]);
    chooser.value = "";
  });
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover");
      if (name === "drop") openFiles(draft, [...event.dataTransfer.files]);
    });
  }
}
