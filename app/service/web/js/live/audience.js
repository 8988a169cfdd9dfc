// The viewers of a live cell, as the picture edits them. It stands where the picture otherwise has the draft.

import { rounded } from "../format.js";

export class Audience extends EventTarget {
  base = { users: [] };
  selection = [];
  grid = null;
  /** The views that seats were moved to, until a segment shows them there. Null where nobody can be moved. */
  moves = null;

  /** Shows these users. Each keeps its object from segment to segment, so that it stays selected. */
  set(users) {
    const seatOf = (user) => user.seat ?? user.id;
    const known = new Map(this.base.users.map((user) => [seatOf(user), user]));
    this.base.users = users.map((user) => Object.assign(known.get(seatOf(user)) ?? {}, user, { view: this.moves?.get(user.seat) ?? user.view }));
    const present = new Set(this.base.users);
    this.selection = this.selection.filter((user) => present.has(user));
    if (!this.selection.length) this.selection = this.base.users.slice(0, 1);
  }

  /** Forgets the moves that the service has applied, unless their seats have been moved again since. */
  settle(applied) {
    for (const [seat, view] of Object.entries(applied)) if (this.moves.get(seat) === view) this.moves.delete(seat);
  }

  indexOf(view) {
    return Math.round((view - 1) * this.grid.subdivisions);
  }

  select(users) {
    this.selection = users;
    this.dispatchEvent(new Event("select"));
  }

  moveSelection(index) {
    if (!this.moves) return;
    for (const user of this.selection) this.moves.set(user.seat, (user.view = rounded(1 + index / this.grid.subdivisions, 12)));
    this.dispatchEvent(new Event("change"));
  }
}
