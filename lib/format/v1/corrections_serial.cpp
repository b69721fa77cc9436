// Reads format 1's prediction by weighted least squares over the recent neighbourhood, refitted as
// decoding goes (after Meyer and Tischer's Glicbawls, 2001). Moments are kept for each strip of
// columns.
#include "format/correct/strip_predictor.hpp"
#include "format/v1/serial_residuals.hpp"

namespace thb::codec::v1 {
namespace {

constexpr std::size_t kStrip = StripPredictor::kStrip;
constexpr std::size_t kSideMargin = 32;
constexpr std::size_t kRowMargin = 3;

/// Nearest first. Each plane's first tap is its reference, which the others are measured from.
std::vector<Tap> choose_taps(bool line, int order, std::size_t earlier_planes) {
  // clang-format off
  static constexpr std::array<std::array<int, 2>, 18> kCausal = {{
      {-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-2, -1}, {-1, -2}, {1, -2},
      {2, -1}, {-2, -2}, {2, -2}, {-3, 0}, {0, -3}, {-3, -1}, {3, -1}, {-1, -3}, {1, -3}}};
  static constexpr std::array<std::array<int, 2>, 11> kAround = {{
      {-1, 0}, {0, 0}, {0, -1}, {-1, -1}, {1, 0}, {0, 1}, {1, -1}, {-1, 1}, {1, 1}, {-2, 0},
      {0, -2}}};
  // clang-format on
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
  std::vector<float> residual;

  explicit History(const Extent& extent) {
    const std::size_t padded = extent[0] + 2 * kSideMargin;
    const std::size_t margin = extent[1] > 1 ? kRowMargin : 0;
    stride = extent[1] > 1 ? static_cast<std::ptrdiff_t>(padded) : 0;
    origin = margin * padded + kSideMargin;
    distance.resize(padded * (extent[1] + 2 * margin));
    residual.resize(distance.size());
  }

  /// Sets `count` entries from `to` on to the entry at `from`.
  void repeat(std::ptrdiff_t from, std::ptrdiff_t to, std::size_t count) {
    std::fill_n(distance.begin() + to, count, distance[from]);
    std::fill_n(residual.begin() + to, count, residual[from]);
  }

  void copy_row(std::ptrdiff_t from, std::ptrdiff_t to) {
    std::copy_n(distance.begin() + from - kSideMargin, stride, distance.begin() + to - kSideMargin);
    std::copy_n(residual.begin() + from - kSideMargin, stride, residual.begin() + to - kSideMargin);
  }
};

class SerialCoder {
 public:
  SerialCoder(BitCoder& coder, const ValueMap& map, int order, const Extent& extent)
      : lattice_(map),
        order_(order),
        extent_(extent),
        planes_(3, History(extent)),
        residuals_(coder, lattice_, extent[0], planes_[0].stride) {}

  /// `earlier` planes of the run, up to two, came before. A plane that `continues` the last one
  /// goes on with its predictor.
  template <class Real>
  void code_plane(const Grid<Real>& plane, std::size_t earlier, bool continues) {
    std::rotate(planes_.begin(), planes_.begin() + 2, planes_.end());
    if (!continues) start_predictor(earlier);
    History& own = planes_[0];
    std::ranges::fill(own.distance, 0);
    std::ranges::fill(own.residual, 0);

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
    for (std::size_t back = earlier + 1; back < 3; ++back)
      std::ranges::fill(planes_[back].residual, 0);
  }

  /// Each tap's input is its source less its origin.
  struct Inputs {
    std::array<const double*, kMaxWidth> source = {}, origin = {};
  };

  Inputs inputs_from(std::ptrdiff_t at) const {
    // A reference tap is measured from the reference of the plane being coded, and that from zero.
    static constexpr std::array<double, kStrip> kZeros = {};
    Inputs inputs;
    for (std::size_t i = 0, reference = 0; i < taps_.size(); ++i) {
      const Tap tap = taps_[i];
      inputs.source[i] = planes_[tap.back].distance.data() + at + tap.x + tap.y * planes_[0].stride;
      const bool first = i == 0 || tap.back != taps_[i - 1].back;
      inputs.origin[i] = i == 0 ? kZeros.data() : inputs.source[first ? 0 : reference];
      if (first) reference = i;
    }
    return inputs;
  }

  void code_run(std::ptrdiff_t start, Range columns, bool top, double* values) {
    History& own = planes_[0];
    const std::ptrdiff_t sy = own.stride;
    const std::size_t width = predictor_->width();
    const std::size_t count = taps_.size();
    const double* weights = predictor_->weights(columns.begin / kStrip);
    const auto [source, origin] = inputs_from(start + static_cast<std::ptrdiff_t>(columns.begin));

    std::size_t learnt = 0;
    for (std::size_t x = columns.begin; x < columns.end; ++x) {
      const std::ptrdiff_t at = start + static_cast<std::ptrdiff_t>(x);
      // Above the first row stands the row itself, as far as it is known.
      for (int up = 1; top && up <= 3; ++up) own.repeat(at - 1, at - up * sy - 1, 5);
      double* distance = own.distance.data() + at;
      float* residual = own.residual.data() + at;
      if (std::isnan(values[x])) {
        *distance = (distance[-1] + distance[sy != 0 ? -sy : -1]) / 2;
        *residual = std::max(std::abs(residual[-1]), std::abs(residual[-sy]));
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
      const auto [value, expected] =
          residuals_.read({distance,
                           {residual, &planes_[1].residual[at], &planes_[2].residual[at]},
                           x,
                           prediction,
                           prediction - spline});
      values[x] = value;
      *distance = values[x] - spline;
      *residual = static_cast<float>(values[x] - prediction);

      row[count] = *distance - distance[-1];
      const double weight = 1 / std::max(lattice_.step() * (expected + 0.375), 0x1p-100);
      for (std::size_t i = 0; i < width; ++i) row[i] *= weight;
    }
    if (learnt > 0) predictor_->learn(columns.begin / kStrip, rows_.data(), learnt);
  }

  SerialLattice lattice_;
  int order_;
  Extent extent_;
  std::vector<History> planes_;  // The one being coded, then the two before it.
  std::vector<Tap> taps_;
  std::optional<StripPredictor> predictor_;
  std::vector<double> rows_;
  ResidualReader residuals_;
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
