// The API key: asked for when the service refuses, and kept only for as long as this tab.

import { byId } from "./dom.js";

const STORED_AS = "viewcast-key";
const dialog = byId("key-dialog");
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED_AS);

/** Whether a key was given. Calls that are refused together share one question. */
export function askForKey() {
  asking ??= new Promise((resolve) => {
    byId("key-error").textContent = currentKey() ? "The service refused that key." : "";
    byId("key").value = "";
    dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      asking = null;
      if (dialog.returnValue) sessionStorage.setItem(STORED_AS, byId("key").value.trim());
      resolve(Boolean(dialog.returnValue));
    };
  });
  return asking;
}
