// Reading FITS. CFITSIO finds the units of the file and unpacks tiled images. It gets only memory,
// and never a name, which it might take for a URL.
#include <thb/bytes.hpp>
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fitsio.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "io/fits/cards.hpp"

namespace thb::io {
namespace {

// Far above real use; it stops a small file from claiming gigabytes.
constexpr std::uint64_t kMaxTileRatio = 1 << 15;

void require_done(int status) {
  if (status == 0) return;
  if (status == MEMORY_ALLOCATION) throw std::bad_alloc();
  std::array<char, FLEN_STATUS> cause = {};
  fits_get_errstatus(status, cause.data());
  refuse(std::string("bad FITS: ") + cause.data());
}

// CFITSIO keeps pointers to `data` and `size`.
struct FitsFile {
  FitsFile() : owned(true) {
    int status = 0;
    require_done(fits_create_memfile(&handle, &data, &size, kFitsBlock, std::realloc, &status));
  }
  explicit FitsFile(ByteSpan file)
      : data(const_cast<std::uint8_t*>(file.data())), size(file.size()) {
    int status = 0;
    require_stored(kFitsBlock, size);
    require_done(fits_open_memfile(&handle, "memory", READONLY, &data, &size, 0, nullptr, &status));
  }
  FitsFile(const FitsFile&) = delete;
  FitsFile& operator=(const FitsFile&) = delete;
  ~FitsFile() {
    close();
    if (owned) std::free(data);
  }

  int close() {
    int status = 0;
    return handle != nullptr ? fits_close_file(std::exchange(handle, nullptr), &status) : 0;
  }

