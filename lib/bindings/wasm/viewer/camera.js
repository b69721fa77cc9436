// Which part of the plane is on the screen. Pixels are those of CSS.

/** @typedef {import('./types').Axis} Axis */
/** @typedef {import('./types').Pair} Pair */

/** A longer picture is stretched to this shape. */
const LONGEST = 16;
/** Pixels to a sample. A fit without a grid may hold much finer detail. */
const [CLOSEST, CLOSEST_GRIDLESS] = [512, 2 ** 24];

/** @param {number} value @param {number} lo @param {number} hi */
export function clamp(value, lo, hi) {
  return Math.min(Math.max(value, lo), hi);
}

export class Camera {
  zoom = 1;
  /**
   * The pixels that the plot may take, across and down.
   * @type {Pair[]}
   */
  area = [[0, 1], [0, 1]];

  /**
   * @param {Axis[]} axes Those of the plane.
   * @param {boolean} gridless
   */
  constructor(axes, gridless) {
    this.axes = axes;
    this.gridless = gridless;
    this.centre = axes.map(({ length }) => (length - 1) / 2);
    this.upwards = axes.length > 1 && axes[1].north && axes[1].step > 0;
    this.flipped = this.upwards;
    // The height of a sample over its width.
    this.aspect = 1;
    if (axes.length === 1) return;
    const [x, y] = axes;
    const shape = y.length / x.length;
    const alike = x.placed && y.placed && x.unit === y.unit;
    this.aspect = clamp(shape * (alike ? Math.abs(y.step / x.step) : 1), 1 / LONGEST, LONGEST) / shape;
  }

  /**
   * Pixels to an index.
   * @param {number} a
   */
  scale(a) {
    const shares = [1, this.aspect];
    const fit = Math.min(...this.axes.map(({ length }, b) => (this.area[b][1] - this.area[b][0]) / length / shares[b]));
    return fit * this.zoom * shares[a];
  }

  /** @param {number} index @param {number} a */
  toPixel(index, a) {
    return this.#middle(a) + (index - this.centre[a]) * this.#signedScale(a);
  }

  /** @param {number} pixel @param {number} a */
  toIndex(pixel, a) {
    return this.centre[a] + (pixel - this.#middle(a)) / this.#signedScale(a);
  }

  /**
   * The indices at the edges of what is seen, ascending.
   * @param {number} a
   * @returns {Pair}
   */
  seen(a) {
    const half = (this.area[a][1] - this.area[a][0]) / 2 / this.scale(a);
    return [Math.max(this.centre[a] - half, -0.5), Math.min(this.centre[a] + half, this.axes[a].length - 0.5)];
  }

  /**
   * The pixels that the plot takes.
   * @returns {Pair[]}
   */
  frame() {
    return this.area.map((side, a) => {
      const ends = a < this.axes.length ? this.seen(a).map((index) => Math.round(this.toPixel(index, a))) : side;
      return [Math.min(...ends), Math.max(...ends)];
    });
  }

  /**
   * As near as the edges of the data allow.
   * @param {number[]} centre
   */
  moveTo(centre) {
    this.centre = this.axes.map(({ length }, a) => {
      const half = Math.min((this.area[a][1] - this.area[a][0]) / this.scale(a), length) / 2;
      return clamp(centre[a], half - 0.5, length - 0.5 - half);
    });
  }

  /**
   * What was at the pixel `from` comes to `to`.
   * @param {number[]} from
   * @param {number[]} to
   * @param {number} factor
   */
  transform(from, to, factor) {
    const held = this.axes.map((_, a) => this.toIndex(from[a], a));
    const closest = this.gridless ? CLOSEST_GRIDLESS : CLOSEST;
    const most = this.zoom * closest / Math.min(...this.axes.map((_, a) => this.scale(a)));
    this.zoom = Math.max(Math.min(this.zoom * factor, most), 1);
    this.moveTo(held.map((index, a) => index - (to[a] - this.#middle(a)) / this.#signedScale(a)));
  }

  /** @param {number} a */
  #middle(a) {
    return (this.area[a][0] + this.area[a][1]) / 2;
  }

  /** @param {number} a */
  #signedScale(a) {
    return a === 1 && this.flipped ? -this.scale(a) : this.scale(a);
  }
}
