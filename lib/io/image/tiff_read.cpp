// Reading TIFF and GeoTIFF through libtiff: strips or tiles, any planes, and pages as a volume.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "base/view.hpp"
#include "io/image/image.hpp"
#include "io/image/tiff_file.hpp"
#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kMaxPages = 1 << 20;

// Sparse files, and codecs such as LERC and Zstandard, have no greatest ratio. These limits are far
// above real use, and still stop a small file from claiming gigabytes.
constexpr std::uint64_t kMaxOpenRatio = 1 << 15;
constexpr std::uint64_t kAlwaysPlausible = std::uint64_t{1} << 28;

// What all pages of a volume share.
struct Page {
  std::size_t height = 0;
  std::size_t width = 0;
  std::size_t channels = 1;
  int bits = 0;
  int format = 0;
  int photometric = 0;
  bool operator==(const Page&) const = default;
};

template <class T>
T field(TIFF* tiff, std::uint32_t tag, T otherwise = 0) {
  TIFFGetField(tiff, tag, &otherwise);
  return otherwise;
}

Page describe_page(TIFF* tiff) {
  Page page = {field<std::uint32_t>(tiff, TIFFTAG_IMAGELENGTH),
               field<std::uint32_t>(tiff, TIFFTAG_IMAGEWIDTH),
               field<std::uint16_t>(tiff, TIFFTAG_SAMPLESPERPIXEL, 1),
               field<std::uint16_t>(tiff, TIFFTAG_BITSPERSAMPLE, 1),
               field<std::uint16_t>(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT),
               field<std::uint16_t>(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK)};
  if (page.format == SAMPLEFORMAT_VOID) page.format = SAMPLEFORMAT_UINT;
  if (page.photometric == PHOTOMETRIC_YCBCR) {
    std::uint16_t across = 1;
    std::uint16_t down = 1;
    TIFFGetFieldDefaulted(tiff, TIFFTAG_YCBCRSUBSAMPLING, &across, &down);
    if (field<std::uint16_t>(tiff, TIFFTAG_COMPRESSION) == COMPRESSION_JPEG &&
        field<std::uint16_t>(tiff, TIFFTAG_PLANARCONFIG) != PLANARCONFIG_SEPARATE) {
      TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      page.photometric = PHOTOMETRIC_RGB;
    } else if (across != 1 || down != 1) {
      refuse("subsampled YCbCr is supported only in JPEG-compressed TIFF; convert it to RGB");
    }
  }
  if (page.photometric > PHOTOMETRIC_ITULAB || field<std::uint32_t>(tiff, TIFFTAG_IMAGEDEPTH) > 1) {
    refuse("raw camera, LogLuv and depth-tiled TIFF are not supported");
  }
  return page;
}

Dtype dtype_of(const Page& page) {
  const int bits = page.bits;
  if (page.format == SAMPLEFORMAT_UINT && bits >= 1 && bits <= 32) {
    return bits <= 8 ? Dtype::u8 : bits <= 16 ? Dtype::u16 : Dtype::u32;
  }
  if (page.format == SAMPLEFORMAT_INT && (bits == 8 || bits == 16 || bits == 32)) {
    return bits == 8 ? Dtype::i8 : bits == 16 ? Dtype::i16 : Dtype::i32;
  }
  if (page.format == SAMPLEFORMAT_IEEEFP && (bits == 16 || bits == 32 || bits == 64)) {
    return bits == 64 ? Dtype::f64 : Dtype::f32;
  }
  refuse("TIFF samples of " + std::to_string(bits) + " bits in sample format " +
         std::to_string(page.format) +
         " are not supported; use integers of up to 32 bits, or floats");
}

