// Prediction one sample at a time, with weights that are refitted as decoding goes, and odds that a
// network learns. Nothing but the samples is stored.
#include "format/correct/residual_coder.hpp"
#include "format/correct/strip_predictor.hpp"

namespace thb::codec {
namespace {

struct Offset {
  int x = 0;
  int y = 0;
};

// clang-format off
constexpr std::array<Offset, 18> kSerialOwnTaps = {{
    {-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-2, -1}, {-1, -2}, {1, -2},
    {2, -1}, {-2, -2}, {2, -2}, {-3, 0}, {0, -3}, {-3, -1}, {3, -1}, {-1, -3}, {1, -3}}};
constexpr std::array<Offset, 13> kSerialEarlierTaps = {{
    {0, 0}, {-1, 0}, {0, -1}, {-1, -1}, {1, 0}, {0, 1}, {1, -1}, {-1, 1}, {1, 1}, {-2, 0},
    {0, -2}, {2, 0}, {0, 2}}};
constexpr std::array<int, 5> kEarlierInLine = {0, -1, -2, 1, -3};

/// By the number of earlier planes: the taps in each plane.
using TapCounts = std::array<std::array<std::size_t, 3>, 3>;
constexpr TapCounts kPlaneTaps = {{{18}, {12, 11}, {14, 13, 6}}};
constexpr TapCounts kLineTaps = {{{32}, {26, 5}, {24, 4, 3}}};
// clang-format on

/// A coded plane with margins: its values, and the residuals of their predictions.
struct History {
  static constexpr std::ptrdiff_t kSide = 32;
  static constexpr std::ptrdiff_t kRows = 3;

  std::ptrdiff_t stride = 0;  ///< 0 in a line.
  std::ptrdiff_t origin = 0;
  std::vector<double> value;
  std::vector<float> residual;

  explicit History(const Extent& extent) {
    const auto padded = static_cast<std::ptrdiff_t>(extent[0]) + 2 * kSide;
    stride = extent[1] > 1 ? padded : 0;
    origin = kRows * stride + kSide;
    value.resize(padded * extent[1] + 2 * kRows * stride);
    residual.resize(value.size());
  }

  /// Sets `count` entries from `to` on to the entry at `from`.
  void repeat(std::ptrdiff_t from, std::ptrdiff_t to, std::size_t count) {
    std::fill_n(value.begin() + to, count, value[from]);
    std::fill_n(residual.begin() + to, count, residual[from]);
  }

  void copy_row(std::ptrdiff_t from, std::ptrdiff_t to) {
    std::copy_n(value.begin() + from - kSide, stride, value.begin() + to - kSide);
    std::copy_n(residual.begin() + from - kSide, stride, residual.begin() + to - kSide);
  }
};

/// The difference of two values in the histories.
struct Feature {
  const double* value;
  const double* reference;
};

/// Codes the steps from the spline to a sample that it carries.
class CarriedCoder {
 public:
  CarriedCoder(BitCoder& coder, const Steps& steps) : coder_(coder), steps_(steps) {}

  /// `near` has the residuals to the west, north and north-east, and in the plane before.
  double code(double spline, double wanted, const std::array<float, 4>& near) {
    const auto in_range = [&](double value) {
      return std::min(std::max(steps_.low, value), steps_.high);
    };
    const double centre =
        steps_.kind == Steps::Kind::whole ? std::nearbyint(in_range(spline)) : in_range(spline);
    std::size_t context = 0;
    for (const float residual : near)
      context = 3 * context + (residual > 0.75 * steps_.size    ? 1
                               : residual < -0.75 * steps_.size ? 2
                                                                : 0);
    auto number = coder_.decoding() ? 0 : std::llround((wanted - centre) / steps_.size);
    if (!code_decision(coder_, number != 0, context == 0 ? -6 : -2, missed_[context]))
      return centre;
    const bool negative = code_decision(coder_, number < 0, 0, negative_[context]);
    const auto size = static_cast<double>(sizes_.code(coder_, std::abs(number) - 1)) + 1;
    return in_range(centre + steps_.size * (negative ? -size : size));
  }

 private:
  BitCoder& coder_;
  Steps steps_;
  std::array<Odds, 81> missed_ = {}, negative_ = {};
  NumberModel sizes_;
};

/// Codes the planes of a run, each with the help of the two before it.
class SerialCoder {
 public:
  SerialCoder(BlockCoder& coder, const Steps& steps, const Extent& extent, bool stamped)
      : steps_(steps),
        extent_(extent),
        planes_(3, History(extent)),
        residuals_(coder, steps, planes_[0].stride),
        column_(extent[0] + 2),
        row_(extent[0]),
        is_carried_(extent[0]),
        spline_(2 * (extent[0] + 1)) {
    if (stamped) carried_.emplace(coder.decisions, steps);
    if (extent[1] > 1) blend_.emplace(extent[0], steps.size, planes_[0].stride);
  }

