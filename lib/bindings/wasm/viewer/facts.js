// What the page says in words: about the file, and about the place under the pointer.
import { sizeOf } from '../file.js';
import { levelColour } from './colours.js';
import { element, make, setTerms } from './dom.js';
import {
  channelName, formatBytes, formatCount, formatNumber, formatPosition, formatTo, hasDates, positionAt,
} from './labels.js';

/** @typedef {import('./types').Subject} Subject */

/**
 * As a number, which is 0 if it has no one size, and in words.
 * @param {Subject} subject
 * @param {number} channel
 */
export function boundOf({ info, columnBounds, scale }, channel) {
  const column = columnBounds[channel] ?? columnBounds[0];
  const [bound, share] = column ?? (info.target === 'pointwise-error' ? [info.targetValue, true]
    : [scale * (info.channelErrors[channel] ?? info.maxError), false]);
  if (share) return { absolute: 0, text: `within ${formatNumber(100 * bound)}% of each value` };
  const absolute = Number.isFinite(bound) ? bound : 0;
  if (absolute === 0) return { absolute, text: info.fitted ? 'a fit with no bound' : 'lossless' };
  return { absolute, text: `within ±${formatNumber(bound, 4)}` };
}

/** @param {Subject} subject @param {import('./types').Pair} channels */
export function showFacts(subject, [first, end]) {
  const { info, gridless, axes, scale } = subject;
  const samples = gridless ? 0 : info.shape.reduce((all, length) => all * length, 1);
  const bounds = new Set(Array.from({ length: end - first }, (_, c) => boundOf(subject, first + c).text));
  const bound = [...bounds].join(', ');
  const what = gridless ? `a function of ${axes.map(({ name }) => name).join(', ')}`
    : `${info.shape.join(' × ') || 'one'} ${info.dtype}`;
  element('summary').textContent = `${what} · ${bound} · ${formatBytes(info.bytes.all)}`;

  const asked = { 'psnr': `a PSNR of ${formatNumber(info.targetValue)} dB`,
    'rel-error': `${formatNumber(100 * info.targetValue)}% of the range` }[String(info.target)];
  const measured = subject.columnBounds.length === 0 && (info.fitted || info.target !== 'lossless');
  const missing = [...(info.nodata === null ? [] : [info.nodata]), ...info.fills].filter(Number.isFinite);
  setTerms('facts', [
    ['Holds', what + (info.channels ? ', channels last' : '')],
    ['Bound', bound],
    ['Asked for', asked ?? ''],
    ['Largest error', measured ? formatNumber(scale * info.reachedError, 4) : ''],
    ['Missing if', missing.map((value) => formatNumber(value)).join(', ')],
    ['Degree', info.degree.join(', ')],
    ['Size', `${formatCount(info.bytes.all)} bytes`],
    ['Ratio to raw', samples ? formatNumber(samples * sizeOf(info.dtype) / info.bytes.all, 3) : ''],
    ['Bits a sample', samples ? formatNumber(8 * info.bytes.all / samples, 3) : ''],
    ['Format', `${info.formatVersion}, ${info.fitted ? 'fitted' : 'compressed'}`],
  ].filter(([, text]) => text !== ''));
}

/** @param {string} colour */
function swatch(colour) {
  const made = make('span', { className: 'swatch' });
  made.style.background = colour;
  return made;
}

/** @param {string} colour @param {string} name @param {string[]} cells */
function row(colour, name, ...cells) {
  const head = make('th', { scope: 'row' }, swatch(colour), name);
  return make('tr', {}, head, ...cells.map((cell) => make('td', {}, cell)));
}

/** @param {import('../thb').Info} info */
export function showBytes({ bytes: { all, mesh, spline, corrections, mask }, metadata }) {
  const parts = Object.entries({ 'Mesh': mesh, 'Spline': spline, 'Corrections': corrections, 'Missing data': mask,
    'Metadata': metadata.length, 'Headers': all - mesh - spline - corrections - mask - metadata.length })
    .map(([name, count], i) => ({ name, count, colour: `var(--part${i})` }))
    .filter(({ count }) => count > 0);
  element('bar').replaceChildren(...parts.map(({ count, colour }) => {
    const piece = swatch(colour);
    piece.style.flex = String(count);
    return piece;
  }));
  element('parts').replaceChildren(...parts.map(({ name, count, colour }) =>
    row(colour, name, formatCount(count), `${(100 * count / all).toFixed(1)}%`)));
}

