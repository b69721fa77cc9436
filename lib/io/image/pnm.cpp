// PBM, PGM and PPM, as text or binary, and PFM. Samples keep their values, whatever the maxval.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>

#include "io/formats.hpp"
#include "io/image/image.hpp"

namespace thb::io {
namespace {

constexpr std::string_view kSpace = " \t\r\n\v\f";

struct Tokens {
  std::string_view rest;

  void skip_until(std::size_t position) { rest.remove_prefix(std::min(position, rest.size())); }

  void skip_comment() {
    if (rest.starts_with('#')) skip_until(rest.find_first_of("\r\n"));
  }

  void skip_space() {
    do {
      skip_comment();
      skip_until(rest.find_first_not_of(kSpace));
    } while (rest.starts_with('#'));
  }

  std::string_view word(std::size_t longest = 64) {
    skip_space();
    if (rest.empty()) refuse("the image is cut short");
    std::string_view word = rest.substr(0, longest);
    word = word.substr(0, word.find_first_of(" \t\r\n\v\f#"));
    rest.remove_prefix(word.size());
    return word;
  }

  std::uint32_t number(const char* what, std::uint32_t lo, std::uint32_t hi,
                       std::size_t longest = 64) {
    const std::string_view text = word(longest);
    std::uint32_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < lo || value > hi) {
      refuse(std::string(what) + " is " + quoted(text) + ", not a whole number from " +
             std::to_string(lo) + " to " + std::to_string(hi));
    }
    return value;
  }

  // Binary samples follow the one space that ends the header.
  ByteSpan raster(std::uint64_t size) {
    skip_comment();
    // A program that wrote the header in text mode on Windows ends it with two.
    skip_until(rest.starts_with("\r\n") && rest.size() == size + 2 ? 2 : 1);
    require_stored(size, rest.size());
    const ByteSpan samples = as_bytes(rest.substr(0, size));
    rest.remove_prefix(size);
    return samples;
  }
};

void read_pfm(Tokens& in, const ImageShape& shape, const ReadOptions& options, Dataset& dataset) {
  const std::string_view text = in.word();
  double scale = 0;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), scale).ptr;
  if (end != text.data() + text.size() || text.size() > (scale < 0 ? 33U : 32U) || scale == 0 ||
      !std::isfinite(scale))
    refuse("the PFM scale " + quoted(text) + " is invalid");
  if (std::abs(scale) != 1) dataset.metadata.pfm_scale = text.substr(scale < 0 ? 1 : 0);

  const ByteSpan samples = in.raster(checked_size(Dtype::f32, shape.axes(), options));
  dataset.array = make_image(Dtype::f32, shape, options);
  const std::size_t row_size = samples.size() / shape.height;
  for (std::size_t y = 0; y < shape.height; ++y) {  // Rows are stored from the bottom up.
    std::memcpy(&dataset.array.data[y * row_size], &samples[(shape.height - 1 - y) * row_size],
                row_size);
  }
  if (scale > 0) swap_bytes(dataset.array.data, 4);
}

// Set bits are black.
Array read_pbm(Tokens& in, bool plain, const ImageShape& shape, const ReadOptions& options) {
  const std::size_t row_size = plain ? shape.width : (shape.width + 7) / 8;
  require_stored(row_size * shape.height, in.rest.size());
  const ByteSpan bits = plain ? ByteSpan() : in.raster(row_size * shape.height);
  Array array = make_image(Dtype::u8, shape, options);
  for (std::size_t y = 0; y < shape.height; ++y) {
    for (std::size_t x = 0; x < shape.width; ++x) {
      const unsigned bit =
          plain ? in.number("a pixel", 0, 1, 1) : bits[y * row_size + x / 8] >> (7 - x % 8) & 1;
      array.data[y * shape.width + x] = bit == 1 ? 0 : 255;
    }
  }
  return array;
}

template <class T>
void read_levels(Tokens& in, bool plain, std::uint32_t maxval, const ImageShape& shape,
                 const ReadOptions& options, Dataset& dataset) {
  const Dtype dtype = sizeof(T) == 1 ? Dtype::u8 : Dtype::u16;
  const std::size_t count = checked_size(dtype, shape.axes(), options) / sizeof(T);
  if (plain) require_stored(2 * count, in.rest.size());
  const ByteSpan stored = plain ? ByteSpan() : in.raster(count * sizeof(T));
  dataset.array = make_image(dtype, shape, options);
  auto* samples = reinterpret_cast<T*>(dataset.array.data.data());
  for (std::size_t i = 0; i < count; ++i) {
    const unsigned sample = plain            ? in.number("a sample", 0, maxval)
                            : sizeof(T) == 1 ? stored[i]
                                             : stored[2 * i] << 8 | stored[2 * i + 1];
    if (sample > maxval) {
      refuse("a sample is " + std::to_string(sample) + ", above the maxval of " +
             std::to_string(maxval));
    }
    samples[i] = static_cast<T>(sample);
  }
  if (maxval != std::numeric_limits<T>::max()) dataset.metadata.maxval = maxval;
}

