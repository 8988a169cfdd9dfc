// Undo and redo. All the changes of one gesture, such as a drag or the typing in one field, are one step.

import { byId, setDisabled } from "../dom.js";

const MOST_STEPS = 100;
const MOST_CHARACTERS = 50e6;
const TEXT_FIELDS = "textarea, input:not([type=range], [type=radio])";

export function connectUndo(draft) {
  const [undo, redo] = ["undo", "redo"].map(byId);
  const steps = [];
  let position = -1;
  let isNewGesture = true;
  let isRestoring = false;

  function showButtons() {
    setDisabled(undo, position <= 0, redo);
    setDisabled(redo, position === steps.length - 1, undo);
  }

  function record() {
    const saved = draft.saved();
    if (isRestoring || saved === steps[position]) return;
    steps.splice(isNewGesture ? position + 1 : position, Infinity, saved);
    steps.splice(0, steps.length - Math.max(2, Math.min(MOST_STEPS, Math.floor(MOST_CHARACTERS / saved.length))));
    position = steps.length - 1;
    isNewGesture = false;
    showButtons();
  }

  function move(by) {
    if (!(position + by in steps)) return;
    position += by;
    isRestoring = true;
    draft.restore(steps[position]);
    isRestoring = false;
    isNewGesture = true;
    showButtons();
  }

  const endGesture = () => (isNewGesture = true);
  draft.addEventListener("change", record);
  draft.addEventListener("load", endGesture);
  for (const name of ["pointerdown", "drop"]) document.addEventListener(name, endGesture, { capture: true });
  for (const name of ["focusin", "change"]) byId("controls").addEventListener(name, endGesture);
  document.addEventListener("keydown", (event) => event.target.matches(TEXT_FIELDS) || endGesture(), { capture: true });
  document.addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && event.key?.toLowerCase();
    // A text field has the browser's own undo.
    if (!["z", "y"].includes(key) || event.target.closest(`${TEXT_FIELDS}, dialog[open]`)) return;
    event.preventDefault();
    move(key === "y" || event.shiftKey ? 1 : -1);
  });
  undo.addEventListener("click", () => move(-1));
  redo.addEventListener("click", () => move(1));
}