// The least that `size` decoded bytes can take in the file.
std::uint64_t fewest_bytes(TIFF* tiff, std::uint64_t size, bool sparse) {
  switch (sparse ? 0 : field<std::uint16_t>(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE)) {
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

// Returns the least that the page can take in the file.
std::uint64_t check_chunks(const TiffFile& file, const Page& page, const ReadOptions& options) {
  TIFF* tiff = file.get();
  const bool tiled = TIFFIsTiled(tiff) != 0;
  const std::uint64_t stored = file.contents().size();
  const std::uint32_t chunks = tiled ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
  const std::size_t size =
      checked_size(Dtype::u8, {{page.height, page.width, page.channels}}, options);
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
  if (sparse && !tiled && TIFFFindField(tiff, kGeoKeys, TIFF_ANY) == nullptr &&
      TIFFFindField(tiff, kGdalNodata, TIFF_ANY) == nullptr) {
    refuse("the TIFF file lacks some of its strips");
  }
  if (tiled) {
    const std::size_t tile_size = TIFFTileSize64(tiff);
    file.require(tile_size > 0);
    checked_size(Dtype::u8, {&tile_size, 1}, options);
    require_stored(fewest_bytes(tiff, tile_size, sparse), stored);
  }
  return fewest_bytes(tiff, size * page.bits / 8, sparse);
}

float from_half(std::uint16_t half) {
  const int exponent = half >> 10 & 31;
  const int fraction = half & 1023;
  const float size = exponent == 31 ? (fraction == 0 ? INFINITY : NAN)
                     : exponent == 0
                         ? std::ldexp(static_cast<float>(fraction), -24)
                         : std::ldexp(static_cast<float>(fraction + 1024), exponent - 25);
  return half >> 15 != 0 ? -size : size;
}

// Widens `count` samples to `size` bytes each, and puts them `step` bytes apart.
void unpack_row(const std::uint8_t* row, const Page& page, std::size_t count, std::size_t size,
                std::uint8_t* out, std::size_t step) {
  const std::size_t bits = page.bits;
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
    if (page.format == SAMPLEFORMAT_IEEEFP && bits == 16) {
      sample = std::bit_cast<std::uint32_t>(from_half(static_cast<std::uint16_t>(sample)));
    }
    std::memcpy(out, &sample, size);
  }
}

// Chunks that a sparse file leaves out are skipped.
void read_page(const TiffFile& file, const Page& page, std::size_t size, std::uint8_t* out) {
  TIFF* tiff = file.get();
  const bool tiled = TIFFIsTiled(tiff) != 0;
  const bool separate = field<std::uint16_t>(tiff, TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  const std::size_t together = separate ? 1 : page.channels;
  const std::size_t across = tiled ? field<std::uint32_t>(tiff, TIFFTAG_TILEWIDTH) : page.width;
  const std::size_t down =
      field<std::uint32_t>(tiff, tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, UINT32_MAX);
  const std::size_t row_size = (across * together * page.bits + 7) / 8;
  const tmsize_t chunk_size = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
  file.require(across > 0 && down > 0 && chunk_size > 0);
  const std::unique_ptr<std::uint8_t, decltype(&std::free)> chunk(
      static_cast<std::uint8_t*>(std::calloc(chunk_size, 1)), std::free);
  if (!chunk) throw std::bad_alloc();

  std::uint32_t index = 0;
  for (std::size_t plane = 0; plane < page.channels; plane += together) {
    for (std::size_t top = 0; top < page.height; top += down) {
      for (std::size_t left = 0; left < page.width; left += across, ++index) {
        if (TIFFGetStrileByteCount(tiff, index) == 0 && TIFFGetStrileOffset(tiff, index) == 0) {
          continue;
        }
        const std::size_t rows = std::min(down, page.height - top);
        const tmsize_t got = (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(
            tiff, index, chunk.get(), chunk_size);
        file.require(got > 0 && static_cast<std::size_t>(got) >= rows * row_size);
        for (std::size_t y = 0; y < rows; ++y) {
          unpack_row(chunk.get() + y * row_size, page,
                     std::min(across, page.width - left) * together, size,
                     out + (((top + y) * page.width + left) * page.channels + plane) * size,
                     separate ? page.channels * size : size);
        }
      }
    }
  }
}

void read_geo_tags(TIFF* tiff, Metadata& metadata) {
  for (const GeoField& geo : kGeoFields) {
    // libtiff makes up a field for each unknown tag, with a 32-bit count before the values.
    const TIFFField* found = TIFFFindField(tiff, geo.tag, geo.type);
    std::uint32_t count = 0;
    const std::uint8_t* values = nullptr;
    if (found == nullptr || TIFFFieldIsAnonymous(found) == 0 ||
        TIFFFindField(tiff, geo.tag, TIFF_ANY) != found ||
        TIFFGetField(tiff, geo.tag, &count, &values) == 0 || values == nullptr) {
      continue;
    }
    Bytes bytes(values, values + std::size_t{count} * TIFFDataWidth(geo.type));
    if (geo.type == TIFF_ASCII) bytes.erase(std::ranges::find(bytes, 0), bytes.end());
    metadata.tiff_tags[geo.tag] = std::move(bytes);
  }
}

void read_colour_tags(TIFF* tiff, const Page& page, Dtype dtype, Metadata& metadata) {
  std::uint32_t size = 0;
  const std::uint8_t* bytes = nullptr;
  if (TIFFGetField(tiff, TIFFTAG_ICCPROFILE, &size, &bytes) != 0) {
    metadata.icc_profile.assign(bytes, bytes + size);
  }
  if (page.photometric == PHOTOMETRIC_PALETTE) return;
  const Bytes photometric = {static_cast<std::uint8_t>(page.photometric), 0};
  if (photometric != usual_photometric(dtype, page.channels)) {
    metadata.tiff_tags[kPhotometric] = photometric;
  }
  std::uint16_t count = 0;
  if (TIFFGetField(tiff, TIFFTAG_EXTRASAMPLES, &count, &bytes) != 0 && count > 0) {
    const Bytes extra(bytes, bytes + 2 * std::size_t{count});
    if (extra != usual_extra_samples(page.photometric, page.channels)) {
      metadata.tiff_tags[kExtraSamples] = extra;
    }
  }
}

// The value of the no-data tag as a sample, if the type has such a value.
std::optional<double> read_nodata(const Metadata& metadata, Dtype dtype) {
  const auto tag = metadata.tiff_tags.find(kGdalNodata);
  if (tag == metadata.tiff_tags.end()) return {};
  const std::optional<double> value = parse_number(bare(as_text(tag->second)), '.');
  return value ? as_sample(*value, dtype) : value;
}

// Turns one page of indices into RGB.
void apply_palette(const TiffFile& file, const Page& page, ByteSpan indices, std::uint8_t* out) {
  std::array<const std::uint16_t*, 3> maps = {};
  file.require(TIFFGetField(file.get(), TIFFTAG_COLORMAP, &maps[0], &maps[1], &maps[2]) != 0);
  // Some writers leave 8-bit colours unscaled in the 16-bit map.
  const bool scaled = std::ranges::any_of(maps, [&](const std::uint16_t* map) {
    return *std::max_element(map, map + (1 << page.bits)) > 255;
  });
  for (const std::uint8_t index : indices) {
    for (const std::uint16_t* map : maps) *out++ = map[index] >> (scaled ? 8 : 0);
  }
}

// Black becomes 0, and samples of 1, 2 and 4 bits are scaled to 8, as in PNG.
void normalise_grey(const Page& page, bool invert, bool scale, Array& array) {
  if (!invert && !scale) return;
  const std::uint32_t top = UINT32_MAX >> (32 - page.bits);
  const std::size_t size = size_of(array.dtype);
  for (std::size_t i = 0; i < array.data.size() / size; ++i) {
    std::uint32_t sample = 0;
    std::memcpy(&sample, &array.data[i * size], size);
    if (invert && i % page.channels == 0) sample = top - sample;
    if (scale) sample *= 255 / top;
    std::memcpy(&array.data[i * size], &sample, size);
  }
}

// libtiff takes a page whose link to the next is cut off for the last one.
void require_whole_directory(const TiffFile& file) {
  const auto read = TIFFIsBigEndian(file.get()) != 0 ? big_endian : little_endian;
  const bool big = TIFFIsBigTIFF(file.get()) != 0;
  const std::uint64_t start = TIFFCurrentDirOffset(file.get());
  const std::uint64_t entries = read(file.contents(), start, big ? 8 : 2);
  read(file.contents(), start + (big ? 8 + 20 * entries : 2 + 12 * entries), big ? 8 : 4);
}

// Calls visit() on each page that is neither an overview nor a mask.
void for_each_page(const TiffFile& file, const std::function<void()>& visit) {
  for (std::size_t count = 0;; ++count) {
    if (count == kMaxPages) throw Error(Status::limit_exceeded, "the TIFF has over 2^20 pages");
    const auto type = field<std::uint32_t>(file.get(), TIFFTAG_SUBFILETYPE);
    if ((type & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0) visit();
    if (TIFFLastDirectory(file.get()) != 0) return require_whole_directory(file);
    file.require(TIFFReadDirectory(file.get()) != 0);
  }
}

// Checks every page before any memory is spent on samples.
std::pair<Page, std::size_t> survey_pages(ByteSpan bytes, const ReadOptions& options) {
  const TiffFile file(bytes, "rmO");
  Page first;
  std::size_t pages = 0;
  std::uint64_t needed = 0;
  for_each_page(file, [&] {
    const Page page = describe_page(file.get());
    dtype_of(page);
    if (pages++ == 0) first = page;
    if (page != first) {
      refuse("page " + std::to_string(pages) +
             " differs from page 1 in size or type, so the pages do not form a volume");
    }
    needed += check_chunks(file, page, options);
    require_stored(needed, bytes.size());
  });
  if (pages == 0) refuse("the TIFF file has no full-size image");
  return {first, pages};
}

}  // namespace

Dataset read_tiff(ByteSpan bytes, const ReadOptions& options) {
  const auto survey = survey_pages(bytes, options);
  const Page& page = survey.first;
  const std::size_t pages = survey.second;
  const Dtype dtype = dtype_of(page);
  const bool palette = page.photometric == PHOTOMETRIC_PALETTE;
  if (palette && (dtype != Dtype::u8 || page.channels != 1)) {
    refuse("TIFF palettes are supported only for one channel of up to 8 bits");
  }
  const ImageShape picture = {page.height, page.width, palette ? 3 : page.channels};
  std::vector<std::size_t> shape = picture.axes();
  if (pages > 1) shape.insert(shape.begin(), pages);
  const std::size_t page_size = checked_size(dtype, shape, options) / pages;
  if (page_size == 0) refuse("the image has no pixels");

  Dataset dataset{make_array(dtype, shape, picture.channels > 1)};
  Metadata& metadata = dataset.metadata;
  Bytes& data = dataset.array.data;
  const bool is_unsigned = page.format == SAMPLEFORMAT_UINT;
  int orientation = 1;
  std::size_t done = 0;
  const TiffFile file(bytes, "rmO");
  for_each_page(file, [&] {
    file.require(describe_page(file.get()) == page && done < pages);
    if (done == 0) {
      read_geo_tags(file.get(), metadata);
      // Georeferencing describes the pixels as they are stored.
      if (metadata.tiff_tags.empty()) {
        orientation = field<std::uint16_t>(file.get(), TIFFTAG_ORIENTATION);
      }
      read_colour_tags(file.get(), page, dtype, metadata);
      if (palette) metadata.tiff_tags.erase(kGdalNodata);  // It names an index, not a colour.
      dataset.nodata = read_nodata(metadata, dtype);
      if (dataset.nodata) {
        with_type(dtype, [&]<class T>(T) {
          std::fill_n(reinterpret_cast<T*>(data.data()), data.size() / sizeof(T),
                      static_cast<T>(*dataset.nodata));
        });
      }
    }
    Bytes indices(palette ? page_size / 3 : 0);
    std::uint8_t* out = &data[done++ * page_size];
    read_page(file, page, size_of(dtype), palette ? indices.data() : out);
    if (palette) apply_palette(file, page, indices, out);
  });
  if (dataset.nodata && !std::isfinite(*dataset.nodata)) dataset.nodata.reset();

  if (is_unsigned && !palette) {
    const bool invert = page.photometric == PHOTOMETRIC_MINISWHITE && !dataset.nodata;
    const bool scale = page.bits < 8 && 8 % page.bits == 0 && !dataset.nodata;
    normalise_grey(page, invert, scale, dataset.array);
    if (invert) metadata.tiff_tags[kPhotometric] = {PHOTOMETRIC_MINISBLACK, 0};
    if (invert && page.channels == 1) metadata.tiff_tags.erase(kPhotometric);
    if (!scale && page.bits != 8 * static_cast<int>(size_of(dtype))) {
      metadata.maxval = UINT32_MAX >> (32 - page.bits);
    }
  }
  make_upright(dataset.array, orientation);
  return dataset;
}

}  // namespace thb::io
