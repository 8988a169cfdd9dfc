// The API key: asked for when the service refuses, and kept only for as long as this tab.

import { byId } from "./dom.js";

const STORED_AS = "viewcast-key";
const dialog = byId("key-dialog");
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS);

/** Whether a key was given. Calls that are refused together share one question. */
export function askForKey(wasRefused = true) {
  asking ??= new Promise((resolve) => {
    byId("key-error").textContent = wasRefused && currentKey() ? "The service refused that key." : "";
    byId("key").value = "";
    byId("forget-key").hidden = !currentKey();
    dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      asking = null;
      if (dialog.returnValue) sessionStorage.setItem(STORED_AS, byId("key").value.trim());
      byId("change-key").hidden = !currentKey();
      resolve(Boolean(dialog.returnValue));
    };
  });
  return asking;
}

/** `onChange` is called when the user has changed or forgotten the key. */
export function connectKey(onChange) {
  byId("change-key").hidden = !currentKey();
  byId("change-key").addEventListener("click", async () => (await askForKey(false)) && onChange());
  byId("forget-key").addEventListener("click", () => {
    sessionStorage.removeItem(STORED_AS);
    dialog.close();
  });
}
