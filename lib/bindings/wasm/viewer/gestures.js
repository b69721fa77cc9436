// The mouse, fingers and keys on the plot.
import { clamp } from './camera.js';

/** How far an arrow key moves, and how far a finger may move in a tap, in pixels. */
const [KEY_STRIDE, TAP] = [40, 8];
export const ZOOM_STEP = 1.5;

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [1, -1], ArrowDown: [1, 1] };
/** @type {Record<string, number>} */
const ZOOMS = { '+': ZOOM_STEP, '=': ZOOM_STEP, '-': 1 / ZOOM_STEP, '0': 0, 'Home': 0 };

/** @param {number[][]} points */
function middleOf(points) {
  return [0, 1].map((a) => points.reduce((sum, point) => sum + point[a], 0) / points.length);
}

/** @param {number[][]} points */
function spreadOf([one, other]) {
  return other ? Math.max(Math.hypot(one[0] - other[0], one[1] - other[1]), 1) : 1;
}

/** @param {HTMLCanvasElement} canvas @param {import('./viewer.js').Viewer} viewer */
export function followPointers(canvas, viewer) {
  /**
   * Those that are down, by their ids.
   * @type {Map<number, number[]>}
   */
  const down = new Map();
  let travelled = 0;
  const placeOf = (/** @type {MouseEvent} */ event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const point = (/** @type {MouseEvent} */ event, /** @type {boolean} */ marked) => {
    const place = placeOf(event);
    const { camera } = viewer;
    const inside = camera.frame().every(([lo, hi], a) => place[a] >= lo && place[a] <= hi);
    if (inside) viewer.pointAt(camera.axes.map((_, a) => camera.toIndex(place[a], a)), marked);
  };
  const transform = (/** @type {number[]} */ from, /** @type {number[]} */ to, /** @type {number} */ factor) => {
    viewer.camera.transform(from, to, factor);
    viewer.update();
  };

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = down.size > 0 ? Infinity : 0;
    down.set(event.pointerId, placeOf(event));
  };
  canvas.onpointermove = (event) => {
    if (!down.has(event.pointerId)) return point(event, false);
    const before = [...down.values()];
    const after = [...down.set(event.pointerId, placeOf(event)).values()];
    travelled += spreadOf([middleOf(before), middleOf(after)]);
    transform(middleOf(before), middleOf(after), spreadOf(after) / spreadOf(before));
  };
  canvas.onpointerup = (event) => {
    if (down.delete(event.pointerId) && travelled < TAP) point(event, true);
  };
  canvas.onpointercancel = (event) => down.delete(event.pointerId);
  canvas.ondblclick = (event) => transform(placeOf(event), placeOf(event), event.shiftKey ? 1 / 2 : 2);
  canvas.onwheel = (event) => {
    event.preventDefault();
    // A pinch on a touchpad arrives as small turns with the Control key.
    const turn = event.deltaY * (event.deltaMode === 0 ? 1 : 30) * (event.ctrlKey ? 5 : 1);
    transform(placeOf(event), placeOf(event), 2 ** clamp(-turn / 300, -1, 1));
  };
}

/**
 * The arrows move the mark, and the view follows it.
 * @param {import('./viewer.js').Viewer} viewer @param {number} a @param {number} sign @param {boolean} bySample
 */
function moveMark(viewer, a, sign, bySample) {
  const { camera } = viewer;
  if (a >= camera.axes.length) return;
  const mark = viewer.markInView().map((index) => (bySample ? Math.round(index) : index));
  mark[a] += sign * (a === 1 && camera.flipped ? -1 : 1) * (bySample ? 1 : KEY_STRIDE / camera.scale(a));
  camera.moveTo(mark);
  viewer.pointAt(mark, true);
}

/** @param {import('./viewer.js').Viewer} viewer @param {Record<string, () => void>} shortcuts By lower-case key. */
export function followKeys(viewer, shortcuts) {
  document.onkeydown = (event) => {
    const { key, target } = event;
    const typed = target instanceof Element && target.matches('select, [type=number]');
    if (typed || event.ctrlKey || event.altKey || event.metaKey) return;
    // Elsewhere, the keys that scroll go on scrolling.
    if (key.length > 1 && target !== viewer.canvas && target !== document.body) return;
    if (key in ARROWS) moveMark(viewer, ARROWS[key][0], ARROWS[key][1], event.shiftKey);
    else if (key in ZOOMS) viewer.zoomBy(ZOOMS[key]);
    else if (key.toLowerCase() in shortcuts) shortcuts[key.toLowerCase()]();
    else return;
    event.preventDefault();
  };
}
