// Reads format 1's prediction by weighted least squares over the recent neighbourhood, refitted as
// decoding goes (after Meyer and Tischer's Glicbawls, 2001). Moments are kept for each strip of
// columns.
#include "codec/correct/strip_predictor.hpp"
#include "codec/v1/corrections.hpp"
#include "entropy/integer_model.hpp"

namespace thb::codec::v1 {
namespace {

constexpr std::size_t kStrip = StripPredictor::kStrip;
constexpr std::size_t kSideMargin = 32;
constexpr std::size_t kRowMargin = 3;

/// Nearest first. Each plane's first tap is its reference, which the others are measured from.
std::vector<Tap> choose_taps(bool line, int order, std::size_t earlier_planes) {
  static constexpr std::array<std::array<int, 2>, 18> kCausal = {{{-1, 0},
                                                                  {0, -1},
                                                                  {-1, -1},
                                                                  {1, -1},
                                                                  {-2, 0},
                                                                  {0, -2},
                                                                  {-2, -1},
                                                                  {-1, -2},
                                                                  {1, -2},
                                                                  {2, -1},
                                                                  {-2, -2},
                                                                  {2, -2},
                                                                  {-3, 0},
                                                                  {0, -3},
                                                                  {-3, -1},
                                                                  {3, -1},
                                                                  {-1, -3},
                                                                  {1, -3}}};
  static constexpr std::array<std::array<int, 2>, 11> kAround = {{{-1, 0},
                                                                  {0, 0},
                                                                  {0, -1},
                                                                  {-1, -1},
                                                                  {1, 0},
                                                                  {0, 1},
                                                                  {1, -1},
                                                                  {-1, 1},
                                                                  {1, 1},
                                                                  {-2, 0},
                                                                  {0, -2}}};
  static constexpr std::array<int, 5> kAlong = {-1, 0, -2, 1, -3};
  // By order, then by the number of earlier planes: the taps in each plane.
  using Counts = std::array<std::array<std::array<int, 3>, 3>, 3>;
  static constexpr Counts kPlaneCounts = {
      {{{{7}, {6, 5}, {5, 4, 2}}}, {{{11}, {10, 5}, {6, 6, 3}}}, {{{18}, {12, 11}, {12, 11, 4}}}}};
  static constexpr Counts kLineCounts = {
      {{{{7}, {8, 3}, {6, 3, 2}}}, {{{19}, {16, 3}, {14, 3, 2}}}, {{{31}, {26, 5}, {24, 4, 3}}}}};
  const auto& counts = (line ? kLineCounts : kPlaneCounts)[order][earlier_planes];
  std::vector<Tap> taps;
  for (int back = 0; back < 3; ++back) {
    for (int i = 0; i < counts[back]; ++i) {
      if (line) {
        taps.push_back({back, back == 0 ? -1 - i : kAlong[i], 0});
      } else {
        const auto [x, y] = back == 0 ? kCausal[i] : kAround[i];
        taps.push_back({back, x, y});
      }
    }
  }
  return taps;
}

/// A coded plane: each sample's distance from the spline, and how far its prediction missed.
struct History {
  std::ptrdiff_t stride = 0;
  std::size_t origin = 0;
  std::vector<double> distance;
  std::vector<float> miss;

  explicit History(const Extent& extent) {
    const std::size_t padded = extent[0] + 2 * kSideMargin;
    const std::size_t margin = extent[1] > 1 ? kRowMargin : 0;
    stride = extent[1] > 1 ? static_cast<std::ptrdiff_t>(padded) : 0;
    origin = margin * padded + kSideMargin;
    distance.resize(padded * (extent[1] + 2 * margin));
    miss.resize(distance.size());
  }

  /// Sets `count` entries from `to` on to the entry at `from`.
  void repeat(std::ptrdiff_t from, std::ptrdiff_t to, std::size_t count) {
    std::fill_n(distance.begin() + to, count, distance[from]);
    std::fill_n(miss.begin() + to, count, miss[from]);
  }

