// A worker holds one file, and answers the calls of remote.js in order.
import { compile, checkFileSize } from '../decoder.js';
import { OpenFile } from '../file.js';
import { Mesh } from './mesh.js';
import { Source } from './source.js';

/** @type {Source} */
let source;
/** @type {Mesh | undefined} */
let mesh;

const calls = {
  /** @param {string} decoder @param {Blob} file */
  async open(decoder, file) {
    checkFileSize(file.size);
    source = new Source(await OpenFile.of(...await Promise.all([compile(decoder), file.arrayBuffer()])));
    return source.subject;
  },
  /** @param {import('./types').Job} job */
  sheets: (job) => source.sheets(job),
  /** @param {import('./types').Pair} channels @param {number[]} point */
  read: (channels, point) => source.read(channels, point),
  /** @param {import('./types').MeshView} view */
  mesh: (view) => (mesh ??= new Mesh(source)).paint(view),
  levels: () => source.file.levels(),
  npy: () => new Blob(source.file.npy(), { type: 'application/octet-stream' }),
};

/** @typedef {typeof calls} Calls */

let previous = Promise.resolve();

self.onmessage = ({ data: { name, parameters } }) => {
  previous = previous
    .then(() => /** @type {Record<string, Function>} */ (calls)[name](...parameters))
    .then((result) => self.postMessage({ result }))
    .catch(({ message, status }) => self.postMessage({ error: { message, status } }));
};
