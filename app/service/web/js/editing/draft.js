// The request being edited. It sends "load" for a new request, "change" for any difference, "select",
// and "list" once a list of viewers has become its users.

import { rounded } from "../format.js";
import { attenuate, FORMS } from "./channels.js";

const BY_DEFAULT = "by default";
const MOST_VIEWS = 1025;

export const problemOf = (request) => (request.server?.energy_budget_j == null ? "energy" : "utility");

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** Returns the grid of these numbers of cameras and subdivisions, or null where they make none. */
function gridOf(video) {
  const [cameras, subdivisions] = [video.cameras, video.subdivisions].map(Number);
  const size = (cameras - 1) * subdivisions + 1;
  const isValid = [cameras, subdivisions].every(Number.isInteger) && cameras > 1 && size > 1 && size <= MOST_VIEWS;
  return isValid ? { cameras, subdivisions, size } : null;
}

/** Whether a saved draft has the parts that the controls rely on. Its values are left for the service to check. */
function isWellFormed({ base, grid, problem, quality, extraLossDb }) {
  const isChannel = (channel) =>
    channel == null || (isObject(channel) && [...FORMS, "probabilities", "counts"].every((name) => Array.isArray(channel[name] ?? [])));
  return (
    [base, base?.video, base?.radio, base?.server, base?.solver ?? {}, grid, quality].every(isObject) &&
    Array.isArray(base.users) &&
    base.users.length > 0 &&
    base.users.every((user) => typeof user?.id === "string" && isChannel(user.channel)) &&
    [base.joint_channel, base.user_defaults?.channel].every(isChannel) &&
    gridOf(grid) !== null &&
    ["energy", "utility"].includes(problem) &&
    Number.isFinite(extraLossDb)
  );
}

export class Draft extends EventTarget {
  /** The request as loaded and edited. The goal, the path loss and the quality level lie on top of it, so they lose nothing. */
  base = null;
  /** The users that a move applies to, as the objects in `base.users`. */
  selection = [];
  /** The name of the example that the request started from, or null. */
  example = null;
  /** Whether it has been changed since it was loaded. */
  isEdited = false;
  /** Whether a long time limit starts a job unasked. After a reload it must not, as that job may be running. */
  startsJob = true;
  #grid = null;

  load(request, example = null) {
    this.example = example;
    this.base = structuredClone(request);
    this.base.users.forEach((user, position) => (user.id = String(user.id ?? position + 1)));
    this.problem = problemOf(request);
    this.extraLossDb = 0;
    // Δ is a demand for energy and only a limit for utility, so one problem's Δ does not carry to the other.
    this.quality = { energy: BY_DEFAULT, utility: BY_DEFAULT, [this.problem]: null };
    this.selection = [this.base.users[0]];
    this.dispatchEvent(new Event("load"));
    this.changed({ isEdited: false });
  }

  /** Returns the whole state as text, for undo and for links. */
  saved() {
    const { base, problem, extraLossDb, quality, example, isEdited, grid } = this;
    return JSON.stringify({ base, problem, extraLossDb, quality, example, isEdited, grid });
  }

  /** Takes the state that `saved` returned. Throws, and changes nothing, if the text is not such a state. */
  restore(saved, options) {
    const state = JSON.parse(saved);
    if (!isWellFormed(state)) throw new TypeError("This is not a saved cell.");
    const { base, problem, extraLossDb, quality, example } = state;
    const selectedId = this.selection[0]?.id;
    Object.assign(this, { base, problem, extraLossDb, quality, example });
    this.#grid = gridOf(state.grid);
    this.selection = [base.users.find((user) => user.id === selectedId) ?? base.users[0]];
    this.dispatchEvent(new Event("load"));
    this.changed({ ...options, isEdited: state.isEdited });
  }

  get isNr() {
    return this.base.radio.nr != null;
  }

  /** The request as one for least energy and with no solver's options, which a run and a capacity take. */
  get energyRequest() {
    return { ...this.#composed("energy"), solver: undefined };
  }

  changed({ startsJob = true, isEdited = true } = {}) {
    Object.assign(this, { startsJob, isEdited });
    this.request = this.#composed(this.problem);
    this.dispatchEvent(new Event("change"));
  }

  select(users) {
    this.selection = users;
    this.dispatchEvent(new Event("select"));
  }

  /** While V or Q is being mistyped, this stays the last grid that made sense. */
  get grid() {
    return (this.#grid = gridOf(this.base.video) ?? this.#grid);
  }

  indexOf(view) {
    return Math.round((Number(view) - 1) * this.grid.subdivisions);
  }

  viewAt(index) {
    return rounded(1 + index / this.grid.subdivisions, 12);
  }

  moveSelection(index) {
    for (const user of this.selection) user.view = this.viewAt(index);
    this.changed();
  }

  /** Adds a user with the selected user's device and channel. */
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

  #composed(problem) {
    // Through JSON, so that it holds just what is posted, and no value of an empty field.
    const request = JSON.parse(JSON.stringify(this.base));
    const strip = (field) => [request.user_defaults ?? {}, ...request.users].forEach((owner) => delete owner[field]);
    const quality = this.quality[problem];
    if (this.extraLossDb) attenuate(request, this.extraLossDb);
    if (quality !== null) strip("max_distance");
    if (typeof quality === "number") request.user_defaults = { ...request.user_defaults, max_distance: quality };
    if (problem === "energy") {
      delete request.server.energy_budget_j;
      strip("utility");
    }
    return request;
  }
}
