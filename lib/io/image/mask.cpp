#include "io/image/mask.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

namespace thb::io {
namespace {

// Where each run ends.
std::vector<std::uint64_t> run_ends(const Mask& mask, std::uint64_t pixels) {
  std::vector<std::uint64_t> ends(mask.size());
  std::partial_sum(mask.begin(), mask.end(), ends.begin());
  require_intact(!ends.empty() && ends.back() == pixels && std::ranges::is_sorted(ends),
                 "its mask does not fit its samples");
  return ends;
}

template <class T>
std::span<const T> samples_of(const Array& array) {
  return {reinterpret_cast<const T*>(array.data.data()), array.data.size() / sizeof(T)};
}

}  // namespace

void append_pixels(Mask& mask, bool valid, std::uint64_t count) {
  if (count == 0) return;
  if (mask.empty()) mask.push_back(0);
  if ((mask.size() % 2 == 1) != valid) mask.push_back(0);
  mask.back() += count;
}

void append_pixels(Mask& mask, ByteSpan pixels) {
  for (const std::uint8_t pixel : pixels) append_pixels(mask, pixel != 0);
}

Array mask_pixels(const Mask& mask, const std::vector<std::size_t>& shape) {
  const std::vector<std::uint64_t> ends = run_ends(mask, sample_count(shape));
  Array pixels = make_array(Dtype::u8, shape);
  for (std::size_t run = 0; run < mask.size(); run += 2) {
    std::fill_n(pixels.data.data() + ends[run] - mask[run], mask[run], 1);
  }
  return pixels;
}

Mask follow_mask(const Mask& mask, std::span<const AxisMap> maps) {
  std::uint64_t old_pixels = 1;
  std::uint64_t pixels = 1;
  for (const AxisMap& map : maps) {
    old_pixels *= map.from;
    pixels *= map.to;
  }
  const std::vector<std::uint64_t> ends = run_ends(mask, old_pixels);
  const AxisMap& across = maps.back();
  Mask followed;
  for (std::uint64_t row = 0; row < pixels / across.to; ++row) {
    const std::size_t start = nearest_index(maps.first(maps.size() - 1), row) * across.from;
    auto run = std::ranges::upper_bound(ends, start);
    for (std::size_t x = 0; x < across.to; ++x) {
      while (*run <= start + across.nearest(x)) ++run;
      append_pixels(followed, (run - ends.begin()) % 2 == 0);
    }
  }
  return followed;
}

std::optional<double> value_under_mask(const Array& array, const Mask& mask) {
  constexpr double kExactDoubles = 0x1p53;
  if (mask.size() < 2) return {};
  const std::size_t channels = array.channels ? array.shape.back() : 1;
  return with_type(array.dtype, [&]<class T>(T) -> std::optional<double> {
    std::span<const T> rest = samples_of<T>(array);
    const auto value = static_cast<double>(rest[mask[0] * channels]);
    if (!std::isfinite(value) || (std::is_integral_v<T> && std::abs(value) >= kExactDoubles)) {
      return {};
    }
    for (std::size_t run = 0; run < mask.size(); ++run) {
      for (const T sample : rest.first(mask[run] * channels)) {
        if ((static_cast<double>(sample) == value) != (run % 2 == 1)) return {};
      }
      rest = rest.subspan(mask[run] * channels);
    }
    return value;
  });
}

Mask mask_of_value(const Array& array, double value) {
  const std::size_t channels = array.channels ? array.shape.back() : 1;
  Mask mask;
  with_type(array.dtype, [&]<class T>(T) {
    const auto has_value = [&](T sample) { return static_cast<double>(sample) == value; };
    for (auto rest = samples_of<T>(array); !rest.empty(); rest = rest.subspan(channels)) {
      append_pixels(mask, std::ranges::none_of(rest.first(channels), has_value));
    }
  });
  return mask;
}

}  // namespace thb::io
