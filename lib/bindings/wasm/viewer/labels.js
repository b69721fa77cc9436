// Numbers, dates and ticks as text.

/** @typedef {import('./types').Axis} Axis */
/** @typedef {{at: number, text: string}} Tick */

const DAY = 86400;
const MONTH = 30.44 * DAY;
const TIME_STEPS = [0.001, 0.01, 0.1, 0.5, 1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10800, 21600, 43200, DAY, 2 * DAY,
  7 * DAY, 14 * DAY];

/** @param {number} value */
export function formatNumber(value, digits = 6) {
  if (Number.isNaN(value)) return 'missing';
  if (Number.isInteger(value) && Math.abs(value) < 10 ** Math.max(digits, 7)) return String(value).replace('-', '−');
  const rounded = Number(value.toPrecision(Math.min(Math.max(digits, 1), 17)));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 10 ** Math.max(digits, 7));
  return (plain ? String(rounded) : rounded.toExponential().replace('+', '')).replaceAll('-', '−');
}

/**
 * With the digits that tell it from a number `step` away.
 * @param {number} value
 * @param {number} step
 */
export function formatTo(value, step) {
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(Math.abs(step))) + 1;
  return digits > 0 ? formatNumber(value, digits) : Number.isNaN(value) ? 'missing' : '0';
}

/** @param {number} count */
export function formatCount(count) {
  return count.toLocaleString('en');
}

/** @param {number} bytes */
export function formatBytes(bytes) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 3);
  return `${formatNumber(bytes / 1000 ** power, 3)} ${['bytes', 'kB', 'MB', 'GB'][power]}`;
}

/**
 * In UTC.
 * @param {number} seconds Since 1970.
 * @param {number} step
 */
function formatDate(seconds, step) {
  const text = new Date(Math.round(seconds * 1000)).toJSON() ?? '';
  const cut = step >= 12 * MONTH ? 20 : step >= MONTH ? 17 : step >= DAY ? 14 : step >= 60 ? 8 : step >= 1 ? 5 : 1;
  return text.slice(0, -cut).replace('T', ' ');
}

/** @param {Axis} axis */
export function hasDates(axis) {
  return !Number.isNaN(axis.epoch);
}

/** @param {Axis} axis @param {number} position @param {number} step What must be told apart. */
export function formatPosition(axis, position, step) {
  if (!hasDates(axis)) return `${formatTo(position, step)} ${axis.unit}`.trim();
  return formatDate(axis.epoch + axis.seconds * position, Math.min(Math.abs(step) * axis.seconds, DAY));
}

/**
 * Straight between uneven samples.
 * @param {Axis} axis
 * @param {number} index
 */
export function positionAt({ positions, origin, step }, index) {
  if (positions.length === 0) return origin + step * index;
  const below = Math.min(Math.max(Math.floor(index), 0), positions.length - 2);
  return positions[below] + (positions[below + 1] - positions[below]) * (index - below);
}

/** @param {Axis} axis @param {number} position */
function indexAt({ positions, origin, step }, position) {
  if (positions.length === 0) return (position - origin) / step;
  let [below, above] = [0, positions.length - 1];
  const rising = positions[above] > positions[0];
  while (above - below > 1) {
    const middle = (below + above) >>> 1;
    if (positions[middle] <= position === rising) below = middle;
    else above = middle;
  }
  return below + (position - positions[below]) / (positions[above] - positions[below]);
}

/**
 * 1, 2 or 5 times a power of ten.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** @param {number} lo @param {number} hi @param {number} step */
function multiples(lo, hi, step) {
  const first = Math.ceil(lo / step);
  const count = Math.floor(hi / step) - first + 1;
  return Array.from({ length: count < 1000 ? count : 0 }, (_, i) => (first + i) * step);
}

/**
 * @param {number[]} ends In any order.
 * @param {number} most
 * @returns {Tick[]}
 */
export function numberTicks(ends, most) {
  const [lo, hi] = [Math.min(...ends), Math.max(...ends)];
  const step = roundStep(hi / most - lo / most);
  return multiples(lo, hi, step).map((at) => ({ at, text: formatTo(at, step) }));
}

/**
 * @param {number[]} ends Seconds since 1970.
 * @param {number} most
 * @returns {Tick[]}
 */
function dateTicks(ends, most) {
  const [lo, hi] = [Math.min(...ends), Math.max(...ends)];
  const least = (hi - lo) / most;
  const step = TIME_STEPS.find((one) => one >= least);
  if (step) return multiples(lo, hi, step).map((at) => ({ at, text: formatDate(at, step) }));
  const months = [1, 2, 3, 6, 12].find((count) => count * MONTH >= least) ?? 12 * roundStep(least / MONTH / 12);
  return multiples(lo / MONTH + 1970 * 12 - 12, hi / MONTH + 1970 * 12 + 12, months)
    .map((month) => new Date(0).setUTCFullYear(0, month) / 1000)
    .filter((at) => at >= lo && at <= hi)
    .map((at) => ({ at, text: formatDate(at, months * MONTH) }));
}

/**
 * Round positions between two indices, at their indices.
 * @param {Axis} axis
 * @param {number[]} ends
 * @param {number} most
 */
export function axisTicks(axis, ends, most) {
  const positions = ends.map((index) => positionAt(axis, index));
  if (!hasDates(axis)) return numberTicks(positions, most).map(({ at, text }) => ({ at: indexAt(axis, at), text }));
  return dateTicks(positions.map((position) => axis.epoch + axis.seconds * position), most)
    .map(({ at, text }) => ({ at: indexAt(axis, (at - axis.epoch) / axis.seconds), text }));
}

/** @param {Axis} axis */
export function axisTitle(axis) {
  return axis.unit && !hasDates(axis) ? `${axis.name} (${axis.unit})` : axis.name;
}

/** @param {import('./types').Subject} subject @param {number} channel */
export function channelName({ channelNames, picture }, channel) {
  const colours = picture.rgb ? ['Red', 'Green', 'Blue'] : ['Grey'];
  const usual = picture.rgb || picture.alpha ? [...colours, picture.alpha ? 'Alpha' : ''][channel] : '';
  return channelNames[channel] || usual || `Channel ${channel}`;
}
