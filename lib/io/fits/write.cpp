// Writing FITS: the image between the units that stood around it, with its header brought up to
// date.
#include <thb/samples.hpp>

#include <fitsio.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/fits/cards.hpp"
#include "io/units.hpp"

namespace thb::io {
namespace {

constexpr std::uint32_t kIntactSum = 0xffffffff;

std::string numbered(const char* name, std::size_t number) {
  return name + std::to_string(number);
}

Cards new_cards(const Dataset& dataset, std::size_t rank) {
  Cards cards;
  cards.set("SIMPLE", "T");
  cards.set("BITPIX", "8");
  cards.set("NAXIS", std::to_string(rank));
  for (std::size_t n = 1; n <= rank; ++n) cards.set(numbered("NAXIS", n), "1");
  const std::vector<GridAxis> axes =
      grid_axes(dataset.metadata, dataset.array.shape, dataset.array.channels);
  for (std::size_t n = 1; n <= rank; ++n) {
    const GridAxis& axis = axes[n - 1];
    if (axis.name.empty()) continue;
    cards.set(numbered("CRPIX", n), 1, NAN);
    cards.set(numbered("CRVAL", n), axis.origin, NAN);
    cards.set(numbered("CDELT", n), axis.step, NAN);
    const std::string unit = axis.unit == "µm" || axis.unit == "micron" ? "um"
                             : axis.unit == "degree"                    ? "deg"
                                                                        : axis.unit;
    if (!unit.empty() && unit.size() < 20 &&
        std::ranges::all_of(unit, [](char c) { return c >= 'A' && c <= 'z'; })) {
      cards.set(numbered("CUNIT", n), "'" + unit + "'");
    }
  }
  return cards;
}

// Keeps each pixel at its place in the coordinate system whose keys end in `letter`.
void follow_system(Cards& cards, const std::string& letter, std::span<const AxisMap> maps) {
  const std::size_t rank = maps.size();
  const auto element = [&](const char* matrix, std::size_t i, std::size_t j) {
    return numbered(matrix, i) + numbered("_", j) + letter;
  };
  const auto has_matrix = [&](const char* matrix) {
    for (std::size_t at = 0; at < rank * rank; ++at) {
      if (cards.has(element(matrix, at / rank + 1, at % rank + 1))) return true;
    }
    return false;
  };
  const bool has_cd = has_matrix("CD");
  const bool has_pc = has_matrix("PC");
  for (std::size_t j = 1; j <= rank; ++j) {
    const AxisMap& map = maps[rank - j];
    if (!map.changed()) continue;
    const std::string reference = numbered("CRPIX", j) + letter;
    cards.set(reference, (cards.number(reference, 0) - 1 - map.offset) / map.step + 1, 0);
    const auto stretch = [&](const std::string& key, double otherwise) {
      cards.set(key, cards.number(key, otherwise) * map.step, otherwise);
    };
    for (std::size_t i = 1; i <= rank; ++i) {
      if (has_cd) stretch(element("CD", i, j), 0);
      if (has_pc) stretch(element("PC", i, j), i == j ? 1 : 0);
    }
    const std::string step = numbered("CDELT", j) + letter;
    if (!has_pc && (!has_cd || cards.has(step))) stretch(step, 1);
  }
}

// SIP's A_p_q and its kin multiply powers of the offsets from the reference pixel.
void follow_distortion(Cards& cards, double step_x, double step_y) {
  for (const std::string& key : cards.keys()) {
    const std::size_t at = key.find('_');
    const std::string_view name = std::string_view(key).substr(0, at);
    if (name != "A" && name != "B" && name != "AP" && name != "BP") continue;
    if (at == key.npos || key.size() != at + 4 || !is_digit(key[at + 1]) || !is_digit(key[at + 3]))
      continue;
    const double factor = std::pow(step_x, key[at + 1] - '0') * std::pow(step_y, key[at + 3] - '0');
    cards.set(key, cards.number(key, 0) * factor / (name[0] == 'A' ? step_x : step_y), 0);
  }
}

void follow_cut(Cards& cards, std::span<const AxisMap> maps) {
  std::set<std::string> letters;
  for (const std::string& key : cards.keys()) {
    if (!key.starts_with("CRPIX") && !key.starts_with("CRVAL") && !key.starts_with("CDELT"))
      continue;
    letters.insert(is_digit(key.back()) ? "" : key.substr(key.size() - 1));
  }
  for (const std::string& letter : letters) follow_system(cards, letter, maps);
  if (maps.size() >= 2) follow_distortion(cards, maps.back().step, maps[maps.size() - 2].step);
}

// In ones' complement, of big-endian words.
std::uint32_t sum_of(ByteSpan bytes, std::uint64_t sum) {
  for (std::size_t at = 0; at < bytes.size(); at += 4) {
    sum +=
        std::uint32_t{bytes[at]} << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3];
    sum = (sum & UINT32_MAX) + (sum >> 32);
  }
  return sum;
}

void renew_checksums(Cards& cards, ByteSpan data) {
  if (!cards.has("DATASUM") && !cards.has("CHECKSUM")) return;
  const std::uint32_t sum = sum_of(data, 0);
  if (cards.number("DATASUM", sum) != sum) cards.set("DATASUM", "'" + std::to_string(sum) + "'");
  if (!cards.has("CHECKSUM") || sum_of(cards.bytes(), sum) == kIntactSum) return;
  std::array<char, 17> text = {};
  cards.set("CHECKSUM", "'0000000000000000'");
  fits_encode_chksum(sum_of(cards.bytes(), sum), 1, text.data());
  cards.set("CHECKSUM", std::string("'") + text.data() + "'");
}

}  // namespace

