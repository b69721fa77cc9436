#include "io/tiff/samples.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "io/image/tiff_directory.hpp"

namespace thb::io {
namespace {

// Sparse files, and codecs such as LERC and Zstandard, have no greatest ratio. These limits are far
// above real use, and still stop a small file from claiming gigabytes.
constexpr std::uint64_t kMaxOpenRatio = 1 << 15;
constexpr std::uint64_t kAlwaysPlausible = std::uint64_t{1} << 28;

// The least that `size` decoded bytes can take in the file.
std::uint64_t fewest_bytes(const TiffFile& file, std::uint64_t size, bool sparse) {
  switch (sparse ? 0 : file.field<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE)) {
    case COMPRESSION_NONE:
      return size;
    case COMPRESSION_PACKBITS:
      return size / 64;
    case COMPRESSION_DEFLATE:
    case COMPRESSION_ADOBE_DEFLATE:
      return size / kMaxDeflateRatio;
    case COMPRESSION_LZW:
      return size / 4096;
    default:
      return size <= kAlwaysPlausible ? 0 : size / kMaxOpenRatio;
  }
}

// A 24-bit float has 7 bits of exponent, with a bias of 63, and 16 of fraction.
constexpr std::uint32_t kFloat24Rebias = (127 - 63) << 23;
constexpr std::uint32_t kFloat24Infinity = 0x7f0000;
constexpr std::uint32_t kFloat24Normal = 0x010000;
constexpr float kFloat24Smallest = 0x1p-78F;
constexpr std::uint32_t kFloatInfinity = 0x7f800000;

std::uint32_t from_float24(std::uint32_t stored) {
  const std::uint32_t size = stored & 0x7fffff;
  const std::uint32_t sign = stored >> 23 << 31;
  if (size >= kFloat24Infinity) return sign | kFloatInfinity | size << 7;
  if (size >= kFloat24Normal) return sign | ((size << 7) + kFloat24Rebias);
  return sign | std::bit_cast<std::uint32_t>(static_cast<float>(size) * kFloat24Smallest);
}

// Right only for values that from_float24 can give.
std::uint32_t to_float24(std::uint32_t sample) {
  const std::uint32_t size = sample & 0x7fffffff;
  const std::uint32_t sign = sample >> 31 << 23;
  if (size >= kFloatInfinity) return sign | (size >> 7 & 0x7fffff);
  if (size >= from_float24(kFloat24Normal)) return sign | ((size - kFloat24Rebias) >> 7 & 0x7fffff);
  return sign | static_cast<std::uint32_t>(std::bit_cast<float>(size) / kFloat24Smallest);
}

std::uint64_t reversed24(std::uint64_t value) {
  return (value & 0xff) << 16 | (value & 0xff00) | (value >> 16 & 0xff);
}

// From the bits in the file to those of the type, and back.
std::uint64_t widened(std::uint64_t stored, const SampleCoding& coding) {
  if (coding.format == SAMPLEFORMAT_IEEEFP) {
    return coding.bits == 24 ? from_float24(stored) : stored;
  }
  if (coding.high_byte_first) stored = reversed24(stored);
  const std::uint64_t sign = std::uint64_t{coding.format == SAMPLEFORMAT_INT} << (coding.bits - 1);
  return (stored ^ sign) - sign;
}

std::uint64_t narrowed(std::uint64_t sample, const SampleCoding& coding) {
  if (coding.format == SAMPLEFORMAT_IEEEFP) return coding.bits == 24 ? to_float24(sample) : sample;
  return coding.high_byte_first ? reversed24(sample) : sample & UINT64_MAX >> (64 - coding.bits);
}

std::optional<Dtype> find_dtype(const SampleCoding& coding) {
  const int bits = coding.bits;
  if (coding.format == SAMPLEFORMAT_IEEEFP) {
    if (bits == 16 || bits == 64) return bits == 16 ? Dtype::f16 : Dtype::f64;
    if (bits == 24 || bits == 32) return Dtype::f32;
  } else if (bits >= 1 && (bits <= 32 || bits == 64)) {
    const std::size_t size = bits <= 8 ? 0 : bits <= 16 ? 1 : bits <= 32 ? 2 : 3;
    constexpr std::array kUnsigned = {Dtype::u8, Dtype::u16, Dtype::u32, Dtype::u64};
    constexpr std::array kSigned = {Dtype::i8, Dtype::i16, Dtype::i32, Dtype::i64};
    if (coding.format == SAMPLEFORMAT_UINT) return kUnsigned[size];
    if (coding.format == SAMPLEFORMAT_INT) return kSigned[size];
  }
  return {};
}

int sample_format_of(Dtype dtype) {
  if (is_float(dtype)) return SAMPLEFORMAT_IEEEFP;
  const bool is_signed =
      dtype == Dtype::i8 || dtype == Dtype::i16 || dtype == Dtype::i32 || dtype == Dtype::i64;
  return is_signed ? SAMPLEFORMAT_INT : SAMPLEFORMAT_UINT;
}

bool all_fit(const Array& array, const SampleCoding& coding) {
  const std::size_t size = size_of(array.dtype);
  for (std::size_t at = 0; at < array.data.size(); at += size) {
    std::uint64_t sample = 0;
    std::memcpy(&sample, &array.data[at], size);
    const std::uint64_t back = widened(narrowed(sample, coding), coding);
    if (std::memcmp(&back, &sample, size) != 0) return false;
  }
  return true;
}

}  // namespace

