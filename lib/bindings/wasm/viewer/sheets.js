// Which values the view needs, in which order, and keeping them.

/** @typedef {import('./camera.js').Camera} Camera */
/** @typedef {import('./types').Job} Job */
/** @typedef {import('./types').Selection} Selection */
/** @typedef {import('./types').Sheet} Sheet */

const CACHE_VALUES = 2 ** 25;
/** A view that takes more samples than this to decode starts with the coarse levels. */
const QUICK_SAMPLES = 2 ** 21;
/** Values along the side of a preview, a tile of the function, and a stretch of a signal. */
const [PREVIEW_SIDE, TILE_SIDE, STRETCH] = [512, 256, 1024];
/** A finer preview would take as long as the samples. */
const PREVIEW_STEP = 4;
const LONGEST_STRETCH = 2 ** 20;
/** From this many pixels to a sample, the function is drawn. */
const SMOOTH_FROM = 2;

/** @param {number} least */
function powerAbove(least) {
  return 2 ** Math.ceil(Math.log2(least));
}

/** @param {Sheet} sheet @param {Camera} camera */
function inView(sheet, camera) {
  return sheet.edges.every(([lo, hi], a) => hi > camera.seen(a)[0] && lo < camera.seen(a)[1]);
}

/**
 * The boxes of a grid that are in view, from the middle outwards.
 * @param {Camera} camera
 * @param {number[]} sides
 */
function boxesInView(camera, sides) {
  const [across, down] = camera.axes.map(({ length }, a) => {
    const [lo, hi] = camera.seen(a).map((index) => (index + 0.5) / sides[a]);
    return Array.from({ length: Math.ceil(hi) - Math.floor(lo) }, (_, i) => {
      const begin = (Math.floor(lo) + i) * sides[a];
      return /** @type {import('./types').Pair} */ ([begin, Math.min(begin + sides[a], length)]);
    }).filter(([begin, end]) => begin < end);
  });
  const boxes = down ? down.flatMap((y) => across.map((x) => [x, y])) : across.map((x) => [x]);
  const distances = new Map(boxes.map((box) =>
    [box, Math.hypot(...box.map(([begin, end], a) => ((begin + end) / 2 - camera.centre[a]) * camera.scale(a)))]));
  return boxes.sort((a, b) => Number(distances.get(a)) - Number(distances.get(b)));
}

export class Sheets {
  /**
   * By job, the last used last.
   * @type {Map<string, {selection: string, sheets: Sheet[]}>}
   */
  #kept = new Map();
  #keptValues = 0;
  /**
   * The slabs of slices that the worker has decoded, and so need no preview.
   * @type {Set<string>}
   */
  #warm = new Set();
  /** @type {Map<string, Job>} */
  #wanted = new Map();
  #selection = '';
  /**
   * The last finished picture, which stays under that of the next slice.
   * @type {Sheet[]}
   */
  #before = [];
  #beforeKind = '';

  /** @param {import('./types').Subject} subject */
  constructor(subject) {
    this.subject = subject;
  }

  /**
   * @param {Selection} selection
   * @param {Camera} camera
   * @param {{smooth: boolean, ranged: boolean}} state `ranged` says that some samples were seen.
   */
  want(selection, camera, { smooth, ranged }) {
    const { axes, chunk, gridless } = this.subject;
    const scales = selection.plane.map((_, a) => camera.scale(a));
    const magnified = gridless || (smooth && Math.min(...scales) >= SMOOTH_FROM);
    /** @type {Job[]} */
    let jobs = [];
    const add = (/** @type {Job['kind']} */ kind, /** @type {number[]} */ steps, /** @type {number[]} */ sides) => {
      jobs = jobs.concat(boxesInView(camera, sides).map((box) => ({ kind, selection, box, steps })));
    };

    const cost = axes.reduce((all, { length }, d) => all * (selection.plane.includes(d) ? length : chunk[d]), 1);
    if (!gridless && cost > QUICK_SAMPLES) {
      const lengths = camera.axes.map(({ length }) => length);
      add('preview', lengths.map((length) => Math.max(powerAbove(length / PREVIEW_SIDE), PREVIEW_STEP)), lengths);
      if (this.#warm.has(this.#slabOf(selection)) && !this.#kept.has(JSON.stringify(jobs[0]))) jobs = [];
    }
    if (!gridless && !(magnified && ranged)) {
      const steps = scales.map((scale) => Math.max(powerAbove(0.5 / scale), 1));
      add('samples', steps, steps.length > 1 ? selection.plane.map((d) => chunk[d])
        : [Math.max(Math.min(steps[0] * STRETCH, LONGEST_STRETCH), steps[0])]);
    }
    if (magnified) {
      const steps = scales.map((scale) => powerAbove(1 / scale));
      add('function', steps, steps.map((step) => step * TILE_SIDE));
    }

    this.#wanted = new Map(jobs.map((job) => [JSON.stringify(job), job]));
    this.#selection = JSON.stringify(selection);
    for (const key of this.#wanted.keys()) {
      const entry = this.#kept.get(key);
      if (entry && this.#kept.delete(key)) this.#kept.set(key, entry);
    }
    const kind = JSON.stringify([selection.plane, selection.channels]);
    if (kind !== this.#beforeKind) this.#before = [];
    this.#beforeKind = kind;
  }

  /** The jobs that are still to do, in order. */
  missing() {
    return [...this.#wanted].filter(([key]) => !this.#kept.has(key)).map(([, job]) => job);
  }

  /** From 0 to 1. */
  done() {
    return 1 - this.missing().length / Math.max(this.#wanted.size, 1);
  }

  /** @param {Job} job @param {Sheet[]} sheets */
  keep(job, sheets) {
    const size = (/** @type {Sheet[]} */ all) => all.reduce((sum, { values }) => sum + values.length + TILE_SIDE, 0);
    if (job.kind === 'samples') this.#warm.add(this.#slabOf(job.selection));
    this.#kept.set(JSON.stringify(job), { selection: JSON.stringify(job.selection), sheets });
    this.#keptValues += size(sheets);
    for (const [key, entry] of this.#kept) {
      if (this.#keptValues <= CACHE_VALUES) break;
      if (!this.#wanted.has(key) && this.#kept.delete(key)) this.#keptValues -= size(entry.sheets);
    }
  }

  /**
   * What to draw, each over those before it.
   * @param {Camera} camera
   */
  shown(camera) {
    const wanted = [...this.#wanted.keys()].flatMap((key) => this.#kept.get(key)?.sheets ?? [])
      .filter(({ kind }) => kind !== 'preview');
    if (this.done() === 1) return (this.#before = wanted);
    const coarseness = (/** @type {Sheet} */ sheet) => (sheet.kind === 'preview' ? Number.MAX_VALUE : sheet.steps[0]);
    const others = [...this.#kept.values()]
      .flatMap(({ selection, sheets }) => (selection === this.#selection ? sheets : []))
      .sort((a, b) => coarseness(b) - coarseness(a));
    // A sheet that is listed twice takes its later place.
    const all = new Set([...this.#before, ...others, ...wanted].reverse());
    return [...all].reverse().filter((sheet) => inView(sheet, camera));
  }

  /** @param {Selection} selection */
  #slabOf({ plane, at, channels }) {
    return JSON.stringify([plane, channels, at.map((index, d) => Math.floor(index / this.subject.chunk[d]))]);
  }
}
