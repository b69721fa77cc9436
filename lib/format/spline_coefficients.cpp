#include "format/spline_coefficients.hpp"

#include <thb/bytes.hpp>

#include <numeric>

#include "format/entropy/integer_model.hpp"
#include "spline/combine.hpp"
#include "spline/fitted.hpp"

namespace thb::codec {
namespace {

using spline::Index;
using spline::IndexSet;

constexpr int kDigits = std::numeric_limits<double>::digits;
constexpr int kLeastExponent = std::numeric_limits<double>::min_exponent - 1;

// The largest step of which every value is an exact multiple below 2^53, or 0 if there is none.
double common_step(std::span<const double> values) {
  int lowest = INT32_MAX;
  int highest = INT32_MIN;
  std::uint64_t odd_factor = 0;
  for (const double value : values) {
    if (value == 0) continue;
    int exponent = 0;
    const auto digits = static_cast<std::uint64_t>(std::frexp(std::abs(value), &exponent) * 0x1p53);
    const int zeros = std::countr_zero(digits);
    lowest = std::min(lowest, exponent - kDigits + zeros);
    highest = std::max(highest, exponent);
    if (odd_factor != 1) odd_factor = std::gcd(odd_factor, digits >> zeros);
  }
  if (odd_factor == 0) return 1;
  if (lowest < kLeastExponent || highest - lowest > kDigits) return 0;
  return std::ldexp(static_cast<double>(odd_factor), lowest);
}

// Numbers the values that a channel can hold, in order: the multiples of a step, or all doubles.
// The numbers wrap around, so that a damaged file cannot overflow them.
struct Ladder {
  double step;

  std::uint64_t number(double value) const {
    if (step == 0) return mirrored(std::bit_cast<std::uint64_t>(value));
    return static_cast<std::int64_t>(std::rint(std::clamp(value / step, -0x1p53, 0x1p53)));
  }
  double value(std::uint64_t number) const {
    if (step == 0) return std::bit_cast<double>(mirrored(number));
    return static_cast<double>(static_cast<std::int64_t>(number)) * step;
  }
  static std::uint64_t mirrored(std::uint64_t bits) {
    return bits >> 63 != 0 ? bits ^ INT64_MAX : bits;
  }
};

// The entries of one level's array in the box that ends at the current B-spline, as [z][y][x] steps
// back from it. An entry that is not known is NaN, and so is all that is computed from it.
class Neighbours {
 public:
  static constexpr std::size_t kMost = 27;
  using Box = std::array<double, kMost>;

  Neighbours(int dimensions, int order, const IndexSet& functions, const double* values)
      : side_(order + 1), functions_(functions), values_(values) {
    for (int a = 0; a < dimensions; ++a) size_ *= side_;
    for (std::size_t stride = 1; stride < size_; stride *= side_) {
      for (std::size_t k = 1; k < side_; ++k) {
        for (std::size_t i = size_; i-- > 0;) {
          if (i / stride % side_ >= k) differences_.emplace_back(i, i - stride);
        }
      }
    }
  }

  std::size_t size() const { return size_; }
  double operator[](std::size_t i) const { return i < size_ ? box_[i] : NAN; }

  /// Prepares for advance(first).
  void start(Index first) {
    const std::int64_t end = first[0];
    for (first[0] -= static_cast<std::int64_t>(side_) - 1; first[0] < end; ++first[0]) {
      advance(first);
      box_[0] = fetch(first, 0);
    }
  }

  /// Moves one step along x, to `function`, whose own entry counts as 0 until set() gives it.
  void advance(const Index& function) {
    std::copy_backward(box_.begin(), box_.end() - 1, box_.end());
    box_[0] = 0;
    Index at = function;
    for (std::size_t row = 1; row * side_ < size_; ++row) {
      if (--at[1] + static_cast<std::int64_t>(side_) == function[1]) {
        at[1] = function[1];
        --at[2];
      }
      box_[row * side_] = fetch(at, row);
    }
  }
  void set(double value) { box_[0] = value; }

  /// For each order along each axis, `base` plus the entry that makes that difference vanish.
  void extrapolate(double base, double* out) const {
    Box box = box_;
    for (const auto& [i, nearer] : differences_) box[i] = box[nearer] - box[i];
    for (std::size_t i = 0; i < size_; ++i) out[i] = base - box[i];
  }

 private:
  double fetch(const Index& function, std::size_t row) {
    const std::size_t rank = functions_.rank(function, hints_[row]);
    return rank == IndexSet::kAbsent ? NAN : values_[rank];
  }

  std::size_t side_;
  std::size_t size_ = 1;
  const IndexSet& functions_;
  const double* values_;
  std::vector<std::pair<std::uint8_t, std::uint8_t>> differences_;
  std::array<std::size_t, kMost> hints_ = {};
  Box box_ = {};
};

// A mean of guesses, weighted by how well each has lately done beside the mean itself. High orders
// win on smooth coefficients, and low ones on rough ones.
class Blend {
 public:
  static constexpr std::size_t kMost = Neighbours::kMost + 8;

