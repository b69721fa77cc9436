#include "codec/v1/stored_predictor.hpp"

#include "codec/correct/least_squares.hpp"

namespace thb::codec::v1 {
namespace {

constexpr double kWeightUnit = 0x1p-12;
constexpr std::int64_t kLargestWeight = 1 << 17;

std::vector<Tap> choose_taps(int order, std::size_t earlier_planes) {
  static constexpr std::array<std::array<int, 2>, 10> kCausal = {{{-1, 0},
                                                                  {0, -1},
                                                                  {-1, -1},
                                                                  {1, -1},
                                                                  {-2, 0},
                                                                  {0, -2},
                                                                  {-2, -1},
                                                                  {-1, -2},
                                                                  {1, -2},
                                                                  {-2, -2}}};
  static constexpr std::array<std::array<int, 2>, 10> kAround = {
      {{0, 0}, {-1, 0}, {0, -1}, {-1, -1}, {1, 0}, {0, 1}, {1, -1}, {-1, 1}, {-2, 0}, {0, -2}}};
  // By order, then by the number of earlier planes: the taps in each plane.
  static constexpr std::array<std::array<std::array<int, 3>, 3>, 2> kCounts = {
      {{{{6}, {6, 4}, {6, 4, 2}}}, {{{10}, {10, 8}, {10, 10, 4}}}}};
  std::vector<Tap> taps;
  for (int back = 0; back < 3; ++back) {
    for (int i = 0; i < kCounts[order][earlier_planes][back]; ++i) {
      const auto [x, y] = back == 0 ? kCausal[i] : kAround[i];
      taps.push_back({back, x, y});
    }
  }
  return taps;
}

/// Rows of least_squares.hpp from samples spread over the planes, in units of the step. The
/// neighbours get the noise that their own corrections will leave.
std::vector<double> observe(const ValueMap& map, std::span<const Tap> taps,
                            std::span<const Channel<float>> run, Range served, std::size_t wanted) {
  const Extent extent = run[0].values.extent;
  const std::size_t width = width_for(taps.size());
  std::vector<double> rows;
  if (extent[0] < 5 || extent[1] < 4) return rows;
  rows.reserve(wanted * width);
  const double inverse = 1 / map.step;
  // Less than the whole step, as the real noise partly follows the data.
  const double noise =
      0.7 * (map.kind == ValueMap::Kind::whole ? std::sqrt(1 - inverse * inverse) : 1);
  std::uint64_t random = 1;
  const auto next = [&random] {
    return (random = random * 6364136223846793005 + 1442695040888963407) >> 32;
  };
  for (std::size_t i = 0; i < wanted; ++i) {
    const std::size_t x = 2 + (next() * (extent[0] - 4) >> 32);
    const std::size_t y = 2 + (next() * (extent[1] - 3) >> 32);
    const std::size_t z = served.begin + (next() * length(served) >> 32);
    const auto distance = [&](Tap tap) {
      const std::size_t plane = z - tap.back;
      return (run[plane].wanted.row(y + tap.y, 0)[x + tap.x] -
              run[plane].values.row(y + tap.y, 0)[x + tap.x]) *
             inverse;
    };
    rows.resize(rows.size() + width);
    double* row = &rows[rows.size() - width];
    double sum = row[taps.size()] = distance({});
    for (std::size_t k = 0; k < taps.size(); ++k) {
      sum += row[k] = distance(taps[k]) + noise * (static_cast<double>(next()) * 0x1p-32 - 0.5);
    }
    if (std::isnan(sum)) rows.resize(rows.size() - width);
  }
  return rows;
}

/// Iteratively reweighted, as large misses cost only their logarithm in bits.
std::vector<double> fit_weights(const std::vector<double>& rows, std::size_t features, int passes) {
  const std::size_t width = width_for(features);
  std::vector<double> weights(width);
  weights[0] = weights[1] = 0.75;
  weights[2] = -0.5;
  if (rows.size() < 4 * features * width) return weights;
  constexpr std::size_t kBatch = 64;
  std::vector<double> scaled(kBatch * width);
  for (int pass = 0; pass < passes; ++pass) {
    std::vector<double> moments(width * width);
    for (std::size_t begin = 0; begin < rows.size(); begin += scaled.size()) {
      const std::size_t count = std::min(kBatch, (rows.size() - begin) / width);
      for (std::size_t r = 0; r < count; ++r) {
        const double* row = &rows[begin + r * width];
        std::array<double, 4> sums = {};
        for (std::size_t i = 0; i < width; i += 4) {
          for (std::size_t l = 0; l < 4; ++l) sums[l] += weights[i + l] * row[i + l];
        }
        const double miss = std::abs(row[features] - (sums[0] + sums[1] + sums[2] + sums[3]));
        const double weight = 1 / std::sqrt(miss + 1);
        for (std::size_t i = 0; i < width; ++i) scaled[r * width + i] = weight * row[i];
      }
      add_moments(moments.data(), width, 1, scaled.data(), count);
    }
    const WeightedMoments all{moments.data(), 1};
    solve_moments({&all, 1}, features, 1, weights.data());
  }
  return weights;
}

}  // namespace

StoredPredictor code_predictor(BitCoder& coder, const ValueMap& map, int order,
                               std::span<const Channel<float>> run, Range served) {
  StoredPredictor predictor{choose_taps(order, std::min<std::size_t>(served.begin, 2)), {}};
  const std::size_t count = predictor.taps.size();
  std::vector<double> fitted(count);
  if (!coder.decoding()) {
    const std::size_t samples = volume(run[0].values.extent) * length(served);
    const std::size_t wanted = std::clamp<std::size_t>(samples / (order == 0 ? 512 : 64),
                                                       (order == 0 ? 16 : 24) * count, 8192);
    fitted =
        fit_weights(observe(map, predictor.taps, run, served, wanted), count, order == 0 ? 2 : 3);
  }
  NumberModel model;
  double carried = 0;
  for (std::size_t i = 0; i < count; ++i) {
    // Each weight takes up the rounding of the one before, which keeps their sum.
    const double exact = std::clamp(
        std::isfinite(fitted[i]) ? fitted[i] / kWeightUnit + carried : 0, -0x1p17, 0x1p17);
    const std::int64_t units = model.code_signed(coder, std::llround(exact));
    require_intact(units >= -kLargestWeight && units <= kLargestWeight,
                   "a predictor's weight is out of range");
    carried = exact - static_cast<double>(units);
    predictor.weights.push_back(static_cast<float>(static_cast<double>(units) * kWeightUnit));
  }
  return predictor;
}

}  // namespace thb::codec::v1
