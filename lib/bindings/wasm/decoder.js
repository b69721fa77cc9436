// Calls into the WebAssembly. decoder/exports.cpp is the other side.

/** @typedef {import('./thb').Status} Status */

export const MAX_FILE_BYTES = 2 ** 30;

/** @type {Record<number, Status>} */
const STATUSES = { 1: 'invalid-argument', 2: 'bad-data', 3: 'newer-format', 4: 'limit-exceeded' };
const OUT_OF_MEMORY = -1;
const ENOSYS = 52;

export class ThbError extends Error {
  /** @param {Status} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.name = 'ThbError';
    this.status = status;
  }
}

function outOfMemory() {
  return new ThbError('out-of-memory', 'there is not enough memory');
}

/** @param {number} size */
export function checkFileSize(size) {
  if (size <= MAX_FILE_BYTES) return;
  throw new ThbError('limit-exceeded', `the file has ${size} bytes; the limit here is 1 GiB`);
}

/** @param {string} text */
export function fromBase64(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; ++i) bytes[i] = characters.charCodeAt(i);
  return bytes;
}

/** @param {string} packed The WebAssembly as the page holds it. */
export async function compile(packed) {
  const stream = new Blob([fromBase64(packed)]).stream().pipeThrough(new DecompressionStream('gzip'));
  return WebAssembly.compile(await new Response(stream).arrayBuffer());
}

const UTF8 = new TextDecoder();

/** What one call gave. */
export class Reply {
  /** @type {Map<string, Uint8Array[]>} */
  #runs = new Map();

  /** @param {string} name @param {Uint8Array} bytes */
  add(name, bytes) {
    if (!this.#runs.get(name)?.push(bytes)) this.#runs.set(name, [bytes]);
  }

  /** @param {string} name */
  bytes(name) {
    return this.#runs.get(name) ?? [];
  }

  /** @param {string} name */
  arrays(name) {
    return this.bytes(name).map((bytes) => new Float64Array(bytes.buffer));
  }

  /** @param {string} name */
  numbers(name) {
    return [...(this.arrays(name)[0] ?? [])];
  }

  /** @param {string} name */
  texts(name) {
    return this.bytes(name).map((bytes) => UTF8.decode(bytes));
  }
}

/** An instance of the WebAssembly, which holds one file. */
export class Decoder {
  /** @type {Record<string, any>} */
  #exports = {};
  #reply = new Reply();

  /** @param {WebAssembly.Module} module */
  static async of(module) {
    const decoder = new Decoder();
    const unsupported = () => ENOSYS;
    const imports = {
      env: { give: decoder.#give.bind(decoder), emscripten_notify_memory_growth() {} },
      // The C library gets no environment and no files, and traps after an exit.
      wasi_snapshot_preview1: Object.fromEntries(
        ['environ_get', 'environ_sizes_get', 'fd_close', 'proc_exit'].map((name) => [name, unsupported])),
    };
    decoder.#exports = (await WebAssembly.instantiate(module, imports)).exports;
    decoder.#exports._initialize();
    return decoder;
  }

  /**
   * @param {string} name
   * @param {Uint8Array | ArrayLike<number>} input A file, or the arguments.
   */
  call(name, input = []) {
    const bytes = input instanceof Uint8Array ? input : new Uint8Array(new Float64Array(input).buffer);
    const place = this.#exports.reserve(bytes.length) >>> 0;
    if (place === 0) throw outOfMemory();
    this.#memory(place).set(bytes);
    const reply = (this.#reply = new Reply());
    let status;
    try {
      status = this.#exports[name]();
    } catch (error) {
      throw error instanceof RangeError ? outOfMemory() : new ThbError('internal', String(error));
    } finally {
      this.#reply = new Reply();
    }
    if (status === OUT_OF_MEMORY) throw outOfMemory();
    if (status !== 0) throw new ThbError(STATUSES[status] ?? 'internal', reply.texts('error')[0]);
    return reply;
  }

  /**
   * Addresses from 2 GiB on arrive as negative numbers.
   * @param {number} address
   */
  #memory(address) {
    return new Uint8Array(this.#exports.memory.buffer, address >>> 0);
  }

  /** @param {number} name @param {number} address @param {number} size */
  #give(name, address, size) {
    const text = this.#memory(name);
    this.#reply.add(UTF8.decode(text.subarray(0, text.indexOf(0))), this.#memory(address).slice(0, size));
  }
}
