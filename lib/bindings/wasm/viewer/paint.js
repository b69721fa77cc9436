// Draws the plot and the colour scale.
import { colourTable, shade } from './colours.js';
import { axisTicks, axisTitle, hasDates, numberTicks } from './labels.js';

/** @typedef {import('./camera.js').Camera} Camera */
/** @typedef {import('./colours.js').Shading} Shading */
/** @typedef {import('./labels.js').Tick} Tick */
/** @typedef {import('./types').Pair} Pair */
/** @typedef {import('./types').Sheet} Sheet */
/** @typedef {CanvasRenderingContext2D} Context */

/**
 * @typedef {object} Scene
 * @property {Camera} camera
 * @property {Sheet[]} sheets
 * @property {Shading} shading
 * @property {number} bound The half width of a signal's band.
 * @property {string} valueName
 * @property {{image: HTMLCanvasElement, edges: Pair[]} | undefined} mesh
 * @property {number[] | undefined} mark An index for each axis of the plane.
 * @property {number} markValue
 */

/** In pixels. */
const [TICK, DOTS_FROM, CHECK] = [4, 8, 8];

/** @type {WeakMap<Sheet, {shading: string, image: HTMLCanvasElement}>} */
const images = new WeakMap();

/** @param {ImageData} pixels */
export function imageOf(pixels) {
  const image = Object.assign(document.createElement('canvas'), { width: pixels.width, height: pixels.height });
  image.getContext('2d')?.putImageData(pixels, 0, 0);
  return image;
}

/**
 * Clears a canvas, and gives it the pixels of CSS.
 * @param {HTMLCanvasElement} canvas
 */
