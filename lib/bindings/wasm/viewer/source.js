// A file as values to draw. This runs in the workers.
import { sizeOf } from '../file.js';
import { clamp } from './camera.js';

/** @typedef {import('./types').Job} Job */
/** @typedef {import('./types').Pair} Pair */
/** @typedef {import('./types').Selection} Selection */
/** @typedef {import('./types').Sheet} Sheet */

/** The steps that a fit without a grid has along each axis. */
const GRIDLESS_STEPS = 512;
/** By degree: the samples over which one sample's effect on the function falls below rounding. */
const MARGINS = [1, 1, 22, 28, 36, 44];
const [MEAN, FIRST, EXTREMES] = [0, 1, 2];

/** @param {ArrayLike<number>} values @returns {Pair} */
function rangeOf(values) {
  let [lo, hi] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; ++i) {
    if (values[i] < lo) lo = values[i];
    if (values[i] > hi) hi = values[i];
  }
  return [lo, hi];
}

export class Source {
  /** @param {import('../file.js').OpenFile} file */
  constructor(file) {
    const { info } = file;
    const reply = file.decoder.call('meaning');
    const gridless = info.fitted && info.shape.length === 0;
    const [names, units, positions] = [reply.texts('axisName'), reply.texts('axisUnit'), reply.arrays('axisPositions')];
    const axes = reply.arrays('axis').map(([lo, hi, origin, step, epoch, seconds, north], a) => ({
      name: names[a] || ('xyzw'[a] ?? `axis ${a + 1}`),
      unit: units[a],
      placed: gridless || names[a] !== '',
      positions: positions[a],
      epoch,
      seconds,
      north: gridless || north !== 0,
      ...(gridless
        ? { length: GRIDLESS_STEPS + 1, origin: lo, step: (hi - lo) / GRIDLESS_STEPS }
        : { length: hi + 1, origin, step }),
    }));
    const count = gridless ? file.decoder.call('domain').numbers('channels')[0]
      : info.channels ? info.shape[info.shape.length - 1] : 1;
    const channelNames = reply.texts('channelName');
    const [rgb, alpha, inverted, top, classes] = reply.numbers('picture');

    this.file = file;
    this.domain = reply.arrays('axis');
    this.offset = reply.numbers('scaling')[0];
    this.scale = reply.numbers('scaling')[1];
    this.valid = reply.numbers('scaling').slice(2);
    this.degrees = reply.numbers('degrees');
    /** @type {import('./types').Subject} */
    this.subject = {
      info,
      axes,
      gridless,
      chunk: reply.numbers('chunk'),
      channelNames: Array.from({ length: count }, (_, c) => channelNames[c] ?? ''),
      columnBounds: reply.arrays('columnBound').map(([bound, share]) => [bound, share !== 0]),
      scale: Math.abs(this.scale),
      picture: { rgb: rgb !== 0, alpha: alpha !== 0, inverted: inverted !== 0, top, classes: classes !== 0 },
      palette: reply.bytes('palette')[0],
    };
  }

