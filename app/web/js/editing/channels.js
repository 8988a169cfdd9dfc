// Path loss, read from and applied to channels in the forms that a request may give them.

import { rounded } from "../format.js";
import { decibels, sum } from "../numbers.js";

export const FORMS = ["gains", "gains_db", "snr_db", "cqi"];

/** Whether values of this form mean something only with the radio's reference power. */
export const isMeasured = (form) => form === "snr_db" || form === "cqi";

const mapped = (values, change) => values.map((value) => (Array.isArray(value) ? mapped(value, change) : change(Number(value))));

/** The loss in dB of the mean gain, or null where the channel is not given as gains. */
export function lossOf(channel) {
  const gains = channel?.gains ?? (channel?.gains_db && mapped(channel.gains_db, (gain) => 10 ** (gain / 10)));
  if (!gains) return null;
  const weights = (channel.probabilities ?? channel.counts ?? gains.map(() => 1)).map(Number);
  const states = gains.map((state) => [state].flat().map(Number));
  const mean = sum(states.map((state, row) => (weights[row] * sum(state)) / state.length)) / sum(weights);
  return mean > 0 ? -decibels(mean) : null;
}

export function attenuated(channel, lossDb) {
  if (channel.gains) return { ...channel, gains: mapped(channel.gains, (gain) => rounded(gain / 10 ** (lossDb / 10), 6)) };
  if (channel.gains_db) return { ...channel, gains_db: mapped(channel.gains_db, (gain) => rounded(gain - lossDb, 9)) };
  return channel;
}

export const channelOf = (request, user) => user.channel ?? request.user_defaults?.channel;

/** The median user's loss in dB, or null where some channel is measured. */
export function typicalLoss(request) {
  if (request.joint_channel) return lossOf(request.joint_channel);
  const channels = request.users.map((user) => channelOf(request, user));
  const known = new Map([...new Set(channels)].map((channel) => [channel, lossOf(channel)]));
  const losses = channels.map((channel) => known.get(channel));
  return losses.includes(null) ? null : losses.sort((a, b) => a - b)[losses.length >> 1];
}

export function referenceDbm({ reference_power_w: watts, reference_power_dbm: dbm }) {
  if (watts != null) return 30 + decibels(watts);
  return dbm == null ? null : Number(dbm);
}

export function setReferenceDbm(radio, dbm) {
  delete radio.reference_power_w;
  radio.reference_power_dbm = rounded(dbm, 9);
}

/** Weaken every channel of a request, in place. */
export function attenuate(request, lossDb) {
  for (const owner of [request.user_defaults, ...request.users]) {
    if (owner?.channel) owner.channel = attenuated(owner.channel, lossDb);
  }
  if (request.joint_channel) request.joint_channel = attenuated(request.joint_channel, lossDb);
  // The same SNR or CQI at a higher power is a weaker channel.
  const dbm = referenceDbm(request.radio);
  if (dbm !== null) setReferenceDbm(request.radio, dbm + lossDb);
}
