// Reads .thb files. Shapes and regions list the slowest axis first, as NumPy does. Points, domains
// and degrees list x first, and x is the fastest axis of a grid.

export type Dtype =
  'u8' | 'i8' | 'u16' | 'i16' | 'u32' | 'i32' | 'u64' | 'i64' | 'f16' | 'f32' | 'f64' | 'bool';

/** f16 comes as its bits, and bool as bytes. */
export type Samples =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array |
  BigUint64Array | BigInt64Array | Float32Array | Float64Array;

export type Status =
  'invalid-argument' | 'bad-data' | 'newer-format' | 'limit-exceeded' | 'out-of-memory' | 'internal';

/** Every failure. The message is one line that names the cause. */
export class ThbError extends Error {
  readonly status: Status;
}

export interface Info {
  formatVersion: number;
  /** Written by a fit, not by compression. */
  fitted: boolean;
  dtype: Dtype;
  /** Empty for a fit of a function or of points. */
  shape: number[];
  /** The last axis holds channels. */
  channels: boolean;
  degree: number[];
  target: 'lossless' | 'max-error' | 'rel-error' | 'psnr' | 'pointwise-error';
  targetValue: number;
  /** The absolute bound that holds for every sample. */
  maxError: number;
  reachedError: number;
  /** The bound of each channel, if they differ. */
  channelErrors: number[];
  rewritable: boolean;
  /** The end of a stream is missing. The shape counts the steps that are whole. */
  unfinished: boolean;
  nodata: number | null;
  /** Values that were taken for missing data, though not declared. */
  fills: number[];
  bytes: { all: number; mesh: number; spline: number; corrections: number; mask: number };
  metadata: Uint8Array;
}

export interface Level {
  dofs: number;
  elements: number;
  /** An estimate of the error that the spline leaves with the levels up to this one, or NaN. */
  rmsError: number;
}

export interface ReadOptions {
  /** The indices begin <= i < end of the first axes; the others are taken whole. */
  region?: [number, number][];
  /** Use the stored spline alone. No bound holds then. */
  smooth?: boolean;
  /** With `smooth`: only this many of its levels. */
  levels?: number;
  /** Give the whole steps of an unfinished stream, which is otherwise bad data. */
  partial?: boolean;
}

/** It holds a copy of the file, and its memory is collected with it. */
export interface ThbFile {
  readonly info: Info;
  /** The stored spline's, coarsest first. */
  levels(): Level[];
  /** Up to 1 GiB of samples in C order, with the bits that every other decoder gives. */
  read(options?: ReadOptions): { shape: number[]; data: Samples };
  /** The pieces of the .npy file that `thb decompress` writes. */
  npy(): Uint8Array[];
  /** The two ends of each of the function's dimensions. On a grid, sample i lies at i. */
  domain(): [number, number][];
  /**
   * With n points, d dimensions and c channels, `points` is [n][d], the values [n][c] and the
   * gradients [n][c][d]. Missing data gives NaN.
   */
  evaluate(points: ArrayLike<number>): { values: Float64Array; gradients: Float64Array };
}

/** Checks a file of up to 1 GiB and 2^31 samples. */
export function open(bytes: Uint8Array | ArrayBuffer): Promise<ThbFile>;