Page describe_page(const TiffFile& file) {
  Page page = {{file.field<std::uint32_t>(TIFFTAG_IMAGELENGTH),
                file.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH),
                file.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1)},
               {file.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1),
                file.field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT)},
               file.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK)};
  if (page.coding.format == SAMPLEFORMAT_VOID) page.coding.format = SAMPLEFORMAT_UINT;
  if (page.photometric == PHOTOMETRIC_YCBCR) {
    std::uint16_t across = 1;
    std::uint16_t down = 1;
    TIFFGetFieldDefaulted(file.get(), TIFFTAG_YCBCRSUBSAMPLING, &across, &down);
    if (file.field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG && !file.planar()) {
      TIFFSetField(file.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      page.photometric = PHOTOMETRIC_RGB;
    } else if (across != 1 || down != 1) {
      refuse("subsampled YCbCr is supported only in JPEG-compressed TIFF; convert it to RGB");
    }
  }
  if (page.photometric > PHOTOMETRIC_ITULAB || file.field<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1) {
    refuse("raw camera, LogLuv and depth-tiled TIFF are not supported; save it as plain pages");
  }
  return page;
}

Dtype dtype_of(const SampleCoding& coding) {
  if (const std::optional<Dtype> dtype = find_dtype(coding)) return *dtype;
  if (coding.format == SAMPLEFORMAT_COMPLEXINT || coding.format == SAMPLEFORMAT_COMPLEXIEEEFP) {
    refuse("complex samples are not supported; save their two parts as bands");
  }
  refuse("TIFF samples of " + std::to_string(coding.bits) + " bits in sample format " +
         std::to_string(coding.format) +
         " are not supported; use integers of 1 to 32 or 64 bits, or floats");
}

std::uint64_t check_chunks(const TiffFile& file, const Page& page, const ReadOptions& options) {
  TIFF* tiff = file.get();
  const bool tiled = TIFFIsTiled(tiff) != 0;
  const std::uint64_t stored = file.contents().size();
  const std::uint32_t chunks = tiled ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
  const std::size_t size = checked_size(Dtype::u8, page.shape.axes(), options);
  bool sparse = false;
  for (std::uint32_t chunk = 0; chunk < chunks; ++chunk) {
    int failed = 0;
    const std::uint64_t count = TIFFGetStrileByteCountWithErr(tiff, chunk, &failed);
    const std::uint64_t offset = TIFFGetStrileOffset(tiff, chunk);
    file.require(failed == 0);
    if (chunk > stored || count > stored || offset > stored - count) {
      refuse("the TIFF file is cut short, or its header is wrong");
    }
    sparse |= count == 0 && offset == 0;
  }
  // libtiff pads a table that is too short for the claimed size with such empty chunks.
  if (sparse) {
    const auto entries = directory_entries(file.contents(), TIFFCurrentDirOffset(tiff));
    if (std::max(count_of(entries, TIFFTAG_STRIPOFFSETS), count_of(entries, TIFFTAG_TILEOFFSETS)) <
        chunks) {
      refuse("the TIFF file lacks some of its strips or tiles");
    }
  }
  if (tiled) {
    const std::size_t tile_size = TIFFTileSize64(tiff);
    file.require(tile_size > 0);
    checked_size(Dtype::u8, {&tile_size, 1}, options);
    require_stored(fewest_bytes(file, tile_size, sparse), stored);
  }
  return fewest_bytes(file, size * page.coding.bits / 8, sparse);
}