void write_header(const char* magic, const ImageShape& shape, const std::string& last,
                  const Sink& sink) {
  sink(as_bytes(std::string(magic) + "\n" + std::to_string(shape.width) + " " +
                std::to_string(shape.height) + "\n" + last + (last.empty() ? "" : "\n")));
}

}  // namespace

Dataset read_pnm(ByteSpan file, const ReadOptions& options) {
  const char kind = static_cast<char>(file[1]);
  Tokens in{as_text(file.subspan(2))};
  ImageShape shape;
  shape.width = in.number("the width", 1, INT32_MAX);
  shape.height = in.number("the height", 1, INT32_MAX);
  shape.channels = kind == '3' || kind == '6' || kind == 'F' ? 3 : 1;

  Dataset dataset;
  if (kind == 'f' || kind == 'F') {
    read_pfm(in, shape, options, dataset);
  } else if (kind == '1' || kind == '4') {
    dataset.array = read_pbm(in, kind == '1', shape, options);
    dataset.metadata.scaled_bits = 1;
  } else {
    const std::uint32_t maxval = in.number("the maxval", 1, UINT16_MAX);
    const auto read = maxval <= UINT8_MAX ? read_levels<std::uint8_t> : read_levels<std::uint16_t>;
    read(in, kind <= '3', maxval, shape, options, dataset);
  }
  in.skip_space();
  if (!in.rest.empty()) {
    refuse(std::to_string(in.rest.size()) + " bytes follow the image; a file may hold only one");
  }
  return dataset;
}

void write_pnm(const Dataset& dataset, Format format, const Sink& sink) {
  const Array& array = dataset.array;
  const std::string holds = format == Format::pgm ? "PGM holds one grey picture of u8 or u16"
                            : format == Format::ppm
                                ? "PPM holds one RGB picture of u8 or u16"
                                : "PNM holds one picture of u8 or u16, no alpha";
  const ImageShape shape = picture_shape(dataset, holds);
  const bool wide = array.dtype == Dtype::u16;
  const bool channels_fit = (shape.channels == 1 && format != Format::ppm) ||
                            (shape.channels == 3 && format != Format::pgm);
  if ((!wide && array.dtype != Dtype::u8) || !channels_fit) refuse_output(array, holds);

  // The maxval also tells a reader how wide the samples are.
  const std::uint32_t full = wide ? UINT16_MAX : UINT8_MAX;
  const std::uint32_t kept = dataset.metadata.maxval;
  const std::uint32_t maxval = kept > full >> 8 && kept < full ? kept : full;
  write_header(shape.channels == 1 ? "P5" : "P6", shape, std::to_string(maxval), sink);
  constexpr std::size_t kStep = 1 << 16;
  for (std::size_t at = 0; at < array.data.size(); at += kStep) {
    const std::uint8_t* first = array.data.data() + at;
    Bytes piece(first, first + std::min(kStep, array.data.size() - at));
    if (wide) swap_bytes(piece, 2);
    sink(piece);
  }
}

void write_pbm(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  const std::string holds = "PBM holds one picture of u8 that is all 0 and 255";
  const ImageShape shape = picture_shape(dataset, holds);
  if (shape.channels != 1 || !has_grey_levels(array, 1)) refuse_output(array, holds);
  Bytes black(shape.width);
  write_header("P4", shape, "", sink);
  for (std::size_t y = 0; y < shape.height; ++y) {
    for (std::size_t x = 0; x < shape.width; ++x)
      black[x] = array.data[y * shape.width + x] == 0 ? 1 : 0;
    sink(pack_bits(black, 1));
  }
}

void write_pfm(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  const std::string holds = "PFM holds one grey or RGB picture of f32";
  const ImageShape shape = picture_shape(dataset, holds);
  if (array.dtype != Dtype::f32 || shape.channels % 2 == 0) refuse_output(array, holds);
  const std::string& kept = dataset.metadata.pfm_scale;
  std::string scale(1, '-');  // The sign means little-endian.
  scale += kept.empty() ? std::string_view("1.0") : kept;
  write_header(shape.channels == 1 ? "Pf" : "PF", shape, scale, sink);
  const std::size_t row_size = array.data.size() / shape.height;
  for (std::size_t y = shape.height; y-- > 0;) sink({&array.data[y * row_size], row_size});
}

}  // namespace thb::io