  /// `earlier` planes of the run, up to two, came before. A plane that `continues` the last one
  /// goes on with its weights. `spline` may have no data.
  template <class Real>
  void code_plane(const Grid<Real>& plane, bool known, const Grid<Real>& spline,
                  std::optional<double> start, std::size_t earlier, bool continues) {
    const double corner = start ? *start : planes_[0].value[planes_[0].origin];
    std::rotate(planes_.begin(), planes_.begin() + 2, planes_.end());
    History& own = planes_[0];
    std::ranges::fill(own.value, corner);
    std::ranges::fill(own.residual, 0);
    for (std::size_t back = earlier + 1; back < 3; ++back) planes_[back] = own;
    choose_features(earlier);
    layered_ = earlier > 0;
    splined_ = spline.data != nullptr;
    if (!continues) {
      predictor_.emplace(features_.size() + (splined_ ? kSplineFeatures : 0), extent_,
                         kSolvingPeriod, kPlaneShare);
      rows_.assign(StripPredictor::kStrip * predictor_->width(), 0);
    }

    for (std::size_t y = 0; y < extent_[1]; ++y) {
      const auto begin = own.origin + static_cast<std::ptrdiff_t>(y) * own.stride;
      const auto end = begin + static_cast<std::ptrdiff_t>(extent_[0]);
      if (y > 0) own.repeat(begin - own.stride, begin - 3, 3);
      if (known) std::copy_n(plane.row(y, 0), extent_[0], row_.begin());
      for (std::size_t up = 0; up < 2 && splined_; ++up) {
        const Real* row = spline.row(y - std::min(y, up), 0);
        spline_[up * (extent_[0] + 1)] = row[0];
        std::copy_n(row, extent_[0], &spline_[up * (extent_[0] + 1) + 1]);
      }
      for (std::size_t x = 0; x < extent_[0] && carried_; ++x)
        is_carried_[x] = is_carried(spline.row(y, 0)[x]) ? 1 : 0;
      for (std::size_t x = 0; x < extent_[0]; x += StripPredictor::kStrip)
        code_piece(begin, {x, std::min(x + StripPredictor::kStrip, extent_[0])},
                   y == 0 && own.stride != 0);
      std::copy_n(&own.value[begin], extent_[0], plane.row(y, 0));
      own.repeat(end - 1, end, 3);
      for (int below = 1; below <= 2 && own.stride != 0 && y + 1 == extent_[1]; ++below)
        own.copy_row(begin, begin + below * own.stride);
    }
  }

 private:
  static constexpr std::size_t kSplineFeatures = 3;
  static constexpr std::size_t kSolvingPeriod = 2;
  static constexpr double kPlaneShare = 0x1p-9;
  static constexpr double kTrust = 0.125;  // In the weights of the whole plane.

  /// Each tap is measured from its plane's first, and those from the sample to the west.
  void choose_features(std::size_t earlier) {
    const bool line = extent_[1] == 1;
    const double* west = planes_[0].value.data() - 1;
    features_.clear();
    for (std::size_t back = 0; back < 3; ++back) {
      const double* plane = planes_[back].value.data();
      for (std::size_t i = back == 0 ? 1 : 0; i < (line ? kLineTaps : kPlaneTaps)[earlier][back];
           ++i) {
        const Offset tap =
            !line ? (back == 0 ? kSerialOwnTaps[i] : kSerialEarlierTaps[i])
                  : Offset{back == 0 ? -1 - static_cast<int>(i) : kEarlierInLine[i], 0};
        features_.push_back(
            {plane + tap.x + tap.y * planes_[0].stride, back == 0 || i == 0 ? west : plane});
      }
    }
  }

  /// Writes the features at a sample, and returns how many there are.
  std::size_t gather(std::ptrdiff_t at, std::size_t x, double* row) const {
    std::size_t count = 0;
    for (const Feature& feature : features_)
      row[count++] = feature.value[at] - feature.reference[at];
    if (splined_) {
      const double here = spline_[x + 1];
      row[count++] = here - planes_[0].value[at - 1];
      row[count++] = here - spline_[x];
      row[count++] = here - spline_[extent_[0] + x + 2];
    }
    row[count] = 0;
    return count;
  }

  double predicted(double west, const double* weights, const double* row) const {
    std::array<double, 4> sums = {};
    for (std::size_t i = 0; i < predictor_->width(); i += 4) {
      for (std::size_t l = 0; l < 4; ++l) sums[l] += weights[i + l] * row[i + l];
    }
    return in_range(west + ((sums[0] + sums[2]) + (sums[1] + sums[3])));
  }

  /// NaN gives the lower end.
  double in_range(double value) const { return std::min(std::max(steps_.low, value), steps_.high); }

