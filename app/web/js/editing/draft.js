// The request being edited. It sends "load" for a new request, "change" for any difference, and "select".

import { rounded } from "../format.js";
import { attenuate, FORMS } from "./channels.js";

const BY_DEFAULT = "by default";
const MOST_VIEWS = 1025;

export const problemOf = (request) => (request.server?.energy_budget_j == null ? "energy" : "utility");

export class Draft extends EventTarget {
  /** The request as loaded and edited. The goal, the path loss and the quality level lie on top of it, so they lose nothing. */
  base = null;
  /** The users that a move applies to, as the objects in `base.users`. */
  selection = [];
  #grid = null;

  load(request) {
    this.base = structuredClone(request);
    this.base.users.forEach((user, position) => (user.id = String(user.id ?? position + 1)));
    this.problem = problemOf(request);
    this.extraLossDb = 0;
    // Δ is a demand for energy and only a limit for utility, so one problem's Δ does not carry to the other.
    this.quality = { energy: BY_DEFAULT, utility: BY_DEFAULT, [this.problem]: null };
    this.selection = [this.base.users[0]];
    this.dispatchEvent(new Event("load"));
    this.changed();
  }

  changed() {
    this.request = this.#composed();
    this.dispatchEvent(new Event("change"));
  }

  select(users) {
    this.selection = users;
    this.dispatchEvent(new Event("select"));
  }

  /** While V or Q is being mistyped, this stays the last grid that made sense. */
  get grid() {
    const [cameras, subdivisions] = [this.base.video.cameras, this.base.video.subdivisions].map(Number);
    const size = (cameras - 1) * subdivisions + 1;
    if ([cameras, subdivisions].every(Number.isInteger) && cameras > 1 && size > 1 && size <= MOST_VIEWS) {
      this.#grid = { cameras, subdivisions, size };
    }
    return this.#grid;
  }

  indexOf(view) {
    return Math.round((Number(view) - 1) * this.grid.subdivisions);
  }

  viewAt(index) {
    return rounded(1 + index / this.grid.subdivisions, 12);
  }

  /** Make the added path loss part of the request's own channels. */
  settlePathLoss() {
    if (this.extraLossDb) attenuate(this.base, this.extraLossDb);
    this.extraLossDb = 0;
  }

  moveSelection(index) {
    for (const user of this.selection) user.view = this.viewAt(index);
    this.changed();
  }

  /** The newcomer has the selected user's device and channel. */
  addUser(index) {
    const { users } = this.base;
    const model = users.indexOf(this.selection[0]);
    const taken = new Set(users.map((user) => user.id));
    let number = users.length + 1;
    while (taken.has(`u${number}`)) number += 1;
    users.push({ ...structuredClone(users[model]), id: `u${number}`, view: this.viewAt(index) });
    this.#editJointRows((row) => [...row, row[model]]);
    this.selection = [users.at(-1)];
    this.changed();
  }

  /** A cell keeps at least one user. */
  removeUsers(leaving) {
    const { users } = this.base;
    const gone = new Set(leaving.slice(0, users.length - 1));
    const position = users.indexOf(leaving[0]);
    this.#editJointRows((row) => row.filter((_, column) => !gone.has(users[column])));
    this.base.users = users.filter((user) => !gone.has(user));
    this.selection = [this.base.users[position] ?? this.base.users.at(-1)];
    this.changed();
  }

  #editJointRows(edit) {
    const joint = this.base.joint_channel;
    for (const form of FORMS) if (joint?.[form]) joint[form] = joint[form].map(edit);
  }

  #composed() {
    const request = structuredClone(this.base);
    const strip = (field) => [request.user_defaults ?? {}, ...request.users].forEach((owner) => delete owner[field]);
    const quality = this.quality[this.problem];
    if (this.extraLossDb) attenuate(request, this.extraLossDb);
    if (quality !== null) strip("max_distance");
    if (typeof quality === "number") request.user_defaults = { ...request.user_defaults, max_distance: quality };
    if (this.problem === "energy") {
      delete request.server.energy_budget_j;
      strip("utility");
    }
    return request;
  }
}