  void copy_row(std::ptrdiff_t from, std::ptrdiff_t to) {
    std::copy_n(distance.begin() + from - kSideMargin, stride, distance.begin() + to - kSideMargin);
    std::copy_n(miss.begin() + from - kSideMargin, stride, miss.begin() + to - kSideMargin);
  }
};

/// The values that a sample may take around its prediction, numbered from 0 at the nearest.
class Lattice {
 public:
  explicit Lattice(const ValueMap& map)
      : map_(map),
        low_(map.low()),
        high_(map.high()),
        counted_from_(map.kind == ValueMap::Kind::precise ? map.counted_from() : INFINITY) {}

  /// Clamps the prediction, and returns it.
  double centre_on(double prediction) {
    prediction = prediction >= low_ ? std::min(prediction, high_) : low_;
    counted_ = std::abs(prediction) >= counted_from_;
    step_ = map_.step;
    centre_ = map_.kind == ValueMap::Kind::whole ? (prediction + 0x1p52) - 0x1p52 : prediction;
    if (counted_) {
      const double sample = prediction * map_.unit;
      const double spacing = std::max(spacing_at(sample, map_.dtype) / map_.unit, 0x1p-900) *
                             static_cast<double>(std::int64_t{1} << map_.zero_bits);
      rank_ = rank_of(sample, map_.dtype) >> map_.zero_bits;
      ranks_ = 2 * static_cast<std::int64_t>(std::min(map_.step / 2 / spacing, 0x1p20)) + 1;
      step_ = spacing * static_cast<double>(ranks_);
    }
    return prediction;
  }

  double step() const { return step_; }
  double centre() const { return centre_; }

  double value(std::int64_t number) const {
    if (!counted_) return std::clamp(centre_ + step_ * static_cast<double>(number), low_, high_);
    const auto rank = static_cast<std::int64_t>(
        (static_cast<std::uint64_t>(number) * ranks_ + rank_) << map_.zero_bits);
    // Negative floats count downwards, so their zero bits are ones in the rank.
    const std::int64_t ones = rank < 0 ? (std::int64_t{1} << map_.zero_bits) - 1 : 0;
    const double working = sample_of_rank(rank | ones, map_.dtype) / map_.unit;
    return working >= low_ ? (working <= high_ ? working : high_) : low_;
  }

 private:
  const ValueMap& map_;
  double low_, high_, counted_from_;
  bool counted_ = false;
  double centre_ = 0;
  double step_ = 1;
  std::int64_t rank_ = 0;
  std::int64_t ranks_ = 1;  // In one step.
};

constexpr SizeEstimator::Clues kFirstWeights = {0.15F, 0.15F, 0.05F, 0.2F,  0.1F,  0.02F,
                                                0.05F, 0.02F, 0.01F, 0.01F, 0.01F, 0.01F,
                                                0.02F, 0.05F, 0.01F, 0.01F};

class SerialCoder {
 public:
  SerialCoder(BitCoder& coder, const ValueMap& map, int order, const Extent& extent)
      : coder_(coder),
        lattice_(map),
        order_(order),
        extent_(extent),
        planes_(3, History(extent)),
        column_(extent[0] + 2) {}

  /// `earlier` planes of the run, up to two, came before. A plane that `continues` the last one
  /// goes on with its predictor.
  template <class Real>
  void code_plane(const Grid<Real>& plane, std::size_t earlier, bool continues) {
    std::rotate(planes_.begin(), planes_.begin() + 2, planes_.end());
    if (!continues) start_predictor(earlier);
    History& own = planes_[0];
    std::ranges::fill(own.distance, 0);
    std::ranges::fill(own.miss, 0);

    std::vector<double> values(extent_[0]);
    for (std::size_t y = 0; y < extent_[1]; ++y) {
      const auto start = static_cast<std::ptrdiff_t>(own.origin + y * own.stride);
      const auto end = start + static_cast<std::ptrdiff_t>(extent_[0]);
      if (y > 0) own.repeat(start - own.stride, start - 3, 3);

      std::copy_n(plane.row(y, 0), extent_[0], values.begin());
      for (std::size_t x = 0; x < extent_[0]; x += kStrip) {
        code_run(start, {x, std::min(x + kStrip, extent_[0])}, y == 0 && own.stride != 0,
                 values.data());
      }
      std::ranges::transform(values, plane.row(y, 0),
                             [](double value) { return static_cast<Real>(value); });
      own.repeat(end - 1, end, 3);
      if (own.stride != 0 && y + 1 == extent_[1]) {
        for (const int below : {1, 2}) own.copy_row(start, start + below * own.stride);
      }
    }
  }

