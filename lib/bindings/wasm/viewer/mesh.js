// Paints the mesh. This runs in a worker, since a large file has a million patches.
import { levelColour, packed } from './colours.js';

/** @typedef {import('./types').MeshView} MeshView */
/** @typedef {{lo: number, hi: number, elements: number}} Side In pixels. */

/** A patch is its level, and then both ends and the elements along x, y and z. */
const PATCH = 10;
/** In pixels of CSS: the narrowest element with lines, the gap of the hatching, and a signal's row. */
const [NARROWEST, HATCH, ROW] = [4, 9, 12];

class Raster {
  /** @param {number[]} counts */
  constructor([width, height]) {
    this.width = width;
    this.height = height;
    this.pixels = new Uint32Array(width * height);
  }

  /**
   * At least one pixel, or with `period` diagonal stripes.
   * @param {Side} x
   * @param {Side} y
   * @param {number} colour
   */
  fill(x, y, colour, period = 1, phase = 0) {
    const left = Math.max(Math.round(x.lo), 0);
    const right = Math.min(Math.max(Math.round(x.hi), Math.round(x.lo) + 1), this.width);
    const bottom = Math.min(Math.max(Math.round(y.hi), Math.round(y.lo) + 1), this.height);
    for (let row = Math.max(Math.round(y.lo), 0); row < bottom; ++row) {
      const first = left + period - 1 - ((left + row + phase) % period);
      for (let i = first; i < right; i += period) this.pixels[row * this.width + i] = colour;
    }
  }
}

/**
 * Visits the lines between a side's elements, from 0 to `size`.
 * @param {Side} side
 * @param {number} size
 * @param {number} thickness
 * @param {(line: Side) => void} visit
 */
function forEachLine({ lo, hi, elements }, size, thickness, visit) {
  const gap = (hi - lo) / elements;
  for (let e = Math.max(0, Math.floor(-lo / gap)); e <= Math.min(elements, (size - lo) / gap); ++e) {
    visit({ lo: lo + e * gap, hi: lo + e * gap + thickness, elements: 1 });
  }
}

export class Mesh {
  /** @param {import('./source.js').Source} source */
  constructor(source) {
    const [elements, predicted] = source.file.decoder.call('mesh').arrays('patches');
    this.elements = elements;
    this.predicted = predicted;
    this.axes = source.subject.axes;
    this.coarsest = Infinity;
    this.finest = 0;
    for (let p = 0; p < elements.length; p += PATCH) {
      this.coarsest = Math.min(this.coarsest, elements[p]);
      this.finest = Math.max(this.finest, elements[p]);
      for (let d = 0; d < this.axes.length && source.subject.gridless; ++d) {
        for (const end of [p + 1 + 3 * d, p + 2 + 3 * d]) elements[end] = source.indexOf(elements[end], d);
      }
    }
  }

  /**
   * It also says which levels are in view, and whether any predicted place is.
   * @param {MeshView} view
   */
  paint(view) {
    const raster = new Raster(view.counts);
    const thickness = Math.floor(view.density);
    const signal = view.selection.plane.length === 1;
    const wide = (/** @type {Side} */ side) => side.hi - side.lo >= NARROWEST * view.density * side.elements;
    /** @type {Set<number>} */
    const levels = new Set();
    this.#forEach(this.elements, view, (level, x, y) => {
      levels.add(level);
      const colour = levelColour(level);
      if (!wide(x) || (!signal && !wide(y))) return raster.fill(x, y, packed(colour, signal ? 255 : 120));
      raster.fill(x, y, packed(colour, 45));
      forEachLine(x, raster.width, thickness, (line) => raster.fill(line, y, packed(colour, 235)));
      if (!signal) forEachLine(y, raster.height, thickness, (line) => raster.fill(x, line, packed(colour, 235)));
    });

    let hatched = false;
    const period = Math.round(HATCH * view.density);
    const [light, dark] = [packed([255, 255, 255], 150), packed([0, 0, 0], 150)];
    this.#forEach(this.predicted, view, (_, x, y) => {
      hatched = true;
      raster.fill(x, y, light, period, 0);
      raster.fill(x, y, dark, period, 1);
    });
    return { pixels: new Uint8ClampedArray(raster.pixels.buffer), levels: [...levels].sort((a, b) => a - b), hatched };
  }

  /**
   * Visits the patches in view. A signal has a row for each level, and one above them for the places
   * that are predicted.
   * @param {Float64Array} patches
   * @param {MeshView} view
   * @param {(level: number, x: Side, y: Side) => void} visit
   */
  #forEach(patches, { selection: { plane, at }, counts, start, steps, density }, visit) {
    const cut = this.axes.findIndex((_, d) => !plane.includes(d));
    // The last slice belongs to the patches that end there.
    const slice = cut < 0 ? 0 : Math.min(at[cut], this.axes[cut].length - 1 - 1e-6);
    const row = Math.min(ROW * density, counts[1] / 5 / (this.finest - this.coarsest + 2));
    const sides = [0, 1].map(() => ({ lo: 0, hi: 0, elements: 1 }));
    for (let p = 0; p < patches.length; p += PATCH) {
      let seen = cut < 0 || (patches[p + 1 + 3 * cut] <= slice && slice < patches[p + 2 + 3 * cut]);
      for (let a = 0; a < plane.length && seen; ++a) {
        const first = p + 1 + 3 * plane[a];
        const one = (patches[first] - start[a]) / steps[a];
        const other = (patches[first + 1] - start[a]) / steps[a];
        sides[a].lo = Math.min(one, other);
        sides[a].hi = Math.max(one, other);
        sides[a].elements = patches[first + 2];
        seen = sides[a].hi >= 0 && sides[a].lo <= counts[a];
      }
      if (!seen) continue;
      if (plane.length === 1) {
        sides[1].hi = counts[1] - row * ((patches === this.predicted ? this.finest + 1 : patches[p]) - this.coarsest);
        sides[1].lo = sides[1].hi - row + density;
      }
      visit(patches[p], sides[0], sides[1]);
    }
  }
}
