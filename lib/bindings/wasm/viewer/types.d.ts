// What the page and its workers tell each other. Places are indices: sample i lies at i, and its
// pixel reaches half a unit to each side. A fit without a grid gets indices of its own.
import type { Info } from '../thb';

export type Pair = [number, number];

export interface Axis {
  name: string;
  unit: string;
  length: number;
  /** Whether its positions are more than its indices. */
  placed: boolean;
  origin: number;
  step: number;
  /** Of each sample, if they are uneven. */
  positions: Float64Array;
  /** For dates, in seconds: from 1970 to position 0, or else NaN; and in one unit. */
  epoch: number;
  seconds: number;
  north: boolean;
}

export interface Subject {
  info: Info;
  /** x first, without those of length 1. */
  axes: Axis[];
  gridless: boolean;
  /** The sides of the boxes that are decoded together. */
  chunk: number[];
  /** One for each channel, which may be empty. */
  channelNames: string[];
  /** Of a table's columns: each bound, and whether it is a share of the value. */
  columnBounds: [number, boolean][];
  /** A stored step of 1 is this much. */
  scale: number;
  /** `top` is the value of full brightness, or 0 if the file has none. */
  picture: { rgb: boolean; alpha: boolean; inverted: boolean; top: number; classes: boolean };
  palette: Uint8Array;
}

export interface Selection {
  /** The axis across and, unless it is a signal, the one down. */
  plane: number[];
  /** An index for each axis. Those of the plane are 0. */
  at: number[];
  channels: Pair;
}

export interface Job {
  kind: 'preview' | 'samples' | 'function';
  selection: Selection;
  /** For each axis of the plane: the pixels begin <= i < end, and the distance between values. */
  box: Pair[];
  steps: number[];
}

/** Values on a regular grid in the plane, as [y][x][depth]. NaN is missing. */
export interface Sheet {
  values: Float32Array | Float64Array;
  /** The channels, or for a signal 2 if each cell has its least and its greatest sample. */
  depth: number;
  counts: number[];
  /** Where the first value lies. */
  first: number[];
  steps: number[];
  /** The edges of the part that it stands for. */
  edges: Pair[];
  /** Of the samples behind it. */
  range: Pair;
  kind: Job['kind'];
}

export interface Reading {
  /** For each axis. */
  positions: number[];
  /** For each selected channel. */
  values: number[];
  samples: number[];
  /** [channel][axis], by the axes' positions. */
  gradients: number[][];
}

/** A picture of the mesh in which pixel i has its edge at the index start + i * step. */
export interface MeshView {
  selection: Selection;
  counts: number[];
  start: number[];
  steps: number[];
  /** Its pixels to one of CSS. */
  density: number;
}