/** @param {import('../thb').Level[]} levels @param {number} scale */
export function showLevels(levels, scale) {
  element('levels-section').hidden = levels.length === 0;
  element('levels').replaceChildren(...levels.map(({ dofs, elements, rmsError }, level) =>
    row(`rgb(${levelColour(level)})`, String(level), formatCount(elements), formatCount(dofs),
      Number.isNaN(rmsError) ? '' : formatNumber(scale * rmsError, 2))));
}

/** @param {number[]} levels @param {boolean} hatched */
export function showLegend(levels, hatched) {
  const entries = levels.map((level) => make('span', {}, swatch(`rgb(${levelColour(level)})`), String(level)));
  const stripes = swatch('repeating-linear-gradient(135deg, var(--text) 0 1px, transparent 1px 4px)');
  element('legend').replaceChildren('Level', ...entries, ...(hatched ? [make('span', {}, stripes, 'predicted')] : []));
}

/**
 * What the gradient along an axis is per, and that in the axis's own unit.
 * @param {import('./types').Axis} axis
 */
function gradientUnit(axis) {
  if (!hasDates(axis)) return { name: axis.unit, size: 1 };
  const step = Math.abs(positionAt(axis, axis.length - 1) - positionAt(axis, 0)) * axis.seconds / (axis.length - 1);
  const [name, seconds] = Object.entries({ day: 86400, h: 3600, min: 60 }).find(([, size]) => step >= size) ?? ['s', 1];
  return { name, size: seconds / axis.seconds };
}

/**
 * @param {import('./viewer.js').Viewer} viewer
 * @param {{reading: import('./types').Reading, point: number[], channels: number[]}} [found]
 */
export function showReading({ subject, camera }, found) {
  const shown = element('reading');
  // It only grows, or the plot would shake under the pointer.
  shown.style.minHeight = found ? `${shown.offsetHeight}px` : '';
  if (!found) return setTerms('reading', [['', 'Point, tap or press an arrow key for the value and the gradient.']]);
  const { reading: { positions, values, samples, gradients }, point, channels } = found;
  const digits = ['f64', 'i32', 'u32', 'i64', 'u64'].includes(subject.info.dtype) ? 10 : 7;
  const bound = boundOf(subject, channels[0]).absolute;
  const formatValue = (/** @type {number} */ value) =>
    (bound > 0 && !Number.isInteger(value) ? formatTo(value, bound / 100) : formatNumber(value, digits));
  const list = (/** @type {number[]} */ numbers) => numbers.map(formatValue).join(', ');
  const places = subject.axes.map((axis, d) => {
    const a = camera.axes.indexOf(axis);
    const fine = a < 0 ? 0.01 : Math.min(1 / camera.scale(a), 0.1);
    const step = Number.isInteger(point[d]) && hasDates(axis) ? 1 : fine;
    const apart = positionAt(axis, point[d] + step) - positionAt(axis, point[d]);
    return [axis.name, formatPosition(axis, positions[d], apart)];
  });
  const slopes = (gradients[0] ?? []).map((_, d) => {
    const per = gradientUnit(subject.axes[d]);
    const text = gradients.map((gradient) => formatNumber(gradient[d] * per.size, values.length > 1 ? 3 : 4));
    return [`∂/∂${subject.axes[d].name}${per.name ? ` (per ${per.name})` : ''}`, text.join(', ')];
  });
  const named = values.length === 1 && subject.channelNames[channels[0]];
  const nearest = `sample [${point.map(Math.round).reverse().join(', ')}]`;
  setTerms('reading', [
    ...places,
    [named ? channelName(subject, channels[0]) : 'value', list(values)],
    ...slopes,
    ...(samples.length > 0 ? [[nearest, list(samples)]] : []),
  ]);
}