 private:
  void start_predictor(std::size_t earlier) {
    taps_ = choose_taps(extent_[1] == 1, order_, earlier);
    predictor_.emplace(taps_.size(), extent_, (extent_[1] == 1 ? 8 : 16) >> order_, 0x1p-6);
    rows_.assign(kStrip * predictor_->width(), 0);
    for (std::size_t back = earlier + 1; back < 3; ++back) std::ranges::fill(planes_[back].miss, 0);
  }

  void code_run(std::ptrdiff_t start, Range columns, bool top, double* values) {
    History& own = planes_[0];
    const std::ptrdiff_t sy = own.stride;
    const std::size_t width = predictor_->width();
    const std::size_t count = taps_.size();
    const double* weights = predictor_->weights(columns.begin / kStrip);
    // A reference tap is measured from the reference of the plane being coded, and that from zero.
    static constexpr std::array<double, kStrip> kZeros = {};
    std::array<const double*, kMaxWidth> source{};
    std::array<const double*, kMaxWidth> origin{};
    for (std::size_t i = 0, reference = 0; i < count; ++i) {
      const Tap tap = taps_[i];
      source[i] = planes_[tap.back].distance.data() + start + columns.begin + tap.x + tap.y * sy;
      const bool first = i == 0 || tap.back != taps_[i - 1].back;
      origin[i] = i == 0 ? kZeros.data() : source[first ? 0 : reference];
      if (first) reference = i;
    }

    std::size_t learnt = 0;
    for (std::size_t x = columns.begin; x < columns.end; ++x) {
      const std::ptrdiff_t at = start + static_cast<std::ptrdiff_t>(x);
      // Above the first row stands the row itself, as far as it is known.
      for (int up = 1; top && up <= 3; ++up) own.repeat(at - 1, at - up * sy - 1, 5);
      double* distance = own.distance.data() + at;
      float* miss = own.miss.data() + at;
      if (std::isnan(values[x])) {
        *distance = (distance[-1] + distance[sy != 0 ? -sy : -1]) / 2;
        *miss = std::max(std::abs(miss[-1]), std::abs(miss[-sy]));
        continue;
      }

      double* row = &rows_[learnt++ * width];
      const std::size_t offset = x - columns.begin;
      for (std::size_t i = 0; i < count; ++i) row[i] = source[i][offset] - origin[i][offset];
      row[count] = 0;
      std::array<double, 4> sums = {};
      for (std::size_t i = 0; i < width; i += 4) {
        for (std::size_t l = 0; l < 4; ++l) sums[l] += weights[i + l] * row[i + l];
      }
      const double spline = values[x];
      const double prediction =
          lattice_.centre_on(spline + distance[-1] + ((sums[0] + sums[2]) + (sums[1] + sums[3])));
      const float expected = code_sample(at, x, prediction - spline, prediction, values[x]);
      *distance = values[x] - spline;
      *miss = static_cast<float>(values[x] - prediction);

      row[count] = *distance - distance[-1];
      const double weight = 1 / std::max(lattice_.step() * (expected + 0.375), 0x1p-100);
      for (std::size_t i = 0; i < width; ++i) row[i] *= weight;
    }
    if (learnt > 0) predictor_->learn(columns.begin / kStrip, rows_.data(), learnt);
  }

