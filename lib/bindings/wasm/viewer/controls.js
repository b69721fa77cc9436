// Sets the controls up for a file, and ties them to its viewer.
import { control, element, make, setOptions, showControl } from './dom.js';
import { showFacts } from './facts.js';
import { ZOOM_STEP, followKeys, followPointers } from './gestures.js';
import { channelName, formatPosition, formatTo, positionAt } from './labels.js';
import { paintScale } from './paint.js';

/** @typedef {import('./types').Pair} Pair */
/** @typedef {import('./viewer.js').Viewer} Viewer */

const MAPS = [['grey', 'Grey'], ['inverted', 'Grey, inverted'], ['viridis', 'Viridis'], ['magma', 'Magma'],
  ['diverging', 'Blue to red']];

/** @param {import('./types').Subject} subject */
function fillLists(subject) {
  const { axes, channelNames, picture, palette, info } = subject;
  const channels = channelNames.map((_, c) => [`${c},${c + 1}`, channelName(subject, c)]);
  if (axes.length > 1 && channels.length >= 3) {
    const colour = [picture.rgb && picture.alpha ? '0,4' : '0,3', picture.rgb ? 'Colour' : 'First three as colour'];
    // Three channels of measurements are seldom colours.
    channels.splice(picture.rgb && picture.top > 0 ? 0 : channels.length, 0, colour);
  }
  setOptions('channel', channels);
  const planes = axes.length === 1 ? [[0]] : axes.length === 2 ? [[0, 1]] : [[0, 1], [0, 2], [1, 2]];
  setOptions('plane', planes.map((plane) => [String(plane), plane.map((d) => axes[d].name).join(' and ')]));
  setOptions('map', [...(palette.length > 0 ? [['palette', 'The file’s palette']] : []), ...MAPS]);
  const shades = ['u8', 'u16', 'bool'].includes(info.dtype) || (info.dtype === 'i16' && !axes[1]?.north);
  if (palette.length === 0) control('map').value = picture.inverted ? 'inverted' : shades ? 'grey' : 'viridis';
}

/**
 * One for each axis. Those of the plane are hidden.
 * @param {Viewer} viewer
 * @param {() => void} select
 */
function makeSliders(viewer, select) {
  const sliders = viewer.subject.axes.map((axis, d) => {
    const input = make('input', { type: 'range', min: '0', max: String(axis.length - 1), value: String(viewer.at[d]) });
    const output = make('output', {});
    const show = () => {
      const index = (viewer.at[d] = input.valueAsNumber);
      const place = formatPosition(axis, positionAt(axis, index), axis.step / 100);
      output.value = viewer.subject.gridless ? place : axis.placed ? `${place} [${index}]` : `${index} of ${input.max}`;
      input.ariaValueText = output.value;
    };
    input.oninput = () => {
      show();
      select();
    };
    show();
    return { input, label: make('label', { className: 'slider' }, make('span', {}, axis.name), input, output) };
  });
  element('slices').replaceChildren(...sliders.map(({ label }) => label));
  return sliders;
}

/**
 * Each end of the window has a number and a slider.
 * @param {Viewer} viewer
 */
function tieWindow(viewer) {
  const ends = ['low', 'high'].map((end) => ({ number: control(end), slider: control(`${end}-slider`) }));
  ends.forEach(({ number, slider }, i) => {
    const set = (/** @type {number} */ value) => {
      const window = /** @type {Pair} */ ([...viewer.shading().window]);
      window[i] = value;
      viewer.setWindow(window);
    };
    number.onchange = () => set(number.valueAsNumber);
    slider.oninput = () => {
      const [lo, hi] = viewer.fullWindow();
      set(lo * (1 - slider.valueAsNumber) + hi * slider.valueAsNumber);
    };
  });
  control('fit-window').onclick = () => viewer.fitWindow();
  control('full-window').onclick = () => viewer.setWindow(undefined);

  return () => {
    const shading = viewer.shading();
    const [lo, hi] = viewer.fullWindow();
    ends.forEach(({ number, slider }, i) => {
      const text = formatTo(shading.window[i], (shading.window[1] - shading.window[0]) / 1000).replaceAll('−', '-');
      if (document.activeElement !== number || !document.hasFocus()) number.value = text;
      slider.value = String((shading.window[i] - lo) / (hi - lo));
    });
    element('window').hidden = Boolean(shading.palette);
    element('scale').hidden = Boolean(shading.palette) || viewer.camera.axes.length === 1;
    if (!element('scale').hidden) paintScale(/** @type {HTMLCanvasElement} */ (element('scale')), shading);
  };
}

/** @param {Viewer} viewer */
export function connect(viewer) {
  const { subject } = viewer;
  const picture = subject.axes.length > 1;
  const select = () => {
    const [plane, channels] = ['plane', 'channel'].map((id) => control(id).value.split(',').map(Number));
    sliders.forEach(({ label }, d) => (label.hidden = plane.includes(d)));
    showControl('map', picture && channels[1] - channels[0] === 1);
    showFacts(subject, /** @type {Pair} */ (channels));
    viewer.select(plane, /** @type {Pair} */ (channels));
  };
  fillLists(subject);
  const sliders = makeSliders(viewer, select);
  control('plane').onchange = control('channel').onchange = select;

  // The mesh of a stack stands for none of its volumes.
  const offered = { mesh: subject.axes.length <= 3, smooth: !subject.gridless && !subject.picture.classes,
    flip: picture };
  for (const [id, shown] of Object.entries(offered)) {
    showControl(id, shown);
    control(id).checked = id === 'smooth' && shown;
    control(id).onchange = () => viewer.update();
  }
  control('map').onchange = () => viewer.update();
  control('zoom-in').onclick = () => viewer.zoomBy(ZOOM_STEP);
  control('zoom-out').onclick = () => viewer.zoomBy(1 / ZOOM_STEP);
  control('zoom-fit').onclick = () => viewer.zoomBy(0);

  const showWindow = tieWindow(viewer);
  viewer.onpaint = () => {
    showWindow();
    element('legend').hidden = !control('mesh').checked;
    const { zoom } = viewer.camera;
    control('zoom-fit').textContent = zoom > 1 ? `${zoom.toFixed(zoom < 10 ? 1 : 0)}×` : 'Fit';
  };

  const slide = (/** @type {number} */ steps) => {
    const input = sliders.find(({ label }) => !label.hidden)?.input;
    input?.stepUp(steps);
    input?.dispatchEvent(new Event('input'));
  };
  const toggle = (/** @type {keyof typeof offered} */ id) => offered[id] && control(id).click();
  followPointers(viewer.canvas, viewer);
  followKeys(viewer, {
    pageup: () => slide(-1),
    pagedown: () => slide(1),
    a: () => viewer.fitWindow(),
    m: () => toggle('mesh'),
    s: () => toggle('smooth'),
    c: () => {
      const list = /** @type {HTMLSelectElement} */ (element('channel'));
      list.selectedIndex = (list.selectedIndex + 1) % list.length;
      select();
    },
  });
  select();
}
