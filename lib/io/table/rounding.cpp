#include "io/table/rounding.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include <thb/nodata.hpp>

namespace thb::io {
namespace {

// A last digit worth a fifth of the bound costs a tenth of it, or 0.15 bits a value.
constexpr double kStepsInBound = 5;
// Beyond this many steps from zero, a double's own rounding would matter.
constexpr double kMaxSteps = 0x1p44;
constexpr double kFinestShare = 1e-11;  // A finer pointwise bound leaves no room to round.
constexpr double kLargestWhole = 0x1p53;
constexpr int kLargestExactPower = 22;

// Parsed, because pow() may differ in its last bit between machines.
double scaled(std::int64_t steps, int exponent) {
  const std::string text = std::to_string(steps).append("e").append(std::to_string(exponent));
  double value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

double power_of_ten(int exponent) {
  static const auto kPowers = [] {
    std::array<double, 2 * kMaxRoundingDecimals + 1> powers = {};
    for (int i = 0; i < std::ssize(powers); ++i) powers[i] = scaled(1, i - kMaxRoundingDecimals);
    return powers;
  }();
  return kPowers.at(exponent + kMaxRoundingDecimals);
}

// The double nearest to `steps` times 10^-decimals.
double from_steps(double steps, int decimals) {
  if (std::abs(decimals) > kLargestExactPower) {
    return scaled(static_cast<std::int64_t>(steps), -decimals);
  }
  // Adding zero turns -0 into 0.
  return 0.0 + (decimals >= 0 ? steps / power_of_ten(decimals) : steps * power_of_ten(-decimals));
}

double round_to(double value, int decimals) {
  const double steps = std::round(value * power_of_ten(decimals));
  return std::abs(steps) < kLargestWhole ? from_steps(steps, decimals) : value;
}

// The fewest decimals whose last is worth at most `step`.
int decimals_for(double step) {
  const double guess =
      std::clamp(-std::log10(step), 1.0 - kMaxRoundingDecimals, 1.0 * kMaxRoundingDecimals);
  int decimals = static_cast<int>(std::floor(guess)) - 1;
  while (decimals < kMaxRoundingDecimals && power_of_ten(-decimals) > step) ++decimals;
  return decimals;
}

// The fewest decimals from `least` on that spell every value, or else `most` + 1.
int decimals_written(std::span<const double> values, int least, int most) {
  int decimals = least;
  for (const double value : values) {
    while (decimals <= most && round_to(value, decimals) != value) ++decimals;
  }
  return decimals;
}

// The least and the greatest number of so many decimals within `range`.
Interval inner_range(Interval range, int decimals) {
  const auto inwards = [&](double end, double direction) {
    const double steps = std::round(end * power_of_ten(decimals));
    const bool outside = (from_steps(steps, decimals) - end) * direction < 0;
    return from_steps(outside ? steps + direction : steps, decimals);
  };
  return {inwards(range.lo, 1), inwards(range.hi, -1)};
}

Interval range_of(std::span<const double> values) {
  const auto [lo, hi] = std::ranges::minmax(values);
  return {lo, hi};
}

double rounded(double value, const Rounding& rule) {
  if (!rule.decimals || value == 0 || std::ranges::binary_search(rule.exact, value)) return value;
  int decimals = *rule.decimals;
  if (rule.pointwise) {
    constexpr double kShareOfBound = 0.6;  // Half such a step fits beside the codec's error.
    const double step = kShareOfBound * std::min(rule.bound, 1.0) * std::abs(value);
    decimals = std::min(decimals, decimals_for(step));
  }
  double result = round_to(value, decimals);
  if (rule.reserved && std::ranges::binary_search(rule.exact, result)) {
    result = round_to(result + std::copysign(power_of_ten(-decimals), value - result), decimals);
  }
  return rule.range ? std::min(std::max(result, rule.range->first), rule.range->second) : result;
}

void keep_those_that_would_change(Rounding& rounding, std::span<const double> exact) {
  std::vector<double> changed;
  for (const double value : exact) {
    if (std::isfinite(value) && rounded(value, rounding) != value) changed.push_back(value);
  }
  std::ranges::sort(changed);
  rounding.exact = std::move(changed);
}

}  // namespace

RoundingPlan plan_rounding(std::span<const double> values, double bound,
                           std::span<const double> exact, std::span<const double> shared) {
  RoundingPlan plan{{.bound = bound}, bound};
  if (values.empty() || bound == 0) return plan;
  const Interval range = range_of(values);
  const double size = std::max(-range.lo, range.hi);
  if (std::isinf(size + bound)) return plan;
  const int needed = decimals_for(bound / kStepsInBound);
  // Only columns too large for units are rounded to tens or more.
  const bool in_units =
      size <= kMaxSteps || (size < kLargestWhole && decimals_written(values, 0, 0) == 0);
  const int least = in_units ? 0 : std::min(needed, 0);
  int most = std::max(needed, least);
  // A bound wider than the column must still leave a number to round to.
  const auto too_fine = [&](int decimals) {
    return decimals >= kMaxRoundingDecimals || size * power_of_ten(decimals) > kMaxSteps;
  };
  while (!too_fine(most) && inner_range(range, most).lo > range.hi) ++most;

  const int written = decimals_written(values, least, most);
  const int decimals = std::min(written, most);
  const bool whole = written == 0 && least == 0;
  if (too_fine(decimals) && !whole) return plan;
  // The bound must also hold for the difference of two doubles, in which 1.1 - 0.6 exceeds 0.5.
  const double usable = whole ? bound : bound - (size + bound) * 0x1p-50;
  const double step = power_of_ten(-decimals);
  plan.rounding.decimals = decimals;
  std::vector<double> reserved(shared.begin(), shared.end());
  std::erase_if(reserved, [&](double value) {
    return value < range.lo || value > range.hi || round_to(value, decimals) != value;
  });
  // Stepping off a value costs a step, unless that can only lead towards the original.
  const bool inside = std::ranges::any_of(
      reserved, [&](double value) { return value > range.lo && value < range.hi; });
  if (written <= most) {
    // The originals lie on the steps, so an error short of the next half step rounds away.
    const double steps = std::floor(usable / step) - (inside ? 1 : 0);
    plan.codec_bound = steps < 1 ? 0 : std::min(bound, (steps + 0.49) * step);
  } else {
    const Interval inner = inner_range(range, decimals);
    plan.rounding.range = {inner.lo, inner.hi};
    plan.codec_bound = usable - (inside ? 1.01 : 0.51) * step;
  }
  keep_those_that_would_change(plan.rounding, exact);
  if (plan.codec_bound == 0 || reserved.empty()) return plan;
  plan.rounding.reserved = true;
  plan.rounding.exact.insert(plan.rounding.exact.end(), reserved.begin(), reserved.end());
  std::ranges::sort(plan.rounding.exact);
  return plan;
}

RoundingPlan plan_pointwise_rounding(std::span<const double> values, double bound,
                                     std::span<const double> exact) {
  // Rounding to steps on which the original lies at most doubles the error.
  RoundingPlan plan{{.bound = bound, .pointwise = true}, 0.499 * std::min(bound, 1.0)};
  if (values.empty() || bound == 0) return plan;
  const Interval range = range_of(values);
  const int written = decimals_written(values, 0, kMaxRoundingDecimals - 1);
  if (written > 0 && bound < kFinestShare) return plan;
  plan.rounding.decimals = written;
  plan.rounding.range = {range.lo, range.hi};
  keep_those_that_would_change(plan.rounding, exact);
  return plan;
}

double rounding_reach(const Rounding& rounding) {
  if (!rounding.decimals) return 0;
  return rounding.pointwise ? HUGE_VAL
                            : power_of_ten(-*rounding.decimals) / (rounding.reserved ? 1 : 2);
}

void apply_rounding(Dataset& dataset, std::size_t first_column) {
  const std::vector<Rounding>& rules = dataset.metadata.table.roundings;
  Array& array = dataset.array;
  if (rules.empty() || array.dtype != Dtype::f64) return;
  const std::size_t width = rules.size() > 1 && array.channels ? array.shape.back() : 1;
  if (rules.size() == 1) first_column = 0;
  if (first_column + width > rules.size()) return;
  const NoData nodata = NoData::of(dataset.nodata, Dtype::f64);
  const std::span values(reinterpret_cast<double*>(array.data.data()),
                         array.data.size() / sizeof(double));
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (nodata.missing(values[i])) continue;
    const double result = rounded(values[i], rules[first_column + i % width]);
    if (!nodata.missing(result)) values[i] = result;
  }
}

}  // namespace thb::io