  struct Prediction {
    double value;
    double spread;  ///< The guesses' mean distance from it.
  };

  /// Guess 0 must be finite. Others that are not finite are passed over.
  Prediction predict(std::span<const double> guesses) {
    double total = 0;
    double sum = 0;
    for (std::size_t i = 0; i < guesses.size(); ++i) {
      if (!std::isfinite(guesses[i])) continue;
      const double merit = (own_[i] + kFloor) / (missed_[i] + own_[i] / kMostMerit + kFloor);
      weights_[i] = merit * merit * (merit * merit) * (merit * merit);
      total += weights_[i];
      sum += weights_[i] * (guesses[i] - guesses[0]);
    }
    const double value = guesses[0] + sum / total;
    double spread = 0;
    for (std::size_t i = 0; i < guesses.size(); ++i) {
      if (std::isfinite(guesses[i])) spread += weights_[i] * std::abs(guesses[i] - value);
    }
    spread /= total;
    return std::isfinite(value + spread) ? Prediction{value, spread} : Prediction{guesses[0], 0};
  }

  void learn(std::span<const double> guesses, double predicted, double actual, double step) {
    const auto error = [&](double guess) {
      return std::clamp(std::abs(actual - guess), std::min(step / 4 + kFloor, kCeiling), kCeiling);
    };
    const double own = error(predicted);
    for (std::size_t i = 0; i < guesses.size(); ++i) {
      if (!std::isfinite(guesses[i])) continue;
      own_[i] += (own - own_[i]) * kRate;
      missed_[i] += (error(guesses[i]) - missed_[i]) * kRate;
    }
  }

 private:
  static constexpr double kRate = 1.0 / 8;
  static constexpr double kMostMerit = 16;
  static constexpr double kFloor = 0x1p-960;
  static constexpr double kCeiling = 0x1p1000;

  std::array<double, kMost> own_ = {};
  std::array<double, kMost> missed_ = {};
  std::array<double, kMost> weights_ = {};
};

// Codes how many rungs a prediction was off.
class ResidualModel {
 public:
  /// The residuals at the B-splines before along x, y, both, and z, and in the channel before.
  using Near = std::array<float, 5>;

  std::int64_t code(BitCoder& coder, std::int64_t residual, const Near& near, float spread) {
    SizeEstimator::Indicators indicators = {1, spread, recent_, usual_};
    for (std::size_t i = 0; i < near.size(); ++i) indicators[4 + i] = std::abs(near[i]);
    const float expected = size_.expected(indicators);
    const std::uint64_t magnitude =
        magnitude_.code(coder, magnitude_of(residual), expected, relative_class(spread, expected),
                        relative_class(recent_, expected));
    const auto actual = static_cast<float>(magnitude);
    size_.train(indicators, expected, actual);
    recent_ = flushed(recent_ + (actual - recent_) / 4);
    usual_ = flushed(usual_ + (actual - usual_) / 32);
    if (magnitude == 0) return 0;
    SignModel::Hints hints = {};
    for (std::size_t i = 0; i < near.size(); ++i) {
      hints[i] = near[i] / (std::abs(near[i]) + expected);
    }
    return with_sign(magnitude, sign_.code(coder, residual < 0, hints));
  }

 private:
  // Subnormal numbers would be slow.
  static float flushed(float mean) { return mean < 0x1p-20F ? 0 : mean; }

  SizeEstimator size_{{0.1F, 0.3F, 0.2F, 0.1F, 0.1F, 0.1F, 0.05F, 0.05F, 0.05F}};
  MagnitudeModel magnitude_;
  SignModel sign_;
  float recent_ = 0;
  float usual_ = 0;
};

// Serves both directions: a decoder's coefficients are overwritten.
class CoefficientCoder {
 public:
  CoefficientCoder(BitCoder& coder, const spline::Basis& basis)
      : coder_(coder), basis_(basis), residuals_(basis.slots()) {}

  void code_channel(const Ladder& ladder, std::span<double> coefficients) {
    const spline::Mesh& mesh = basis_.mesh();
    std::vector<double> values;
    previous_ = 0;
    for (int level = 0; level < mesh.levels(); ++level) {
      std::vector<double> inherited(basis_.functions(level).size(), NAN);
      if (level > 0) {
        subdivide(mesh, level, basis_.functions(level - 1), values.data(), basis_.functions(level),
                  inherited.data());
      }
      values = code_level(level, ladder, std::move(inherited),
                          coefficients.data() + basis_.first_dof(level));
    }
  }

 private:
  // By dimension, the highest order of extrapolation along an axis.
  static constexpr std::array<int, 3> kOrders = {6, 4, 2};