  fitsfile* handle = nullptr;
  void* data = nullptr;
  std::size_t size = 0;
  bool owned = false;
};

// A header and its data.
struct Unit {
  int number = 0;  // From 1.
  LONGLONG header = 0;
  LONGLONG data = 0;
  LONGLONG end = 0;
  int bitpix = 0;
  std::vector<std::size_t> shape = {};  // Empty unless it is an image with pixels.
  bool tiled = false;
};

Unit describe_unit(const FitsFile& file, int number, int type) {
  Unit unit{number};
  int status = 0;
  fits_get_hduaddrll(file.handle, &unit.header, &unit.data, &unit.end, &status);
  require_done(status);
  // Some programs leave out the padding of the last block.
  if (unit.end > unit.data) require_stored(unit.end - kFitsBlock + 1, file.size);
  if (type != IMAGE_HDU) return unit;
  std::array<LONGLONG, kMaxAxes> lengths = {};
  int rank = 0;
  fits_get_img_paramll(file.handle, kMaxAxes, &unit.bitpix, &rank, lengths.data(), &status);
  unit.tiled = fits_is_compressed_image(file.handle, &status) != 0;
  require_done(status);
  if (rank > std::ssize(lengths)) refuse("the image has over 32 axes");
  unit.shape.assign(lengths.rend() - rank, lengths.rend());
  if (std::ranges::count(unit.shape, 0) > 0) unit.shape.clear();
  return unit;
}

// The last may be followed by anything but the start of another.
std::vector<Unit> units_of(const FitsFile& file, ByteSpan bytes) {
  std::vector<Unit> units;
  do {
    int type = 0;
    int status = 0;
    const int number = static_cast<int>(units.size()) + 1;
    require_done(fits_movabs_hdu(file.handle, number, &type, &status));
    units.push_back(describe_unit(file, number, type));
    require_intact(units.back().end > units.back().header, "a FITS extension has a negative size");
  } while (has_magic(bytes, "XTENSION", units.back().end));
  return units;
}

// As funpack does.
Bytes with_image_unpacked(const FitsFile& file, std::span<const Unit> units, const Unit& image) {
  FitsFile plain;
  int status = 0;
  for (const Unit& unit : units) {
    fits_movabs_hdu(file.handle, unit.number, nullptr, &status);
    &unit == &image ? fits_img_decompress(file.handle, plain.handle, &status)
                    : fits_copy_hdu(file.handle, plain.handle, 0, &status);
  }
  require_done(status);
  require_done(plain.close());
  const auto* start = static_cast<const std::uint8_t*>(plain.data);
  return {start, start + plain.size};
}

// The linear part of the world coordinates. Where a projection or a rotation follows it, they are
// offsets from the reference pixel.
std::vector<GridAxis> axes_of(const Cards& cards, std::size_t rank) {
  const auto key = [](const char* name, std::size_t i) { return name + std::to_string(i + 1); };
  const bool has_cd = cards.has("CD1_1") || cards.has("CD1_2");
  std::vector<GridAxis> axes(rank);
  for (std::size_t j = 0; j < rank; ++j) {
    const auto element = [&](std::size_t i) {
      const std::string place = "_" + std::to_string(j + 1);
      return has_cd ? cards.number(key("CD", i) + place, 0)
                    : cards.number(key("CDELT", i), 1) *
                          cards.number(key("PC", i) + place, i == j ? 1 : 0);
    };
    double length = 0;
    for (std::size_t i = 0; i < rank; ++i) length = std::hypot(length, element(i));
    const std::string name = cards.text(key("CTYPE", j));
    const bool projected = name.size() >= 8 && name[4] == '-';
    const bool rotated =
        length != std::abs(element(j)) || (j < 2 && cards.number("CROTA2", 0) != 0);
    const double step = std::copysign(length, element(j));
    const double origin = (projected || rotated ? 0 : cards.number(key("CRVAL", j), 0)) +
                          (1 - cards.number(key("CRPIX", j), 0)) * step;
    const bool given = !name.empty() || has_cd || cards.has(key("CDELT", j));
    if (given && std::isnormal(step) && std::isfinite(origin)) {
      axes[j] = {name.empty() ? key("axis", j) : name, cards.text(key("CUNIT", j)), origin, step};
    }
  }
  return axes;
}

Dataset read_image(ByteSpan file, const Unit& image, const ReadOptions& options) {
  ByteReader in{file};
  const ByteSpan before = in.raw(image.header);
  const ByteSpan header = in.raw(image.data - image.header);
  const Cards cards(header);
  Scaling scaling = {cards.number("BSCALE", 1), cards.number("BZERO", 0)};
  require_intact(std::isnormal(scaling.scale) && std::isfinite(scaling.offset),
                 "BSCALE or BZERO is not a usable number");
  auto type = std::ranges::find_if(kPixelTypes, [&](const PixelType& candidate) {
    return candidate.bitpix == image.bitpix && scaling == Scaling{1, candidate.zero};
  });
  if (type == kPixelTypes.end())
    type = std::ranges::find(kPixelTypes, image.bitpix, &PixelType::bitpix);
  require_intact(type != kPixelTypes.end(), "BITPIX has no meaning");
  scaling.offset -= type->zero;
  const std::size_t size = checked_size(type->dtype, image.shape, options);
  require_stored(size, in.rest.size());

  const ByteSpan pixels = in.raw(size);
  Dataset dataset{{type->dtype, image.shape, false, {pixels.begin(), pixels.end()}}};
  flip_top_bits(dataset.array.data, *type);
  swap_bytes(dataset.array.data, size_of(type->dtype));
  if (cards.has("BLANK") && !is_float(type->dtype)) {
    dataset.nodata = as_sample(cards.number("BLANK", NAN) + type->zero, type->dtype);
  }
  const ByteSpan after = file.subspan(std::min<std::size_t>(image.end, file.size()));
  Metadata& metadata = dataset.metadata;
  metadata.before.assign(before.begin(), before.end());
  metadata.header.assign(header.begin(), header.end());
  metadata.after.assign(after.begin(), after.end());
  metadata.scaling = scaling;
  metadata.axes = axes_of(cards, image.shape.size());
  return dataset;
}

Dataset read_units(ByteSpan bytes, const ReadOptions& options, bool may_unpack) {
  const FitsFile file(bytes);
  const std::vector<Unit> units = units_of(file, bytes);
  const auto pixels = [](const Unit& unit) {
    return unit.shape.empty() ? 0 : sample_count(unit.shape);
  };
  const Unit& image = *std::ranges::max_element(units, {}, pixels);
  if (image.shape.empty()) refuse("the FITS file has no image; save a table of it as .csv");
  if (image.tiled) {
    require_intact(may_unpack, "its tiled image does not unpack");
    const std::array<std::size_t, 2> extent = {
        pixels(image), static_cast<std::size_t>(std::abs(image.bitpix)) / 8};
    require_stored(checked_size(Dtype::u8, extent, options) / kMaxTileRatio, bytes.size());
    Dataset dataset = read_units(with_image_unpacked(file, units, image), options, false);
    dataset.notes.emplace_back("not kept: the image's tile compression");
    return dataset;
  }

  Dataset dataset = read_image(bytes, image, options);
  int status = 0;
  int data_sum = 0;
  int unit_sum = 0;
  fits_movabs_hdu(file.handle, image.number, nullptr, &status);
  if (fits_verify_chksum(file.handle, &data_sum, &unit_sum, &status) == 0 &&
      std::min(data_sum, unit_sum) < 0) {
    dataset.notes.emplace_back(
        "the image does not match its checksum, so it was changed or damaged");
  }
  if (std::ranges::count_if(units, pixels) > 1) {
    dataset.notes.push_back("the array is the image of HDU " + std::to_string(image.number - 1) +
                            "; the other images are kept exactly");
  }
  return dataset;
}

}  // namespace

Dataset read_fits(ByteSpan file, const ReadOptions& options) {
  return read_units(file, options, true);
}

}  // namespace thb::io
