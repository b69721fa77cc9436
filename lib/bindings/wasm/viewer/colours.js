// From values to pixels.

/** Viridis and Magma are by Stéfan van der Walt and Nathaniel Smith, CC0. */
const STOPS = {
  grey: '000000 ffffff',
  inverted: 'ffffff 000000',
  viridis: '440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725',
  magma: '000004 1c1044 4f127b 812581 b5367a e55064 fb8761 fec287 fcfdbf',
  diverging: '14407c 4a8bc4 abcde6 f6f6f4 f3b89a d4604a 7c0f26',
};

/** @typedef {keyof typeof STOPS} MapName */

/**
 * @typedef {object} Shading
 * @property {MapName} map For one channel.
 * @property {import('./types').Pair} window
 * @property {Uint8Array | undefined} palette It takes the place of both.
 * @property {number} opaque The value of a fourth channel that hides what is behind.
 */

/** @param {string} text */
function parse(text) {
  return text.split(' ').map((colour) => [0, 2, 4].map((i) => parseInt(colour.slice(i, i + 2), 16)));
}

const LEVELS = parse('3f8cff 00c2b8 8bd12a f2c418 ff7a1f ff4d8d a56bff');

/** @param {number} level */
export function levelColour(level) {
  return LEVELS[level % LEVELS.length];
}

/**
 * A pixel of ImageData.
 * @param {ArrayLike<number>} colour
 * @param {number} alpha
 */
export function packed(colour, alpha) {
  return (colour[0] | colour[1] << 8 | colour[2] << 16 | alpha << 24) >>> 0;
}

/**
 * 256 pixels, from the low end.
 * @param {MapName} name
 */
export function colourTable(name) {
  const stops = parse(STOPS[name]);
  return new Uint32Array(256).map((_, i) => {
    const place = i / 255 * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    const colour = stops[below].map((part, c) => part + (stops[below + 1][c] - part) * (place - below));
    return packed(colour.map(Math.round), 255);
  });
}

/**
 * Missing values are left clear.
 * @param {import('./types').Sheet} sheet
 * @param {Shading} shading
 */
export function shade({ values, depth, counts }, { map, window: [lo, hi], palette, opaque }) {
  const image = new ImageData(counts[0], counts[1]);
  const { data } = image;
  const pixels = new Uint32Array(data.buffer);
  // Halves, as the window may be wider than the largest number.
  const gain = 255 / (hi / 2 - lo / 2);
  if (depth > 1) {
    for (let i = 0; i < pixels.length; ++i) {
      const first = i * depth;
      for (let c = 0; c < 3; ++c) data[4 * i + c] = (values[first + c] / 2 - lo / 2) * gain;
      const missing = Number.isNaN(values[first]) && Number.isNaN(values[first + 1]) && Number.isNaN(values[first + 2]);
      data[4 * i + 3] = missing ? 0 : depth > 3 ? 255 * values[first + 3] / opaque : 255;
    }
    return image;
  }
  const table = palette ? new Uint32Array(palette.buffer) : colourTable(map);
  for (let i = 0; i < pixels.length; ++i) {
    const place = palette ? values[i] : (values[i] / 2 - lo / 2) * gain + 0.5;
    if (!Number.isNaN(values[i])) pixels[i] = table[Math.min(Math.max(place, 0), table.length - 1) | 0];
  }
  return image;
}
