#include <thb/nodata.hpp>
#include <thb/parallel.hpp>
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

/// Whether `count` samples of `value`, beside others in `rest`, are a fill.
bool is_fill(double value, std::size_t count, const DataRange& rest) {
  constexpr double kHuge = 1e10;
  const double gap = std::max(value - rest.hi, rest.lo - value);
  if (rest.lo == rest.hi) return is_customary_fill(value) && gap > kHuge * (1 + std::abs(rest.lo));
  const double widths = !is_customary_fill(value) ? 100 : std::abs(value) < kHuge ? 1 : 1000;
  return may_be_fill(value, count) && gap / widths > rest.hi - rest.lo;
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
      -99.0,    -99.9,        -99.99,      -999.0,    -999.9,     -999.99,       -999.25,
      -777.0,   -888.0,       -7777.0,     -8888.0,   -9999.0,    -9999.9,       -9999.99,
      -32767.0, -32768.0,     -99999.0,    -999999.0, -9999999.0, -2147483647.0, -2147483648.0,
      999.0,    999.9,        9999.0,      9999.9,    32767.0,    65535.0,       99999.0,
      999999.0, 2147483647.0, 4294967295.0};
  return kFills;
}

bool is_customary_fill(double sample) {
  // Beside ordinary values, nothing of this size is a measurement: 1e20, 1e34, 9.96921e36.
  constexpr double kHuge = 1e15;
  return std::abs(sample) >= kHuge || std::ranges::any_of(customary_fills(), [&](double fill) {
           return std::abs(sample - fill) <= 0x1p-23 * std::min(std::abs(fill), 0x1p22);
         });
}

bool may_be_fill(double value, std::size_t count) {
  return is_customary_fill(value) || (count >= 4 && std::abs(value) >= 999);
}

double DataRange::share(double share) const {
  if (!(lo < hi)) return 0;
  return std::isinf(hi - lo) ? share * hi - share * lo : share * (hi - lo);
}

RangeFinder::RangeFinder(std::vector<NoData> missing) : missing_(std::move(missing)) {}

void RangeFinder::add_value(double value, std::size_t samples) {
  if (!std::isfinite(value) ||
      std::ranges::any_of(missing_, [&](const NoData& one) { return one.marks(value); })) {
    return;
  }
  const auto place = std::ranges::lower_bound(ends_, value, {}, &Count::value);
  if (place != ends_.end() && place->value == value) {
    place->samples += samples;
    return;
  }
  ends_.insert(place, {value, samples});
  if (ends_.size() > 2 * (kMostFills + 1)) ends_.erase(ends_.begin() + kMostFills + 1);
}

void RangeFinder::add_run(std::span<const double> run) {
  for (auto at = run.begin(); at != run.end();) {
    if (ends_.size() == 2 * (kMostFills + 1)) {
      const double lo = ends_[kMostFills].value, hi = ends_[kMostFills + 1].value;
      at = std::find_if(at, run.end(), [=](double value) { return value <= lo || value >= hi; });
      if (at == run.end()) return;
    }
    const auto end = std::find_if(at + 1, run.end(), [&](double value) { return value != *at; });
    add_value(*at, end - at);
    at = end;
  }
}

void RangeFinder::add(const View& samples, int threads) {
  constexpr int kRunBits = 12;
  constexpr std::size_t kRunsInTask = 256;
  View all = samples;
  all.strides = checked_strides(samples);
  const Partition runs(all.shape, kRunBits);
  std::vector<RangeFinder> tasks(ceil_div(runs.size(), kRunsInTask), RangeFinder(missing_));
  parallel_for(tasks.size(), threads, [&](std::size_t task) {
    Array copy = make_array(all.dtype, {std::size_t{1} << kRunBits});
    std::vector<double> values;
    for (auto i = task * kRunsInTask; i < std::min((task + 1) * kRunsInTask, runs.size()); ++i) {
      const View run = cut(all, runs[i]);
      copy_samples(run, {copy.data.data(), run.dtype, run.shape});
      values.resize(sample_count(run.shape));
      load_doubles(copy, 0, std::span(values));
      tasks[task].add_run(values);
    }
  });
  for (const RangeFinder& task : tasks) {
    for (const Count& end : task.ends_) add_value(end.value, end.samples);
  }
}

// The most values at the ends that are each a fill beside all the others.
DataRange RangeFinder::finish() const {
  if (ends_.empty()) return {};
  for (std::size_t count = std::min(kMostFills, ends_.size() - 1); count > 0; --count) {
    for (std::size_t low = 0; low <= count; ++low) {
      const std::size_t last = ends_.size() - 1 - (count - low);
      DataRange range{ends_[low].value, ends_[last].value};
      for (std::size_t i = 0; i < ends_.size(); ++i) {
        if ((i < low || i > last) && is_fill(ends_[i].value, ends_[i].samples, range))
          range.fills.push_back(ends_[i].value);
      }
      if (range.fills.size() == count) return range;
    }
  }
  return {ends_.front().value, ends_.back().value};
}

}  // namespace thb
