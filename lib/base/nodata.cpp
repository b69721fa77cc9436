#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <array>

namespace thb {
namespace {

constexpr std::size_t kMostFills = 4;
constexpr double kGdalTolerance = 0x1p-21;
constexpr double kSixDigits = 5e-6;  // What printf's %g may lose.

double largest_of(Dtype dtype) {
  return with_type(dtype,
                   []<class T>(T) { return static_cast<double>(std::numeric_limits<T>::max()); });
}

}  // namespace

std::optional<double> as_sample(double value, Dtype dtype) {
  const double top = dtype == Dtype::boolean ? 1 : largest_of(dtype);
  return with_type(dtype, [&]<class T>(T) -> std::optional<double> {
    if constexpr (kIsFloat<T>) {
      if (!std::isfinite(value)) return value;
      if (std::abs(std::abs(value) / top - 1) <= kSixDigits) return std::copysign(top, value);
      if (std::abs(value) > top) return {};
      return static_cast<T>(value);
    } else {
      if (value != std::floor(value) || value > top ||
          value < static_cast<double>(std::numeric_limits<T>::min())) {
        return {};
      }
      return value;
    }
  });
}

NoData NoData::of(std::optional<double> nodata, Dtype dtype) {
  const std::optional<double> sample = nodata ? as_sample(*nodata, dtype) : std::nullopt;
  if (!sample || !std::isfinite(*sample)) return {};
  if (!is_float(dtype)) return {*sample, *sample};
  const double size = std::abs(*sample);
  const double top = largest_of(dtype);
  const double inner = size * (1 - (size == top ? 2 * kSixDigits : kGdalTolerance));
  const double outer = std::min(size * (1 + kGdalTolerance), top);
  return *sample < 0 ? NoData{-outer, -inner} : NoData{inner, outer};
}

std::span<const double> customary_fills() {
  static constexpr std::array kFills = {
      -99.0,     -99.9,      -99.99,        -999.0,        -999.9,   -999.99,      -999.25,
      -8888.0,   -9999.0,    -9999.9,       -9999.99,      -32767.0, -32768.0,     -99999.0,
      -999999.0, -9999999.0, -2147483647.0, -2147483648.0, 999.0,    999.9,        9999.0,
      9999.9,    32767.0,    65535.0,       99999.0,       999999.0, 2147483647.0, 4294967295.0};
  return kFills;
}

bool is_customary_fill(double sample) {
  // Beside ordinary values, nothing of this size is a measurement: 1e20, 1e34, 9.96921e36.
  constexpr double kHuge = 1e15;
  return std::abs(sample) >= kHuge || std::ranges::any_of(customary_fills(), [&](double fill) {
           return std::abs(sample - fill) <= 0x1p-23 * std::min(std::abs(fill), 0x1p22);
         });
}

bool is_fill(double value, std::size_t count, double least, double greatest) {
  if (!(least < greatest)) return false;
  const double gaps = std::max(value - greatest, least - value) / (greatest - least);
  if (is_customary_fill(value)) return gaps > (std::abs(value) < 1e10 ? 1 : 1000);
  return count >= 4 && std::abs(value) >= 999 && gaps > 100;
}

double DataRange::share(double share) const {
  if (!(lo < hi)) return 0;
  return std::isinf(hi - lo) ? share * hi - share * lo : share * (hi - lo);
}

RangeFinder::RangeFinder(std::vector<NoData> missing) : missing_(std::move(missing)) {}

void RangeFinder::note(double value, std::size_t samples) {
  const auto place = std::ranges::lower_bound(ends_, value, {}, &Count::value);
  if (place != ends_.end() && place->value == value) {
    place->samples += samples;
    return;
  }
  ends_.insert(place, {value, samples});
  if (ends_.size() > 2 * (kMostFills + 1)) ends_.erase(ends_.begin() + kMostFills + 1);
}

void RangeFinder::add(const View& samples, int /*threads*/) {
  Array copy = make_array(samples.dtype, samples.shape);
  copy_samples(samples, copy.mutable_view());
  for_each_value(copy, [&](std::size_t, double value) {
    if (ends_.size() == 2 * (kMostFills + 1) && value > ends_[kMostFills].value &&
        value < ends_[kMostFills + 1].value)
      return;
    if (std::isfinite(value) &&
        std::ranges::none_of(missing_, [&](const NoData& one) { return one.marks(value); }))
      note(value, 1);
  });
}

// The most values at the ends that are each a fill beside all the others.
DataRange RangeFinder::finish() const {
  if (ends_.empty()) return {};
  for (std::size_t count = std::min(kMostFills, ends_.size() - 1); count > 0; --count) {
    for (std::size_t low = 0; low <= count; ++low) {
      const std::size_t last = ends_.size() - 1 - (count - low);
      DataRange range{ends_[low].value, ends_[last].value};
      for (std::size_t i = 0; i < ends_.size(); ++i) {
        if ((i < low || i > last) && is_fill(ends_[i].value, ends_[i].samples, range.lo, range.hi))
          range.fills.push_back(ends_[i].value);
      }
      if (range.fills.size() == count) return range;
    }
  }
  return {ends_.front().value, ends_.back().value};
}

}  // namespace thb
