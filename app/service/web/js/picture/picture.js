// The main picture as a control: it follows the draft at once, and its users can be moved, added and removed.
// A live cell's audience can take the draft's place. Its users can at most be moved.

import { resizing } from "../dom.js";
import { clamp } from "../numbers.js";
import { drawPicture } from "./draw.js";
import { placeUsers, viewLine } from "./layout.js";

export class Picture {
  #element;
  #show;
  #keepsHeight;
  #height = 0;
  #draft;
  #served = new Map();
  #atFault = new Set();
  #nodes = [];
  #line = null;
  #draggedIndex = null;
  #isRefocusing = false;

  /** With `keepsHeight` it never shrinks until it is cleared, so that what is below it keeps still. */
  constructor(draft, element, { keepsHeight = false } = {}) {
    [this.#draft, this.#element, this.#show, this.#keepsHeight] = [draft, element, resizing(element), keepsHeight];
    draft.addEventListener("load", () => this.#served.clear());
    for (const name of ["change", "select"]) draft.addEventListener(name, () => this.#redraw());
    this.#element.addEventListener("pointerdown", (event) => this.#press(event));
    this.#element.addEventListener("pointermove", (event) => this.#drag(event));
    this.#element.addEventListener("lostpointercapture", () => (this.#draggedIndex = null));
    this.#element.addEventListener("keydown", (event) => this.#key(event));
    this.#element.addEventListener("focusin", (event) => this.#choose(this.#nodeOf(event.target)));
    this.#element.addEventListener("click", (event) => {
      const view = event.target.closest(".view");
      if (view) draft.addUser?.(Number(view.dataset.index));
    });
  }

  /** `faulty` holds the positions of users that an error points to. Those that make the cell infeasible are marked alike. */
  show(plan, faulty = []) {
    this.#served = new Map(plan?.users?.map((user) => [user.id, user]));
    const blocking = new Set(plan?.blocking_users);
    this.#atFault = new Set([...faulty, ...this.#draft.base.users.flatMap((user, position) => (blocking.has(user.id) ? position : []))]);
    this.#redraw();
  }

  clear() {
    this.#height = 0;
    this.#element.removeAttribute("height");
    this.#show(() => []);
  }

  #users() {
    const draft = this.#draft;
    return draft.base.users.map((user, position) => {
      const index = clamp(draft.indexOf(user.view) || 0, 0, draft.grid.size - 1);
      // A user that has moved since the last plan is joined to nothing until the next.
      const served = this.#served.get(user.id);
      const { receives = [], unserved_reason: unserved } = served && draft.indexOf(served.view) === index ? served : {};
      return { user, id: user.id, index, unserved, receives: receives.map((view) => draft.indexOf(view)), atFault: this.#atFault.has(position) };
    });
  }

  #redraw() {
    const users = this.#users();
    this.#show((width) => {
      if (this.#element.contains(document.activeElement)) queueMicrotask(() => this.#refocus());
      this.#line = viewLine(this.#draft.grid, width);
      const layout = placeUsers(users, this.#line);
      this.#nodes = layout.nodes;
      for (const node of layout.nodes) node.selected = node.users.some(({ user }) => user === this.#draft.selection[0]);
      this.#element.setAttribute("height", (this.#height = Math.max(layout.height, this.#keepsHeight && this.#height)));
      const card = this.#element.closest(".card");
      card.querySelector(".unserved-key").hidden = !users.some((user) => user.unserved);
      card.querySelector(".grouping").hidden = !layout.isGrouped;
      return drawPicture(layout, this.#line);
    });
  }

  /** Every drawing replaces the nodes, the focused one among them. */
  #refocus(options) {
    this.#isRefocusing = true;
    this.#element.querySelector(".node.selected")?.focus({ preventScroll: true, ...options });
    this.#isRefocusing = false;
  }

  #nodeOf(target) {
    return this.#nodes[target.closest(".node")?.dataset.node];
  }

  /** A selection that has moved into another group stays itself, so that it can move on without that group. */
  #choose(node) {
    if (node && !this.#isRefocusing) this.#draft.select(node.users.map(({ user }) => user));
  }

  #press(event) {
    const node = this.#nodeOf(event.target);
    if (!node || event.button !== 0) return;
    // The node is about to be drawn anew, so the browser cannot be left to focus it.
    event.preventDefault();
    this.#choose(node);
    this.#refocus({ focusVisible: false });
    this.#element.setPointerCapture(event.pointerId);
    this.#draggedIndex = this.#indexAt(event);
  }

  #indexAt(event) {
    return this.#line.indexAt(event.clientX - this.#element.getBoundingClientRect().left);
  }

  #drag(event) {
    if (this.#draggedIndex === null || this.#indexAt(event) === this.#draggedIndex) return;
    this.#draggedIndex = this.#indexAt(event);
    this.#draft.moveSelection(this.#draggedIndex);
  }

  #key(event) {
    if (!this.#nodeOf(event.target) || event.ctrlKey || event.metaKey || event.altKey) return;
    const draft = this.#draft;
    const { size, subdivisions } = draft.grid;
    const index = draft.indexOf(draft.selection[0].view) || 0;
    const steps = { ArrowLeft: -1, ArrowRight: 1, PageDown: -subdivisions, PageUp: subdivisions, Home: -size, End: size };
    const others = { ArrowUp: -1, ArrowDown: 1 };
    if (event.key in steps) draft.moveSelection(clamp(index + steps[event.key], 0, size - 1));
    else if (event.key in others) this.#choose(this.#nodes.at((this.#nodes.indexOf(this.#nodeOf(event.target)) + others[event.key]) % this.#nodes.length));
    else if (event.key === "+" || event.key === "Insert") draft.addUser?.(index);
    else if (event.key === "Delete" || event.key === "Backspace") draft.removeUsers?.(draft.selection);
    else return;
    event.preventDefault();
  }
}