  // Returns the level coefficients, with NaN in refined slots.
  std::vector<double> code_level(int level, const Ladder& ladder, std::vector<double> inherited,
                                 double* coefficient) {
    const int n = basis_.mesh().dimensions();
    const IndexSet& functions = basis_.functions(level);
    const IndexSet& active = basis_.active_functions(level);
    std::vector<double> values(inherited.size(), NAN);
    std::vector<double> details(inherited.size(), NAN);  // What the level adds to `inherited`.
    for (std::size_t slot = 0; slot < values.size(); ++slot) {
      if (basis_.dof(basis_.first_slot(level) + slot) != spline::Basis::kPassive) continue;
      values[slot] = inherited[slot];
      details[slot] = 0;
    }
    double* residuals = &residuals_[basis_.first_slot(level)];
    Neighbours near_values(n, kOrders[n - 1], functions, values.data());
    Neighbours near_details(n, 1, functions, details.data());
    Neighbours near_residuals(n, 1, functions, residuals);
    std::array<double, Blend::kMost> room = {};
    const std::span<double> guesses(room.data(), near_values.size() + near_details.size());

    std::size_t hint = 0;
    for (std::size_t i = 0; i < active.runs(); ++i) {
      const spline::IndexBox run = active.run(i);
      for (Neighbours* near : {&near_values, &near_details, &near_residuals}) near->start(run.lo);
      std::size_t slot = functions.rank(run.lo, hint);
      for (Index function = run.lo; function[0] < run.hi[0]; ++function[0], ++slot, ++coefficient) {
        for (Neighbours* near : {&near_values, &near_details, &near_residuals})
          near->advance(function);
        near_values.extrapolate(0, guesses.data());
        near_details.extrapolate(inherited[slot], &guesses[near_values.size()]);
        guesses[0] = previous_;
        const auto known = [&](std::size_t k) {
          return std::isnan(near_residuals[k]) ? 0 : static_cast<float>(near_residuals[k]);
        };
        residuals[slot] =
            code_one(ladder, guesses,
                     {known(1), known(2), known(3), known(4), static_cast<float>(residuals[slot])},
                     *coefficient);
        near_values.set(values[slot] = previous_ = *coefficient);
        near_details.set(details[slot] = *coefficient - inherited[slot]);
        near_residuals.set(residuals[slot]);
      }
    }
    return values;
  }

  // Returns the residual.
  double code_one(const Ladder& ladder, std::span<const double> guesses,
                  const ResidualModel::Near& near, double& coefficient) {
    const auto [predicted, spread] = blend_.predict(guesses);
    const std::uint64_t base = ladder.number(predicted);
    const double rungs = ladder.step > 0
                             ? spread / ladder.step
                             : static_cast<double>(ladder.number(predicted + spread) - base);
    const std::int64_t residual =
        model_.code(coder_, static_cast<std::int64_t>(ladder.number(coefficient) - base), near,
                    static_cast<float>(std::min(rungs, 0x1p60)));
    coefficient = ladder.value(base + residual);
    require_intact(std::abs(coefficient) <= spline::kMaxCoefficient,
                   "a coefficient is out of range");
    blend_.learn(guesses, predicted, coefficient, ladder.step);
    return static_cast<double>(residual);
  }

  BitCoder& coder_;
  const spline::Basis& basis_;
  std::vector<double>
      residuals_;  // By slot: of this channel up to the current one, then of the last.
  double previous_ = 0;
  Blend blend_;
  ResidualModel model_;
};

}  // namespace

Bytes write_coefficients(const spline::Function& function) {
  ByteWriter out;
  BitCoder bits;
  CoefficientCoder coder(bits, function.basis);
  std::vector<double> coefficients(function.basis.dofs());
  for (std::size_t c = 0; c < function.channels; ++c) {
    function.basis.contract(function.channel(c), coefficients);
    const Ladder ladder{common_step(coefficients)};
    out.fixed(ladder.step);
    coder.code_channel(ladder, coefficients);
  }
  out.raw(bits.finish());
  return std::move(out.bytes);
}

std::vector<double> read_coefficients(ByteSpan bytes, const spline::Basis& basis,
                                      std::size_t channels) {
  ByteReader in{bytes};
  ByteReader steps{in.raw(channels * sizeof(double))};
  BitCoder bits(in.rest);
  CoefficientCoder coder(bits, basis);
  std::vector<double> coefficients(channels * basis.dofs());
  for (std::size_t c = 0; c < channels; ++c) {
    const Ladder ladder{steps.fixed<double>()};
    require_intact(ladder.step >= 0 && std::isfinite(ladder.step), "a step is out of range");
    coder.code_channel(ladder, std::span(coefficients).subspan(c * basis.dofs(), basis.dofs()));
  }
  return coefficients;
}

}  // namespace thb::codec