  /// Sets `value`, and returns the size of correction that was expected.
  float code_sample(std::ptrdiff_t at, std::size_t x, double predicted_distance, double prediction,
                    double& value) {
    const std::ptrdiff_t sy = planes_[0].stride;
    const double* distance = planes_[0].distance.data() + at;
    const float* miss = planes_[0].miss.data() + at;
    const float* behind = planes_[1].miss.data() + at;
    const float* further = planes_[2].miss.data() + at;
    // In a line, farther samples stand in for the row above.
    const std::ptrdiff_t north = sy != 0 ? -sy : -2;
    const std::ptrdiff_t north_west = sy != 0 ? -sy - 1 : -3;
    const std::ptrdiff_t north_east = sy != 0 ? -sy + 1 : -4;
    const auto gap = [](double a, double b) { return static_cast<float>(std::abs(a - b)); };
    using std::abs;

    float* column = &column_[x + 1];
    SizeEstimator::Clues clues = {
        abs(miss[-1]),
        abs(miss[north]),
        abs(miss[north_west]) + abs(miss[north_east]),
        trail_,
        sy != 0 ? (column[-1] + column[0] + column[1]) / 3 : long_trail_,
        abs(miss[north_west - 1]) + abs(miss[north_east + 1]) + abs(miss[2 * north]) +
            abs(miss[-2]),
        abs(behind[0]),
        (abs(behind[-1]) + abs(behind[1])) + (abs(behind[-sy]) + abs(behind[sy])),
        abs(further[0]),
        gap(predicted_distance, distance[-1]),
        gap(predicted_distance, distance[north]),
        gap(distance[north], distance[north_west]) + gap(distance[north], distance[north_east]) +
            gap(distance[-1], distance[north_west]),
        gap(distance[-1] + distance[north] - distance[north_west], predicted_distance),
        long_trail_,
        gap(predicted_distance, 0) * 0x1p-6F};
    const auto per_step = static_cast<float>(std::min(1 / lattice_.step(), 0x1p80));
    for (float& clue : clues) clue *= per_step;
    clues[15] = 1;
    const float expected = size_.expected(clues);

    const auto lean = static_cast<float>(prediction - lattice_.centre()) * per_step;

    const unsigned flat = (distance[-1] == distance[north_west] ? 1 : 0) +
                          (distance[north] == distance[north_east] ? 1 : 0);
    const std::uint64_t magnitude =
        magnitudes_.code(coder_, 0, expected,
                         8 * relative_class(clues[11] / 3, expected) +
                             relative_class(clues[9] + clues[10], 2 * expected),
                         std::min(static_cast<unsigned>(8 * abs(lean)), 3U) + 4 * flat +
                             12 * std::min(relative_class(clues[0] + clues[1], 2 * expected), 4U));
    size_.train(clues, expected, static_cast<float>(magnitude));

    bool negative = false;
    if (magnitude != 0) {
      const auto toward = [&](double other) {
        return static_cast<float>(other - predicted_distance);
      };
      SignModel::Hints hints = {
          miss[-1],
          miss[north],
          miss[north_west],
          miss[north_east],
          behind[0],
          further[0],
          toward(distance[-1]),
          toward(distance[north]),
          toward(distance[north_east]),
          toward(distance[-1] + distance[north] - distance[north_west]),
          static_cast<float>(prediction - lattice_.centre()),
          static_cast<float>(lattice_.value(1) + lattice_.value(-1) - 2 * prediction)};
      const float soft = static_cast<float>(lattice_.step()) * (expected + 0.25F) + 0x1p-100F;
      for (float& hint : hints) hint /= abs(hint) + soft;
      negative = signs_.code(coder_, false, hints);
    }
    value = lattice_.value(with_sign(magnitude, negative));

    const float size = gap(value, prediction) + 0x1p-60F;
    trail_ = 0.8F * trail_ + 0.2F * size;
    long_trail_ = 0.97F * long_trail_ + 0.03F * size;
    *column = 0.75F * *column + 0.25F * size;
    return expected;
  }

  BitCoder& coder_;
  Lattice lattice_;
  int order_;
  Extent extent_;
  std::vector<History> planes_;  // The one being coded, then the two before it.
  std::vector<Tap> taps_;
  std::optional<StripPredictor> predictor_;
  std::vector<double> rows_;

  SizeEstimator size_{kFirstWeights};
  MagnitudeModel magnitudes_;
  SignModel signs_;
  float trail_ = 0;
  float long_trail_ = 0;
  std::vector<float> column_;
};

}  // namespace

template <class Real>
void read_serial(BitCoder& coder, const ValueMap& map, int order,
                 std::span<const Grid<Real>> channels) {
  const Extent extent = channels[0].extent;
  SerialCoder serial(coder, map, order, extent);
  for (const auto& run : plane_runs(channels)) {
    for (std::size_t i = 0; i < run.size(); ++i) {
      serial.code_plane(run[i], std::min<std::size_t>(i, 2), i > 2 && extent[2] > 1);
    }
  }
}

template void read_serial(BitCoder&, const ValueMap&, int, std::span<const Grid<float>>);
template void read_serial(BitCoder&, const ValueMap&, int, std::span<const Grid<double>>);

}  // namespace thb::codec::v1
