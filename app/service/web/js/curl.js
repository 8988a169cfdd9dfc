// "Copy as curl": the request as a command for a POSIX shell.

import { copyText } from "./clipboard.js";
import { byId } from "./dom.js";
import { jsonText } from "./json-text.js";
import { currentKey } from "./key.js";

const LONGEST_SOLVE_S = 60;

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** A quoted here-document expands nothing, and unlike an argument it has no limit on its size. */
function curlCommand(problem, request) {
  const route = Number(request.solver?.time_limit_s) > LONGEST_SOLVE_S ? "jobs" : "solve";
  const words = [
    `curl -sS -g ${quoted(new URL(`v1/${route}/${problem}`, document.baseURI).href)}`,
    "-H 'Content-Type: application/json'",
    // Commands get shared, so the key itself stays out.
    currentKey() && '-H "Authorization: Bearer ${VIEWCAST_API_KEY:?set it to your key}"',
    "--data-binary @- <<'JSON'",
  ];
  return `${words.filter(Boolean).join(" \\\n  ")}\n${jsonText(request)}\nJSON\n`;
}

export async function copyAsCurl(problem, request) {
  const command = curlCommand(problem, request);
  const box = byId("curl-text");
  box.value = command;
  byId("curl-key").hidden = !currentKey();
  byId("curl-status").textContent = "";
  byId("curl-dialog").showModal();
  byId("curl-status").textContent = await copyText(box);
}