  /** @param {Job} job @returns {Sheet[]} */
  sheets(job) {
    if (job.kind === 'function') return [this.#functionSheet(job)];
    const { plane, at, channels } = job.selection;
    const signal = plane.length === 1;
    // A curve goes on to the cells beside it.
    const box = signal ? [this.#widened(job.box[0], job.steps[0], 0)] : job.box;
    const window = [...channels, ...at.flatMap((index, d) => {
      const a = plane.indexOf(d);
      return a < 0 ? [index, index + 1, 1] : [...box[a], job.steps[a]];
    })];
    const summary = signal ? EXTREMES : this.subject.picture.classes ? FIRST : MEAN;
    const reply = job.kind === 'preview' ? this.file.decoder.call('preview', window)
      : this.file.decoder.call('summarise', [summary, ...window]);
    const { dtype } = this.subject.info;
    const narrow = (dtype === 'f32' || sizeOf(dtype) < 4) && this.offset === 0 && this.scale === 1;
    return reply.arrays('box').map((ends, i) => {
      const own = plane.map((d) => [ends[2 * d], ends[2 * d + 1]]);
      const values = this.#physical(reply.arrays('values')[i]);
      const counts = own.map(([begin, end], a) => Math.ceil((end - begin) / job.steps[a]));
      return {
        kind: job.kind,
        values: narrow ? new Float32Array(values) : values,
        depth: values.length / counts.reduce((a, b) => a * b),
        counts,
        first: own.map(([begin], a) => begin + (job.steps[a] - 1) / 2),
        steps: job.steps,
        edges: (job.kind === 'preview' ? own : job.box).map(([begin, end]) => [begin - 0.5, end - 0.5]),
        range: rangeOf(this.#physical(reply.arrays('range')[i].filter(Number.isFinite))),
      };
    });
  }

  /** @param {Pair} channels @param {number[]} point @returns {import('./types').Reading} */
  read(channels, point) {
    const { axes, gridless, picture } = this.subject;
    const nearest = point.flatMap((index) => [Math.round(index), Math.round(index) + 1, 1]);
    const samples = gridless ? new Float64Array()
      : this.file.decoder.call('summarise', [FIRST, ...channels, ...nearest]).arrays('values')[0];
    const places = gridless ? point.map((index, d) => [this.#inDomain(index, d), 1])
      : this.file.decoder.call('locate', point).arrays('position');
    const reading = { positions: places.map(([position]) => position), samples: [...this.#physical(samples)] };
    if (picture.classes || axes.length === 0) return { ...reading, values: reading.samples, gradients: [] };

    const free = axes.slice(0, 3).map((_, d) => d);
    const { values, gradients } = this.#evaluate({ plane: free, at: point, channels });
    // At a sample, the function differs from it only by rounding.
    const exact = !this.subject.info.fitted && point.every(Number.isInteger);
    return {
      ...reading,
      values: exact ? reading.samples : [...this.#physical(values)],
      gradients: [...values].map((_, c) => free.map((d) => this.scale * gradients[c * free.length + d] / places[d][1])),
    };
  }

  /**
   * From the function's coordinate.
   * @param {number} coordinate
   * @param {number} d
   */
  indexOf(coordinate, d) {
    const { origin, step } = this.subject.axes[d];
    return this.subject.gridless ? (coordinate - origin) / step : coordinate;
  }

  /** @param {number} index @param {number} d */
  #inDomain(index, d) {
    const { origin, step } = this.subject.axes[d];
    const { 0: lo, 1: hi } = this.domain[d];
    return clamp(this.subject.gridless ? origin + step * index : index, lo, hi);
  }

  /** @param {Pair} range @param {number} margin @param {number} d @returns {Pair} */
  #widened([begin, end], margin, d) {
    return [Math.max(Math.floor(begin) - margin, 0), Math.min(Math.ceil(end) + margin, this.subject.axes[d].length)];
  }

  /**
   * In place.
   * @param {Float64Array} values
   */
  #physical(values) {
    const [lo, hi] = this.valid;
    for (let i = 0; i < values.length; ++i) values[i] = clamp(this.offset + this.scale * values[i], lo, hi);
    return values;
  }

  /** @param {Job} job @returns {Sheet} */
  #functionSheet({ selection, box, steps }) {
    // A curve has values at both its ends, and a picture in the middle of each pixel.
    const signal = box.length === 1;
    const counts = box.map(([begin, end], a) => Math.ceil((end - begin) / steps[a]) + Number(signal));
    const first = box.map(([begin], a) => begin - 0.5 + (signal ? 0 : steps[a] / 2));
    const lattice = counts.map((length, a) => Array.from({ length }, (_, i) => first[a] + i * steps[a]));
    const values = this.#physical(this.subject.info.fitted ? this.#sampleFit(selection, lattice)
      : this.#samplePiece(selection, box, lattice));
    const last = this.subject.axes[0].length - 1;
    return {
      kind: 'function',
      values: signal ? values.map((value, i) => (lattice[0][i] < 0 || lattice[0][i] > last ? NaN : value)) : values,
      depth: selection.channels[1] - selection.channels[0],
      counts,
      first,
      steps,
      edges: box.map(([begin, end]) => [begin - 0.5, end - 0.5]),
      range: rangeOf(this.subject.gridless ? values : []),
    };
  }

  /** @param {Selection} selection @param {number[][]} lattice */
  #sampleFit({ plane, at, channels: [first, end] }, lattice) {
    const [across, down = [0]] = lattice.map((indices, a) => indices.map((index) => this.#inDomain(index, plane[a])));
    const point = at.map((index, d) => this.#inDomain(index, d));
    const points = [];
    for (const y of down) {
      if (plane.length > 1) point[plane[1]] = y;
      for (const x of across) {
        point[plane[0]] = x;
        points.push(...point);
      }
    }
    const { length } = this.subject.channelNames;
    const { values } = this.file.evaluate(points);
    return end - first === length ? values : values.filter((_, i) => i % length >= first && i % length < end);
  }

  /** @param {Selection} selection @param {Pair[]} box @param {number[][]} lattice */
  #samplePiece(selection, box, lattice) {
    const { window, inside } = this.#pieceFor(selection, box);
    const places = lattice.flatMap((indices, a) => [indices.length, ...indices.map((index) => inside(index, a))]);
    return this.file.decoder.call('sample_piece', [...window, ...places]).arrays('values')[0];
  }

  /**
   * The values and the gradients by index at `at`.
   * @param {Selection} selection Its plane has all the function's axes.
   */
  #evaluate(selection) {
    const { plane, at, channels } = selection;
    if (this.subject.info.fitted) {
      const { values, gradients } = this.file.evaluate(at.map((index, d) => this.#inDomain(index, d)));
      return { values: values.slice(...channels), gradients: gradients.slice(channels[0] * at.length) };
    }
    // Neighbouring points share a piece, which the decoder keeps.
    const { window, inside } = this.#pieceFor(selection, plane.map((d) => [at[d] & ~7, (at[d] & ~7) + 8]));
    const reply = this.file.decoder.call('evaluate_piece', [...window, ...plane.map((d, a) => inside(at[d], a))]);
    return { values: reply.arrays('values')[0], gradients: reply.arrays('gradients')[0] };
  }

  /**
   * The window of samples that decide the function in a box, and the way from indices into it.
   * @param {Selection} selection
   * @param {Pair[]} box
   */
  #pieceFor({ plane, at, channels }, box) {
    const wide = plane.map((d, a) => this.#widened(box[a], MARGINS[this.degrees[d]] + 1, d));
    return {
      window: [...channels, ...at.flatMap((index, d) => [...(wide[plane.indexOf(d)] ?? [index, index + 1]), 1])],
      inside: (/** @type {number} */ index, /** @type {number} */ a) =>
        clamp(index, wide[a][0], wide[a][1] - 1) - wide[a][0],
    };
  }
}