void unpack_row(const std::uint8_t* row, const SampleCoding& coding, std::size_t count,
                std::uint8_t* out, std::size_t step) {
  const std::size_t bits = coding.bits;
  const std::size_t size = size_of(dtype_of(coding));
  if (bits == 8 * size && step == size) {
    std::memcpy(out, row, count * size);
    return;
  }
  for (std::size_t i = 0; i < count; ++i, out += step) {
    std::uint64_t sample = 0;
    if (bits % 8 == 0) {
      std::memcpy(&sample, row + i * (bits / 8), bits / 8);
    } else {
      for (std::size_t bit = i * bits; bit < (i + 1) * bits; ++bit) {
        sample = sample << 1 | (row[bit / 8] >> (7 - bit % 8) & 1);
      }
    }
    sample = widened(sample, coding);
    std::memcpy(out, &sample, size);
  }
}

void pack_row(const std::uint8_t* samples, std::size_t step, const SampleCoding& coding,
              std::size_t count, std::uint8_t* row) {
  const std::size_t bits = coding.bits;
  const std::size_t size = size_of(dtype_of(coding));
  if (bits == 8 * size && step == size) {
    std::memcpy(row, samples, count * size);
    return;
  }
  for (std::size_t i = 0; i < count; ++i, samples += step) {
    std::uint64_t sample = 0;
    std::memcpy(&sample, samples, size);
    sample = narrowed(sample, coding);
    if (bits % 8 == 0) {
      std::memcpy(row + i * (bits / 8), &sample, bits / 8);
    } else {
      for (std::size_t bit = (i + 1) * bits; bit-- > i * bits; sample >>= 1) {
        row[bit / 8] |= (sample & 1) << (7 - bit % 8);
      }
    }
  }
}

void read_page(const TiffFile& file, const Page& page, std::uint8_t* out) {
  TIFF* tiff = file.get();
  const auto [height, width, channels] = page.shape;
  const std::size_t size = size_of(dtype_of(page.coding));
  const bool tiled = TIFFIsTiled(tiff) != 0;
  const std::size_t together = file.planar() ? 1 : channels;
  const std::size_t across = tiled ? file.field<std::uint32_t>(TIFFTAG_TILEWIDTH) : width;
  const std::size_t down =
      file.field<std::uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, UINT32_MAX);
  const std::size_t row_size = (across * together * page.coding.bits + 7) / 8;
  const tmsize_t chunk_size = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
  file.require(across > 0 && down > 0 && chunk_size > 0);
  const std::unique_ptr<std::uint8_t, decltype(&std::free)> chunk(
      static_cast<std::uint8_t*>(std::calloc(chunk_size, 1)), std::free);
  if (!chunk) throw std::bad_alloc();

  std::uint32_t index = 0;
  for (std::size_t plane = 0; plane < channels; plane += together) {
    for (std::size_t top = 0; top < height; top += down) {
      for (std::size_t left = 0; left < width; left += across, ++index) {
        if (TIFFGetStrileByteCount(tiff, index) == 0 && TIFFGetStrileOffset(tiff, index) == 0) {
          continue;
        }
        const std::size_t rows = std::min(down, height - top);
        const tmsize_t got = (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(
            tiff, index, chunk.get(), chunk_size);
        file.require(got > 0 && static_cast<std::size_t>(got) >= rows * row_size);
        for (std::size_t y = 0; y < rows; ++y) {
          unpack_row(chunk.get() + y * row_size, page.coding,
                     std::min(across, width - left) * together,
                     out + (((top + y) * width + left) * channels + plane) * size,
                     channels / together * size);
        }
      }
    }
  }
}

SampleCoding coding_for(const Dataset& dataset) {
  const Array& array = dataset.array;
  const int format = sample_format_of(array.dtype);
  const int full = 8 * static_cast<int>(size_of(array.dtype));
  const bool boolean = array.dtype == Dtype::boolean;
  const int bits = boolean ? 1 : short_tag(dataset.metadata.tiff_tags, kBitsPerSample, full);
  const SampleCoding kept = {bits, format, bits == 24 && dataset.metadata.high_byte_first};
  const bool narrow = bits != full && (boolean || find_dtype(kept) == array.dtype);
  return narrow && all_fit(array, kept) ? kept : SampleCoding{full, format};
}

bool looks_high_byte_first(const Array& array) {
  constexpr std::uint64_t kValues = 1 << 24;
  const auto distance = [](std::uint64_t a, std::uint64_t b) {
    return std::min((a - b) % kValues, (b - a) % kValues);
  };
  const std::size_t step = 4 * (array.channels ? array.shape.back() : 1);
  std::uint64_t as_read = 0;
  std::uint64_t reversed = 0;
  for (std::size_t at = step; at < array.data.size(); at += 4) {
    const std::uint64_t sample = little_endian(array.data, at, 3);
    const std::uint64_t before = little_endian(array.data, at - step, 3);
    as_read += distance(sample, before);
    reversed += distance(reversed24(sample), reversed24(before));
  }
  return reversed <= as_read;
}

}  // namespace thb::io
