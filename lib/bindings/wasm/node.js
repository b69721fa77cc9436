// The module for Node. It runs the very WebAssembly that the page beside it holds.
import { readFile } from 'node:fs/promises';

import { compile } from './decoder.js';
import { OpenFile } from './file.js';

export { ThbError } from './decoder.js';

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;

/** @type {typeof import('./thb').open} */
export async function open(bytes) {
  compiled ??= readFile(new URL('viewer.html', import.meta.url), 'utf8')
    .then((page) => compile(page.split('id="decoder">')[1].split('<', 1)[0]));
  return OpenFile.of(await compiled, bytes);
}
