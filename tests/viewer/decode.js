// Reads a JSON list of [file, method, argument] from standard input, and prints a list of results.
// Typed arrays become the base 64 of their bytes, and a failure its status and message.
import { readFileSync } from 'node:fs';

import { ThbError, open } from '../../lib/bindings/wasm/node.js';

const results = [];
for (const [path, method, argument] of JSON.parse(readFileSync(0, 'utf8'))) {
  try {
    const file = await open(readFileSync(path));
    results.push(method === 'info' ? file.info : file[method](argument));
  } catch (error) {
    if (!(error instanceof ThbError)) throw error;
    results.push({ status: error.status, message: error.message });
  }
}
console.log(JSON.stringify(results, (_, value) =>
  (ArrayBuffer.isView(value) ? Buffer.from(value.buffer).toString('base64') : value)));