Losses write_fits(const Dataset& dataset, Format, const Sink& sink) {
  const Array& array = dataset.array;
  const Metadata& metadata = dataset.metadata;
  const bool own = format_of_header(metadata) == Format::fits;
  std::vector<std::size_t> shape = array.shape;
  const bool channels = array.channels && !own;
  const auto type = std::ranges::find(kPixelTypes, array.dtype, &PixelType::dtype);
  if (type == kPixelTypes.end() || (channels && shape.back() > 1) ||
      shape.size() <= (channels ? 1 : 0) || array.data.empty()) {
    refuse_output(array, "FITS holds an array of integers, f32 or f64 without channels");
  }
  if (channels) shape.pop_back();

  Losses lost;
  Cards cards = own ? Cards(metadata.header) : new_cards(dataset, shape.size());
  cards.set("BITPIX", type->bitpix, NAN);
  for (std::size_t n = 1; n <= shape.size(); ++n) {
    cards.set(numbered("NAXIS", n), static_cast<double>(shape[shape.size() - n]), NAN);
  }
  cards.set("BSCALE", metadata.scaling.scale, 1);
  cards.set("BZERO", metadata.scaling.offset + type->zero, 0);
  if (!is_float(array.dtype)) {
    if (dataset.nodata) cards.set("BLANK", *dataset.nodata - type->zero, NAN);
  } else if (Cards(metadata.header).number("BITPIX", 0) > 0) {
    cards.erase("BLANK");
  } else if (dataset.nodata) {
    lost.emplace_back("no-data value of floats");
  }
  if (own && !dataset.cut.empty()) follow_cut(cards, dataset.cut);

  Bytes data(ceil_div(array.data.size(), kFitsBlock) * kFitsBlock);
  const std::span pixels = std::span(data).first(array.data.size());
  std::ranges::copy(array.data, pixels.begin());
  swap_bytes(pixels, size_of(array.dtype));
  flip_top_bits(pixels, *type);
  renew_checksums(cards, data);
  if (own) sink(metadata.before);
  sink(cards.bytes());
  sink(data);
  if (own) sink(metadata.after);
  return lost;
}

}  // namespace thb::io
