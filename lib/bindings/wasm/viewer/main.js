// Opens the file that the page holds, or one that is chosen or dropped.
import { ThbError, fromBase64 } from '../decoder.js';
import { connect } from './controls.js';
import { control, element, make } from './dom.js';
import { showBytes, showFacts, showLevels } from './facts.js';
import { formatNumber } from './labels.js';
import { Remote } from './remote.js';
import { Viewer } from './viewer.js';

/** @type {{close(): void}[]} */
let parts = [];

/** @param {'empty' | 'opening' | 'failed' | 'plain' | 'shown'} state @param {string} title @param {string} text */
function setState(state, title = '', text = '') {
  document.body.dataset.state = state;
  element('message-title').textContent = title;
  element('message-text').textContent = text;
}

/** @param {Error} error */
function explain(error) {
  const cause = `${error.message.charAt(0).toUpperCase()}${error.message.slice(1)}.`;
  const status = error instanceof ThbError ? error.status : 'internal';
  if (status === 'newer-format') return `${cause} Open it with the viewer of a later release of thb.`;
  if (status === 'limit-exceeded' || status === 'out-of-memory') return `${cause} The thb command has higher limits.`;
  return cause;
}

/**
 * For failures after the file has opened.
 * @param {Error} error
 */
function report(error) {
  element('warning').textContent = explain(error);
}

/** @param {() => Remote} clerk @param {string} name */
async function save(clerk, name) {
  const button = control('save');
  button.disabled = true;
  await clerk().call('npy').then((blob) => {
    const link = make('a', { href: URL.createObjectURL(blob), download: `${name.replace(/\.thb$/i, '')}.npy` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }, report);
  button.disabled = false;
}

/** @param {Blob} file @param {string} name */
async function show(file, name) {
  for (const part of parts) part.close();
  parts = [];
  document.onkeydown = null;
  document.title = element('name').textContent = name;
  element('summary').textContent = element('warning').textContent = '';
  setState('opening', 'Opening…');

  const start = () => {
    const remote = new Remote(file);
    parts.push(remote);
    return remote;
  };
  const painter = start();
  /** @type {Remote | undefined} */
  let second;
  const clerk = () => (second ??= start());
  const subject = await painter.subject;

  showFacts(subject, [0, 1]);
  showBytes(subject.info);
  showLevels([], 1);
  Object.assign(control('save'), { hidden: subject.gridless, disabled: false, onclick: () => save(clerk, name) });
  if (subject.info.unfinished) {
    element('warning').textContent = 'The end of this stream is missing: it is still being written, or was cut short.';
  }
  if (subject.info.shape.includes(0)) return setState('plain', 'The array is empty');
  if (subject.axes.length === 0) {
    const { samples } = await painter.call('read', [0, subject.channelNames.length], []);
    return setState('plain', 'The array has one place', samples.map((value) => formatNumber(value, 10)).join(', '));
  }

  setState('shown');
  const viewer = new Viewer(subject, painter, clerk, report);
  parts.push(viewer);
  connect(viewer);
  viewer.canvas.focus({ preventScroll: true, ...{ focusVisible: false } });
  await viewer.firstPicture;
  clerk().call('levels').then((levels) => showLevels(levels, subject.scale), report);
}

/** @param {Blob} file @param {string} name */
function open(file, name) {
  show(file, name).catch((error) => setState('failed', 'This file cannot be shown', explain(error)));
}

const picker = control('picker');
control('open').onclick = control('choose').onclick = () => picker.click();
picker.onchange = () => {
  const file = picker.files?.[0];
  if (file) open(file, file.name);
  picker.value = '';
};
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add('dropping');
};
document.ondragleave = () => document.body.classList.remove('dropping');
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove('dropping');
  const file = event.dataTransfer?.files[0];
  if (file) open(file, file.name);
};

// `thb plot` adds the file's name and then its bytes, each piece in base 64.
const held = [...document.querySelectorAll('script.held')];
if (held.length > 0) {
  try {
    const [name, ...pieces] = held.map((piece) => fromBase64(piece.textContent ?? ''));
    open(new Blob(pieces), new TextDecoder().decode(name));
  } catch (error) {
    setState('failed', 'This page is damaged', 'The file inside it was changed on the way.');
  }
  for (const piece of held) piece.remove();
} else {
  setState('empty', 'Drop a .thb file here', 'It is decoded in this page, and nothing is sent anywhere.');
}