function begin(canvas) {
  const context = /** @type {Context} */ (canvas.getContext('2d'));
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  context.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  context.font = `12px ${style.fontFamily}`;
  const colour = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`);
  return { context, colour };
}

/**
 * To the screen's own pixels, so that neighbours leave no seam.
 * @param {number} pixel
 */
function snap(pixel) {
  return Math.round(pixel * devicePixelRatio) / devicePixelRatio;
}

/** @param {number} value @param {Pair} window */
function shareOf(value, [lo, hi]) {
  return (value / 2 - lo / 2) / (hi / 2 - lo / 2);
}

/** @param {Pair[]} sides @returns {[number, number, number, number]} */
function rectangle([[left, right], [top, bottom]]) {
  return [left, top, right - left, bottom - top];
}

/** @param {Context} context @param {Pair[]} sides */
function clip(context, sides) {
  context.beginPath();
  context.rect(...rectangle(sides));
  context.clip();
}

/** @param {Camera} camera @param {Pair[]} edges @returns {Pair[]} */
function onScreen(camera, edges) {
  return camera.area.map((side, a) =>
    /** @type {Pair} */ (edges[a]?.map((index) => snap(camera.toPixel(index, a))) ?? side));
}

/**
 * @param {Context} context
 * @param {HTMLCanvasElement} image
 * @param {number[]} size What to take of it.
 * @param {Pair[]} sides
 */
function drawImage(context, image, [width, height], sides) {
  const [left, top, across, down] = rectangle(sides);
  context.save();
  context.transform(across, 0, 0, down, left, top);
  context.drawImage(image, 0, 0, width, height, 0, 0, 1, 1);
  context.restore();
}

/** @param {Context} context @param {Scene} scene @param {Sheet} sheet */
function drawPicture(context, { camera, shading }, sheet) {
  const key = JSON.stringify({ ...shading, palette: Boolean(shading.palette) });
  let made = images.get(sheet);
  if (made?.shading !== key) images.set(sheet, (made = { shading: key, image: imageOf(shade(sheet, shading)) }));
  context.imageSmoothingEnabled = sheet.kind !== 'samples' || sheet.steps.some((step, a) => step * camera.scale(a) < 2);
  const size = sheet.edges.map(([lo, hi], a) => (hi - lo) / sheet.steps[a]);
  drawImage(context, made.image, size, onScreen(camera, sheet.edges));
}

/**
 * The height on the screen of a signal's values, with some room around the window.
 * @param {Scene} scene
 */
function heights({ camera, shading: { window }, mesh }) {
  const [top, bottom] = camera.area[1];
  const room = (bottom - top) / 20;
  const [high, low] = [top + room, bottom - (mesh ? 4.5 * room : room)];
  return (/** @type {number} */ value) => Math.min(Math.max(low + (high - low) * shareOf(value, window), -1e6), 1e6);
}

/** @param {Context} context @param {Scene} scene @param {Sheet} sheet */
function drawCurve(context, scene, { values, depth, counts, first, steps }) {
  const { camera, bound } = scene;
  const height = heights(scene);
  const [start, gap] = [camera.toPixel(first[0], 0), steps[0] * camera.scale(0)];
  // Each stretch of measured values is outlined, forwards along its top and back along its bottom.
  const outline = (/** @type {number} */ widening) => {
    context.beginPath();
    for (let i = 0; i < counts[0]; ++i) {
      const begin = i;
      for (; i < counts[0] && !Number.isNaN(values[i * depth]); ++i) {
        if (i === begin) context.moveTo(start + i * gap - 0.01, height(values[i * depth] - widening));
        context.lineTo(start + i * gap, height(values[i * depth + depth - 1] + widening));
      }
      for (let j = i - 1; j >= begin; --j) context.lineTo(start + j * gap, height(values[j * depth] - widening));
    }
  };
  context.globalAlpha = 0.2;
  outline(bound);
  context.fill();
  context.globalAlpha = 1;
  outline(0);
  context.fill();
  context.stroke();
  if (camera.gridless || camera.scale(0) < DOTS_FROM || steps[0] > 1) return;
  for (let i = 0; i < counts[0]; ++i) {
    if (!Number.isInteger(first[0] + i * steps[0])) continue;
    context.beginPath();
    context.arc(start + i * gap, height(values[i * depth]), 2.5, 0, 2 * Math.PI);
    context.fill();
  }
}

/**
 * Those that would touch the one before are left out.
 * @param {Context} context
 * @param {Tick[]} ticks
 * @param {number} y
 */
function drawTicksAcross(context, ticks, y) {
  context.textAlign = 'center';
  context.textBaseline = 'top';
  let free = 0;
  for (const { at, text } of ticks.sort((a, b) => a.at - b.at)) {
    context.fillRect(Math.round(at) - 0.5, y, 1, TICK);
    const half = context.measureText(text).width / 2;
    const x = Math.min(Math.max(at, half), context.canvas.clientWidth - half);
    if (x - half < free) continue;
    context.fillText(text, x, y + TICK + 3);
    free = x + half + 8;
  }
}

/**
 * In pixels, across and down.
 * @param {Scene} scene
 */
function ticksOf(scene) {
  const { camera, shading } = scene;
  const frame = camera.frame();
  const ticks = camera.axes.map((axis, a) => {
    const most = Math.max((frame[a][1] - frame[a][0]) / (a > 0 ? 48 : hasDates(axis) ? 130 : 72), 2);
    return axisTicks(axis, camera.seen(a), most).map(({ at, text }) => ({ at: camera.toPixel(at, a), text }));
  });
  ticks[1] ??= numberTicks(shading.window, Math.max((frame[1][1] - frame[1][0]) / 56, 2))
    .map(({ at, text }) => ({ at: heights(scene)(at), text }));
  return ticks;
}

/** @param {Context} context @param {Scene} scene @param {Tick[][]} ticks */
function drawAxes(context, { camera, valueName }, [across, down]) {
  const [[left, right], [top, bottom]] = camera.frame();
  drawTicksAcross(context, across, bottom);
  context.fillText(axisTitle(camera.axes[0]), (left + right) / 2, bottom + 24, context.canvas.clientWidth - 80);
  context.textAlign = 'right';
  context.textBaseline = 'middle';
  for (const { at, text } of down) {
    context.fillRect(left - TICK, Math.round(at) - 0.5, TICK, 1);
    context.fillText(text, left - TICK - 3, at, left - 24);
  }
  const widest = Math.max(0, ...down.map(({ text }) => context.measureText(text).width));
  context.save();
  context.translate(Math.max(left - widest - 20, 9), (top + bottom) / 2);
  context.rotate(-Math.PI / 2);
  context.textAlign = 'center';
  context.fillText(camera.axes[1] ? axisTitle(camera.axes[1]) : valueName, 0, 0, context.canvas.clientHeight - 40);
  context.restore();
}

/** @param {Context} context @param {Scene} scene @param {number[]} mark */
function drawMark(context, scene, mark) {
  const { camera } = scene;
  const x = camera.toPixel(mark[0], 0);
  const y = mark.length > 1 ? camera.toPixel(mark[1], 1) : heights(scene)(scene.markValue);
  context.beginPath();
  context.arc(x, y, 6, 0, 2 * Math.PI);
  for (const [strokeStyle, lineWidth] of [['#000', 4], ['#fff', 2]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke();
  }
}

/**
 * Missing data shows this.
 * @param {Context} context
 * @param {string} one
 * @param {string} other
 */
function checks(context, one, other) {
  const image = imageOf(new ImageData(2 * CHECK, 2 * CHECK));
  const own = /** @type {Context} */ (image.getContext('2d'));
  for (let i = 0; i < 4; ++i) {
    own.fillStyle = i % 3 === 0 ? one : other;
    own.fillRect((i % 2) * CHECK, (i >> 1) * CHECK, CHECK, CHECK);
  }
  return /** @type {CanvasPattern} */ (context.createPattern(image, 'repeat'));
}

/** @param {HTMLCanvasElement} canvas @param {Scene} scene */
export function paintPlot(canvas, scene) {
  const { context, colour } = begin(canvas);
  const { camera, mesh, mark } = scene;
  const frame = camera.frame();
  const signal = camera.axes.length === 1;
  const ticks = ticksOf(scene);

  context.save();
  clip(context, frame);
  context.fillStyle = context.strokeStyle = colour('accent');
  Object.assign(context, { lineJoin: 'round', lineCap: 'round', lineWidth: 1.25 });
  for (const sheet of scene.sheets) {
    const sides = onScreen(camera, sheet.edges);
    context.save();
    context.clearRect(...rectangle(sides));
    if (signal) clip(context, sides);
    (signal ? drawCurve : drawPicture)(context, scene, sheet);
    context.restore();
  }
  if (mesh) drawImage(context, mesh.image, [mesh.image.width, mesh.image.height], onScreen(camera, mesh.edges));
  if (mark) drawMark(context, scene, mark);
  context.globalCompositeOperation = 'destination-over';
  context.fillStyle = colour('line');
  for (const { at } of signal ? ticks[1] : []) context.fillRect(0, Math.round(at) - 0.5, canvas.clientWidth, 1);
  context.fillStyle = signal ? colour('card') : checks(context, colour('card'), colour('line'));
  context.fillRect(...rectangle(frame));
  context.restore();

  context.fillStyle = colour('faint');
  drawAxes(context, scene, ticks);
}

/** @param {HTMLCanvasElement} canvas @param {Shading} shading */
export function paintScale(canvas, { map, window: [lo, hi] }) {
  const { context, colour } = begin(canvas);
  const [width, height] = [canvas.clientWidth, 12];
  context.drawImage(imageOf(new ImageData(new Uint8ClampedArray(colourTable(map).buffer), 256)), 0, 0, width, height);
  context.strokeStyle = colour('line');
  context.strokeRect(0.5, 0.5, width - 1, height - 1);
  context.fillStyle = colour('faint');
  const ticks = numberTicks([lo, hi], Math.max(width / 64, 2));
  drawTicksAcross(context, ticks.map(({ at, text }) => ({ at: shareOf(at, [lo, hi]) * width, text })), height);
}
