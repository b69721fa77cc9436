// One open file: what is selected, and getting it onto the screen.
import { Camera, clamp } from './camera.js';
import { control, element } from './dom.js';
import { boundOf, showLegend, showReading } from './facts.js';
import { channelName, formatTo, positionAt } from './labels.js';
import { imageOf, paintPlot } from './paint.js';
import { Latest } from './remote.js';
import { Sheets } from './sheets.js';

/** @typedef {import('./types').Pair} Pair */
/** @typedef {import('./types').Selection} Selection */
/** @typedef {import('./remote.js').Remote} Remote */

/** Room around the plot in pixels, and for each character of a tick at its left. */
const [LEFT, RIGHT, TOP, BOTTOM, CHARACTER] = [28, 16, 14, 42, 7];
/** The share of the values in view that a fitted window leaves out at each end. */
const CLIPPED = 0.005;

export class Viewer {
  canvas = /** @type {HTMLCanvasElement} */ (element('plot'));
  /** Called after each paint. */
  onpaint = () => {};
  /**
   * By channels: the range of the samples so far, and the user's window.
   * @type {Map<string, {range: Pair, window?: Pair}>}
   */
  #levels = new Map();
  /** @type {number[] | undefined} */
  #point;
  #marked = false;
  #markValue = NaN;
  /** @type {import('./paint.js').Scene['mesh']} */
  #mesh;
  #meshAsked = '';
  #decoding = false;
  #frame = 0;
  #readings = new Latest();
  #meshes = new Latest();
  #onPicture = () => {};
  firstPicture = new Promise((resolve) => (this.#onPicture = () => resolve(0)))
    .then(() => performance.mark('first-picture'));
  #observer = new ResizeObserver(() => this.update());

  /**
   * @param {import('./types').Subject} subject It has an axis.
   * @param {Remote} painter Decodes what is in view.
   * @param {() => Remote} clerk Does the work that takes the whole file.
   * @param {(error: Error) => void} report
   */
  constructor(subject, painter, clerk, report) {
    this.subject = subject;
    this.painter = painter;
    this.clerk = clerk;
    this.report = report;
    this.sheets = new Sheets(subject);
    /** An index for each axis, which counts where that is not in the plane. */
    this.at = subject.axes.map(({ length }, d) => (d < 3 ? length >> 1 : 0));
    /** @type {Selection} */
    this.selection = { plane: [], at: [], channels: [0, 1] };
    this.camera = new Camera(subject.axes.slice(0, 2), subject.gridless);
    this.#observer.observe(this.canvas);
  }

  close() {
    this.#observer.disconnect();
    cancelAnimationFrame(this.#frame);
    this.#frame = -1;
  }

  /** @param {number[]} plane @param {Pair} channels */
  select(plane, channels) {
    if (String(plane) !== String(this.selection.plane)) {
      this.camera = new Camera(plane.map((d) => this.subject.axes[d]), this.subject.gridless);
      this.#point = this.#mesh = undefined;
      showReading(this);
    }
    this.selection = { plane, at: this.at.map((index, d) => (plane.includes(d) ? 0 : index)), channels };
    if (this.#point) this.pointAt(this.#point, this.#marked);
    this.update();
  }

  /**
   * 0 shows the whole.
   * @param {number} factor
   */
  zoomBy(factor) {
    const place = this.markInView().map((index, a) => this.camera.toPixel(index, a));
    this.camera.transform(place, place, factor);
    this.update();
  }

  /** Or else the middle of the view. */
  markInView() {
    const seen = this.#point?.every((index, a) => index >= this.camera.seen(a)[0] && index <= this.camera.seen(a)[1]);
    return [...(this.#point && this.#marked && seen ? this.#point : this.camera.centre)];
  }

  /**
   * Reads the function there.
   * @param {number[]} indices
   * @param {boolean} marked Whether to draw a mark.
   */
  pointAt(indices, marked) {
    const { plane, at, channels } = this.selection;
    const inside = indices.map((index, a) => clamp(index, 0, this.camera.axes[a].length - 1));
    const point = at.map((index, d) => inside[plane.indexOf(d)] ?? index);
    if (marked || this.#marked) this.update();
    this.#point = inside;
    this.#marked = marked;
    this.#readings.run(() => this.painter.call('read', channels, point).then((reading) => {
      if (String(plane) !== String(this.selection.plane)) return;
      showReading(this, { reading, point, channels });
      this.#markValue = reading.values[0];
      if (plane.length === 1) this.update();
    }, this.report));
  }

  levels(channels = this.selection.channels) {
    const key = String(channels);
    const levels = this.#levels.get(key) ?? { range: [Infinity, -Infinity] };
    this.#levels.set(key, levels);
    return levels;
  }

  /**
   * The window that holds everything.
   * @returns {Pair}
   */
  fullWindow() {
    const { channels } = this.selection;
    const { top } = this.subject.picture;
    const [lo, hi] = this.levels().range;
    if (channels[1] - channels[0] > 1 && top > 0 && !(hi < top / 8)) return [0, top];
    if (lo < hi) return [lo, hi];
    const room = Math.max(Math.abs(lo) / 1000, 0.5);
    return lo === hi ? [lo - room, hi + room] : [0, 1];
  }

  /** @param {Pair | undefined} window Without one it follows the samples. */
  setWindow(window) {
    if (!window || (window[0] !== window[1] && window.every(Number.isFinite))) this.levels().window = window;
    this.update();
  }

  /** To the values in view. A picture's few extreme ones are left out. */
  fitWindow() {
    const { camera } = this;
    const seen = camera.axes.map((_, a) => camera.seen(a));
    const found = [];
    for (const { values, depth, counts, first, steps } of this.sheets.shown(camera)) {
      const within = (/** @type {number} */ i, /** @type {number} */ a) =>
        a >= seen.length || (first[a] + i * steps[a] >= seen[a][0] && first[a] + i * steps[a] <= seen[a][1]);
      for (let i = 0; i < values.length; i += seen.length > 1 && values.length > 1e5 ? 7 : 1) {
        const cell = Math.floor(i / depth);
        const inside = within(cell % counts[0], 0) && within(Math.floor(cell / counts[0]), 1);
        if (inside && i % depth < 3 && Number.isFinite(values[i])) found.push(values[i]);
      }
    }
    const sorted = Float64Array.from(found).sort();
    const left = seen.length > 1 ? Math.floor(sorted.length * CLIPPED) : 0;
    this.setWindow([sorted[left], sorted[sorted.length - 1 - left]]);
  }

  /** @returns {import('./colours.js').Shading} */
  shading() {
    const { palette, picture } = this.subject;
    const [first, end] = this.selection.channels;
    const map = /** @type {import('./colours.js').MapName} */ (control('map').value);
    // Under the mesh, the colours are the levels'.
    const plain = end - first > 1 || (control('mesh').checked && map !== 'inverted');
    const indexed = control('map').value === 'palette';
    return {
      map: plain || indexed ? 'grey' : map,
      window: this.levels().window ?? this.fullWindow(),
      palette: indexed && first === 0 ? palette : undefined,
      opaque: picture.top || 1,
    };
  }

  /** Paints soon, and asks for what is missing. */
  update() {
    element('stage').ariaBusy = 'true';
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#want();
      this.#decode();
      this.#askForMesh();
      this.#paint();
    });
  }

  #want() {
    const { camera, canvas } = this;
    const [, down] = camera.axes;
    const labels = down ? [0, down.length].map((index) => formatTo(positionAt(down, index), down.step * 10)) : [];
    const left = LEFT + CHARACTER * Math.max(down ? 4 : 6, ...labels.map(({ length }) => length + 1));
    camera.area = [[left, Math.max(canvas.clientWidth - RIGHT, left + 1)], [TOP, canvas.clientHeight - BOTTOM]];
    camera.flipped = camera.upwards !== control('flip').checked;
    camera.moveTo(camera.centre);
    const [lo, hi] = this.levels().range;
    this.sheets.want(this.selection, camera, { smooth: control('smooth').checked, ranged: lo <= hi });
  }

  /** One job at a time, so that a view that has been left costs no more. */
  async #decode() {
    if (this.#decoding) return;
    this.#decoding = true;
    for (let job; (job = this.sheets.missing()[0]);) {
      const { kind, selection } = job;
      const sheets = await this.painter.call('sheets', job).catch((error) => {
        // The samples follow a preview, and meet any damage themselves.
        if (kind !== 'preview') this.report(error);
        return [];
      });
      const { range } = this.levels(selection.channels);
      range[0] = Math.min(range[0], ...sheets.map((sheet) => sheet.range[0]));
      range[1] = Math.max(range[1], ...sheets.map((sheet) => sheet.range[1]));
      this.sheets.keep(job, sheets);
      this.update();
    }
    this.#decoding = false;
  }

  #askForMesh() {
    if (!control('mesh').checked) return;
    const { camera, selection } = this;
    const frame = camera.frame();
    const density = Math.min(devicePixelRatio, 2);
    const counts = frame.map(([lo, hi]) => Math.max(Math.round((hi - lo) * density), 1));
    const edges = camera.axes.map((_, a) => /** @type {Pair} */ (frame[a].map((pixel) => camera.toIndex(pixel, a))));
    const steps = edges.map(([from, to], a) => (to - from) / counts[a]);
    const view = { selection, counts, start: edges.map(([from]) => from), steps, density };
    if (this.#meshAsked === JSON.stringify(view)) return;
    this.#meshAsked = JSON.stringify(view);
    this.#meshes.run(() => this.clerk().call('mesh', view).then(({ pixels, levels, hatched }) => {
      if (camera !== this.camera) return;
      this.#mesh = { image: imageOf(new ImageData(pixels, counts[0])), edges };
      showLegend(levels, hatched);
    }, this.report).then(() => this.update()));
  }

  #paint() {
    const { camera, subject, selection: { channels } } = this;
    const sheets = this.sheets.shown(camera);
    const named = subject.channelNames.length > 1 || subject.channelNames[0] !== '';
    paintPlot(this.canvas, {
      camera,
      sheets,
      shading: this.shading(),
      bound: subject.gridless ? 0 : boundOf(subject, channels[0]).absolute,
      valueName: named ? channelName(subject, channels[0]) : '',
      mesh: control('mesh').checked ? this.#mesh : undefined,
      mark: this.#marked || camera.axes.length === 1 ? this.#point : undefined,
      markValue: this.#markValue,
    });
    if (sheets.length > 0) this.#onPicture();
    const done = this.sheets.done();
    element('stage').ariaBusy = String(done < 1 || this.#meshes.busy);
    /** @type {HTMLProgressElement} */ (element('progress')).value = done;
    this.onpaint();
  }
}
