// An open file. thb.d.ts has the contract.
import { Decoder, checkFileSize } from './decoder.js';

/** @typedef {import('./thb').Dtype} Dtype */
/** @typedef {import('./thb').ThbFile} ThbFile */

/** Each type's array, and its name in NumPy. */
const TYPES = /** @type {const} */ ({
  u8: [Uint8Array, '|u1'],
  i8: [Int8Array, '|i1'],
  u16: [Uint16Array, '<u2'],
  i16: [Int16Array, '<i2'],
  u32: [Uint32Array, '<u4'],
  i32: [Int32Array, '<i4'],
  u64: [BigUint64Array, '<u8'],
  i64: [BigInt64Array, '<i8'],
  f16: [Uint16Array, '<f2'],
  f32: [Float32Array, '<f4'],
  f64: [Float64Array, '<f8'],
  bool: [Uint8Array, '|b1'],
});

const TARGETS = /** @type {const} */ (['lossless', 'max-error', 'rel-error', 'psnr', 'pointwise-error']);

/** @param {Dtype} dtype */
export function sizeOf(dtype) {
  return TYPES[dtype][0].BYTES_PER_ELEMENT;
}

/** @param {Dtype} dtype @param {number[]} shape */
function npyHeader(dtype, shape) {
  const start = [0x93, ...new TextEncoder().encode('NUMPY'), 1, 0];
  const lengths = shape.join(', ') + (shape.length === 1 ? ',' : '');
  const fields = `{'descr': '${TYPES[dtype][1]}', 'fortran_order': False, 'shape': (${lengths}), }`;
  const before = start.length + 2;
  const size = Math.ceil((before + fields.length + 1) / 64) * 64 - before;
  const text = new TextEncoder().encode(`${fields.padEnd(size - 1)}\n`);
  return Uint8Array.of(...start, size % 256, size >> 8, ...text);
}

/** @implements {ThbFile} */
export class OpenFile {
  /** @param {WebAssembly.Module} module @param {Uint8Array | ArrayBuffer} bytes */
  static async of(module, bytes) {
    checkFileSize(bytes.byteLength);
    return new OpenFile(await Decoder.of(module), bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes));
  }

  /** @param {Decoder} decoder @param {Uint8Array} bytes */
  constructor(decoder, bytes) {
    this.decoder = decoder;
    const reply = decoder.call('open_file', bytes);
    const [formatVersion, fitted, channels, target, targetValue, maxError, reachedError, rewritable, unfinished] =
      reply.numbers('header');
    const [mesh, spline, corrections, mask] = reply.numbers('bytes');
    /** @type {import('./thb').Info} */
    this.info = {
      formatVersion,
      fitted: fitted !== 0,
      dtype: /** @type {Dtype} */ (reply.texts('dtype')[0]),
      shape: reply.numbers('shape'),
      channels: channels !== 0,
      degree: reply.numbers('degree'),
      target: TARGETS[target],
      targetValue,
      maxError,
      reachedError,
      channelErrors: reply.numbers('channelErrors'),
      rewritable: rewritable !== 0,
      unfinished: unfinished !== 0,
      nodata: reply.numbers('nodata')[0] ?? null,
      fills: reply.numbers('fills'),
      bytes: { all: bytes.length, mesh, spline, corrections, mask },
      metadata: reply.bytes('metadata')[0],
    };
  }

  levels() {
    return this.decoder.call('levels').arrays('level')
      .map(([dofs, elements, rmsError]) => ({ dofs, elements, rmsError }));
  }

  /** @param {import('./thb').ReadOptions} options */
  read({ region = [], smooth = false, levels = 0, partial = false } = {}) {
    const reply = this.decoder.call('read_region', [Number(partial), Number(smooth), levels, ...region.flat()]);
    return { shape: reply.numbers('shape'), data: new TYPES[this.info.dtype][0](reply.bytes('data')[0].buffer) };
  }

  npy() {
    const reply = this.decoder.call('restore');
    const dtype = /** @type {Dtype} */ (reply.texts('dtype')[0] ?? this.info.dtype);
    return [npyHeader(dtype, this.info.shape), ...reply.bytes('data')];
  }

  domain() {
    return this.decoder.call('domain').arrays('side')
      .map(([lo, hi]) => /** @type {[number, number]} */ ([lo, hi]));
  }

  /** @param {ArrayLike<number>} points */
  evaluate(points) {
    const reply = this.decoder.call('evaluate', new Float64Array(points));
    return { values: reply.arrays('values')[0], gradients: reply.arrays('gradients')[0] };
  }
}
