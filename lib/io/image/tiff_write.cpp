// Writing TIFF and GeoTIFF through libtiff: deflated strips, with a page for each slice.
#include <algorithm>

#include "base/view.hpp"
#include "io/image/image.hpp"
#include "io/image/tiff_file.hpp"
#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kStripBytes = 1 << 18;

// Past this, the file might not fit the 32-bit offsets of classic TIFF.
constexpr std::size_t kBigTiffBytes = 0xf0000000;

void set_geo_tags(const TiffFile& file, const Dataset& dataset) {
  std::map<std::uint32_t, Bytes> tags = dataset.metadata.tiff_tags;
  if (dataset.nodata && !tags.contains(kGdalNodata)) {
    const std::string text = format_number(*dataset.nodata);
    tags[kGdalNodata].assign(text.begin(), text.end());
  }
  for (const GeoField& geo : kGeoFields) {
    if (!tags.contains(geo.tag)) continue;
    Bytes& values = tags[geo.tag];
    if (geo.type == TIFF_ASCII) values.push_back(0);
    const auto count = static_cast<std::uint32_t>(values.size() / TIFFDataWidth(geo.type));
    if (count == 0) continue;
    static char name[] = "GeoTIFF";  // libtiff keeps the pointer, and never writes through it.
    const TIFFFieldInfo field = {
        geo.tag, TIFF_VARIABLE2, TIFF_VARIABLE2, geo.type, FIELD_CUSTOM, 1, 1, name};
    TIFFMergeFieldInfo(file.get(), &field, 1);
    file.require(TIFFSetField(file.get(), geo.tag, count, values.data()) != 0);
  }
}

void set_colour_tags(const TiffFile& file, const Dataset& dataset, std::size_t channels) {
  const auto kept_or = [&](TiffTag tag, const Bytes& usual) {
    const auto found = dataset.metadata.tiff_tags.find(tag);
    return found != dataset.metadata.tiff_tags.end() ? found->second : usual;
  };
  const auto photometric = static_cast<int>(
      little_endian(kept_or(kPhotometric, usual_photometric(dataset.array.dtype, channels)), 0, 2));
  TIFFSetField(file.get(), TIFFTAG_PHOTOMETRIC, photometric);
  if (photometric == PHOTOMETRIC_YCBCR) TIFFSetField(file.get(), TIFFTAG_YCBCRSUBSAMPLING, 1, 1);
  Bytes extra = kept_or(kExtraSamples, usual_extra_samples(photometric, channels));
  if (const auto count = static_cast<int>(std::min(extra.size() / 2, channels)); count > 0) {
    file.require(TIFFSetField(file.get(), TIFFTAG_EXTRASAMPLES, count, extra.data()) != 0);
  }
  if (const Bytes& profile = dataset.metadata.icc_profile; !profile.empty()) {
    TIFFSetField(file.get(), TIFFTAG_ICCPROFILE, static_cast<std::uint32_t>(profile.size()),
                 profile.data());
  }
}

void write_page(const TiffFile& file, const Dataset& dataset, const ImageShape& shape,
                ByteSpan samples) {
  TIFF* tiff = file.get();
  const Dtype dtype = dataset.array.dtype;
  const bool is_signed =
      dtype == Dtype::i8 || dtype == Dtype::i16 || dtype == Dtype::i32 || dtype == Dtype::i64;
  const std::size_t row_size = samples.size() / shape.height;
  const std::size_t rows = std::clamp<std::size_t>(kStripBytes / row_size, 1, shape.height);
  const auto set = [&](std::uint32_t tag, std::size_t value) {
    file.require(TIFFSetField(tiff, tag, static_cast<std::uint32_t>(value)) != 0);
  };
  set(TIFFTAG_IMAGEWIDTH, shape.width);
  set(TIFFTAG_IMAGELENGTH, shape.height);
  set(TIFFTAG_SAMPLESPERPIXEL, shape.channels);
  set(TIFFTAG_BITSPERSAMPLE, 8 * size_of(dtype));
  set(TIFFTAG_SAMPLEFORMAT, is_float(dtype) ? SAMPLEFORMAT_IEEEFP
                            : is_signed     ? SAMPLEFORMAT_INT
                                            : SAMPLEFORMAT_UINT);
  set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  set(TIFFTAG_ROWSPERSTRIP, rows);
  set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  set(TIFFTAG_ZIPQUALITY, 1);
  set_colour_tags(file, dataset, shape.channels);

  Bytes strip;  // libtiff may change the bytes that it is given.
  for (std::size_t top = 0; top < shape.height; top += rows) {
    const ByteSpan part =
        samples.subspan(top * row_size, std::min(rows, shape.height - top) * row_size);
    strip.assign(part.begin(), part.end());
    file.require(TIFFWriteEncodedStrip(tiff, top / rows, strip.data(),
                                       static_cast<tmsize_t>(strip.size())) >= 0);
  }
  file.require(TIFFWriteDirectory(tiff) != 0);
}

}  // namespace

void write_tiff(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  const auto [axes, channels] = split_channels(array, 3);
  if (axes.size() < 2 || axes.size() > 3 || array.data.empty() || channels > UINT16_MAX ||
      std::ranges::max(axes) > UINT32_MAX) {
    refuse_output(array, "TIFF holds a picture, or a volume as pages");
  }
  const ImageShape shape = {axes[axes.size() - 2], axes.back(), channels};
  const std::size_t page_size = array.data.size() / (axes.size() == 3 ? axes[0] : 1);

  const TiffFile file({}, array.data.size() > kBigTiffBytes ? "w8" : "w");
  set_geo_tags(file, dataset);
  for (std::size_t at = 0; at < array.data.size(); at += page_size) {
    write_page(file, dataset, shape, ByteSpan(array.data).subspan(at, page_size));
  }
  sink(file.contents());
}

}  // namespace thb::io
