// Path loss, read from and applied to channels in the forms that a request may give them.

import { rounded } from "../format.js";
import { decibels, sum } from "../numbers.js";

export const FORMS = ["gains", "gains_db", "snr_db", "cqi"];
const LAWS = ["rayleigh", "rician"];

/** Whether values of this form mean something only with the radio's reference power. */
export const isMeasured = (form) => ["snr", "snr_db", "cqi"].includes(form);

const mapped = (values, change) => values.map((value) => (Array.isArray(value) ? mapped(value, change) : change(Number(value))));

const lawOf = (channel) => LAWS.find((name) => channel?.[name]);

/** Returns the loss in dB of the mean gain, or null where the channel is not given as gains. */
export function lossOf(channel) {
  const law = channel?.[lawOf(channel)];
  if (law?.mean_gain_db != null) return -law.mean_gain_db;
  if (law) return law.mean_gain > 0 ? -decibels(law.mean_gain) : null;
  const gains = channel?.gains ?? (channel?.gains_db && mapped(channel.gains_db, (gain) => 10 ** (gain / 10)));
  if (!gains) return null;
  const weights = (channel.probabilities ?? channel.counts ?? gains.map(() => 1)).map(Number);
  const states = gains.map((state) => [state].flat().map(Number));
  const mean = sum(states.map((state, row) => (weights[row] * sum(state)) / state.length)) / sum(weights);
  return mean > 0 ? -decibels(mean) : null;
}

/** Returns the channel with more loss. One that is given as SNR or CQI stays as it is: its reference power moves instead. */
export function attenuated(channel, lossDb) {
  const name = lawOf(channel);
  const law = channel[name];
  if (law?.mean_gain != null) return { ...channel, [name]: { ...law, mean_gain: rounded(law.mean_gain / 10 ** (lossDb / 10), 6) } };
  if (law?.mean_gain_db != null) return { ...channel, [name]: { ...law, mean_gain_db: rounded(law.mean_gain_db - lossDb, 9) } };
  if (channel.gains) return { ...channel, gains: mapped(channel.gains, (gain) => rounded(gain / 10 ** (lossDb / 10), 6)) };
  if (channel.gains_db) return { ...channel, gains_db: mapped(channel.gains_db, (gain) => rounded(gain - lossDb, 9)) };
  return channel;
}

export const channelOf = (request, user) => user.channel ?? request.user_defaults?.channel;

/** Returns the median user's loss in dB, or null where some channel is measured. */
export function typicalLoss(request) {
  if (request.joint_channel) return lossOf(request.joint_channel);
  const channels = request.users.map((user) => channelOf(request, user));
  const known = new Map([...new Set(channels)].map((channel) => [channel, lossOf(channel)]));
  const losses = channels.map((channel) => known.get(channel));
  return losses.includes(null) ? null : losses.sort((a, b) => a - b)[losses.length >> 1];
}

/** Returns the radio's power of this name in dBm, in whichever unit it is given, or null. */
function powerDbm(radio, name) {
  if (radio[`${name}_w`] != null) return 30 + decibels(radio[`${name}_w`]);
  return radio[`${name}_dbm`] == null ? null : Number(radio[`${name}_dbm`]);
}

/** Returns the power at which SNR and CQI were measured. On an NR link it defaults to the power limit. */
export const referenceDbm = (radio) => powerDbm(radio, "reference_power") ?? (radio.nr ? powerDbm(radio, "max_power") : null);

export function setReferenceDbm(radio, dbm) {
  delete radio.reference_power_w;
  radio.reference_power_dbm = rounded(dbm, 9);
}

/** Weakens every channel of a request, in place. */
export function attenuate(request, lossDb) {
  for (const owner of [request.user_defaults, ...request.users]) {
    if (owner?.channel) owner.channel = attenuated(owner.channel, lossDb);
  }
  if (request.joint_channel) request.joint_channel = attenuated(request.joint_channel, lossDb);
  // The same SNR or CQI at a higher power is a weaker channel.
  const dbm = referenceDbm(request.radio);
  if (Number.isFinite(dbm)) setReferenceDbm(request.radio, dbm + lossDb);
}