  void code_piece(std::ptrdiff_t begin, Range columns, bool top) {
    History& own = planes_[0];
    const std::size_t strip = columns.begin / StripPredictor::kStrip;
    const double* weights = predictor_->weights(strip);
    const double* plane_weights = predictor_->plane_weights();
    std::size_t learnt = 0;
    for (std::size_t x = columns.begin; x < columns.end; ++x) {
      const std::ptrdiff_t at = begin + static_cast<std::ptrdiff_t>(x);
      // Above the first row stands the row itself, as far as it is known.
      for (int up = 1; top && up <= 3; ++up) own.repeat(at - 1, at - up * own.stride - 1, 5);
      double* value = &own.value[at];
      float* residual = &own.residual[at];
      if (std::isnan(row_[x])) {
        const std::ptrdiff_t north = own.stride != 0 ? -own.stride : -1;
        const double* behind = &planes_[1].value[at];
        *value =
            (value[-1] + value[north]) / 2 + (behind[0] - (behind[-1] + behind[north]) / 2) / 2;
        *residual = std::max(std::abs(residual[-1]), std::abs(residual[north]));
        continue;
      }
      if (is_carried_[x] != 0) {
        const std::ptrdiff_t north = own.stride != 0 ? -own.stride : -3;
        *value = carried_->code(
            spline_[x + 1], row_[x],
            {residual[-1], residual[north], residual[north + 1], planes_[1].residual[at]});
        *residual = static_cast<float>(*value - spline_[x + 1]);
        continue;
      }

      double* row = &rows_[learnt++ * predictor_->width()];
      const std::size_t count = gather(at, x, row);
      const double nearby = predicted(value[-1], weights, row);
      const double overall = predicted(value[-1], plane_weights, row);
      const double fitted = nearby + kTrust * (overall - nearby);
      const auto advice = blend_ ? blend_->advise(x, value, fitted, overall) : Blend::Advice();
      const double prediction = in_range(fitted + advice.shift);
      const double centre =
          steps_.kind == Steps::Kind::whole ? (prediction + 0x1p52) - 0x1p52 : prediction;
      const auto [decoded, doubt] =
          residuals_.code({value,
                           &planes_[1].value[at],
                           {residual, &planes_[1].residual[at], &planes_[2].residual[at]},
                           &column_[x + 1],
                           prediction,
                           overall,
                           centre,
                           fitted,
                           advice,
                           layered_},
                          row_[x]);
      *value = decoded;
      *residual = static_cast<float>(decoded - prediction);
      column_[x + 1] = 0.75F * column_[x + 1] + 0.25F * (std::abs(*residual) + 0x1p-60F);

      row[count] = decoded - value[-1];
      const double weight = 1 / std::max(doubt, 0x1p-100);
      for (std::size_t i = 0; i <= count; ++i) row[i] *= weight;
      if (blend_) blend_->learn(x, decoded - fitted, weight);
    }
    if (learnt > 0) predictor_->learn(strip, rows_.data(), learnt);
  }

  Steps steps_;
  Extent extent_;
  std::vector<History> planes_;  // The one being coded, then the two before it.
  ResidualCoder residuals_;
  std::optional<CarriedCoder> carried_;
  std::vector<Feature> features_;
  std::optional<StripPredictor> predictor_;
  std::optional<Blend> blend_;  // A line has none.
  std::vector<double> rows_;
  std::vector<float> column_;
  std::vector<double> row_;  // What is wanted, or at least where the holes are.
  std::vector<std::uint8_t> is_carried_;
  std::vector<double> spline_;  // This row and the one above, each after a copy of its first value.
  bool layered_ = false;
  bool splined_ = false;
};

}  // namespace

std::size_t serial_bytes(const Extent& block) {
  constexpr std::size_t kForPlace = 3 * (sizeof(double) + sizeof(float));  // The histories.
  constexpr std::size_t kForColumn = 1024;  // Mostly its strip's moments.
  return block[0] * (block[1] * kForPlace + (block[1] > 1 ? kForColumn : 0));
}

template <class Real>
void code_serial(BlockCoder& coder, const PredictedBlock<Real>& block) {
  const Extent extent = block.channels[0].extent;
  const auto serial = std::make_unique<SerialCoder>(coder, block.steps, extent, block.stamped);
  const bool slices = extent[2] > 1;
  for (std::size_t c = 0; c < block.channels.size(); ++c) {
    for (std::size_t z = 0; z < extent[2]; ++z) {
      const Box slice = {{{0, extent[0]}, {0, extent[1]}, {z, z + 1}}};
      const Grid<Real> plane = block.channels[c].part(slice);
      const Grid<Real> spline = block.splines.empty() ? Grid<Real>() : block.splines[c].part(slice);
      std::optional<double> start;
      if (z == 0)
        start = spline.data != nullptr ? *spline.data : code_start(coder.decisions, plane);
      serial->code_plane(plane, !coder.decoding() || block.holes, spline, start,
                         std::min<std::size_t>(slices ? z : c, 2), z > 2);
    }
  }
}

template void code_serial(BlockCoder&, const PredictedBlock<float>&);
template void code_serial(BlockCoder&, const PredictedBlock<double>&);

}  // namespace thb::codec
