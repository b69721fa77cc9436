#include "format/v1/serial_residuals.hpp"

namespace thb::codec::v1 {
namespace {

constexpr SizeEstimator::Indicators kFirstWeights = {0.15F, 0.15F, 0.05F, 0.2F,  0.1F,  0.02F,
                                                     0.05F, 0.02F, 0.01F, 0.01F, 0.01F, 0.01F,
                                                     0.02F, 0.05F, 0.01F, 0.01F};

// Places among the indicators.
constexpr std::size_t kWestResidual = 0, kNorthResidual = 1, kWestGap = 9, kNorthGap = 10,
                      kSlopes = 11;

float gap(double a, double b) {
  return static_cast<float>(std::abs(a - b));
}

}  // namespace

ResidualReader::ResidualReader(BitCoder& coder, const SerialLattice& lattice, std::size_t width,
                               std::ptrdiff_t row)
    : coder_(coder), lattice_(lattice), row_(row), size_(kFirstWeights), column_(width + 2) {}

std::pair<double, float> ResidualReader::read(const Known& known) {
  const SizeEstimator::Indicators indicators = indicators_of(known);
  const float expected = size_.expected(indicators);
  const std::uint64_t magnitude = read_magnitude(known, indicators, expected);
  size_.train(indicators, expected, static_cast<float>(magnitude));
  const bool negative = magnitude != 0 && signs_.code(coder_, false, hints_of(known, expected));
  const double value = lattice_.value(with_sign(magnitude, negative));

  const float size = gap(value, known.prediction) + 0x1p-60F;
  trail_ = 0.8F * trail_ + 0.2F * size;
  long_trail_ = 0.97F * long_trail_ + 0.03F * size;
  column_[known.x + 1] = 0.75F * column_[known.x + 1] + 0.25F * size;
  return {value, expected};
}

SizeEstimator::Indicators ResidualReader::indicators_of(const Known& known) const {
  using std::abs;
  const double* distance = known.distance;
  const auto [residual, behind, further] = known.residual;
  const float* column = &column_[known.x + 1];
  SizeEstimator::Indicators indicators = {
      abs(residual[-1]),
      abs(residual[north_]),
      abs(residual[north_west_]) + abs(residual[north_east_]),
      trail_,
      row_ != 0 ? (column[-1] + column[0] + column[1]) / 3 : long_trail_,
      abs(residual[north_west_ - 1]) + abs(residual[north_east_ + 1]) + abs(residual[2 * north_]) +
          abs(residual[-2]),
      abs(behind[0]),
      (abs(behind[-1]) + abs(behind[1])) + (abs(behind[-row_]) + abs(behind[row_])),
      abs(further[0]),
      gap(known.predicted_distance, distance[-1]),
      gap(known.predicted_distance, distance[north_]),
      gap(distance[north_], distance[north_west_]) + gap(distance[north_], distance[north_east_]) +
          gap(distance[-1], distance[north_west_]),
      gap(distance[-1] + distance[north_] - distance[north_west_], known.predicted_distance),
      long_trail_,
      gap(known.predicted_distance, 0) * 0x1p-6F};
  const float scale = per_step();
  for (float& indicator : indicators) indicator *= scale;
  indicators.back() = 1;
  return indicators;
}

std::uint64_t ResidualReader::read_magnitude(const Known& known,
                                             const SizeEstimator::Indicators& indicators,
                                             float expected) {
  const double* distance = known.distance;
  const auto lean = static_cast<float>(known.prediction - lattice_.centre()) * per_step();
  const unsigned flat = (distance[-1] == distance[north_west_] ? 1 : 0) +
                        (distance[north_] == distance[north_east_] ? 1 : 0);
  const unsigned slopes = relative_class(indicators[kSlopes] / 3, expected);
  const unsigned gaps = relative_class(indicators[kWestGap] + indicators[kNorthGap], 2 * expected);
  const unsigned residuals =
      relative_class(indicators[kWestResidual] + indicators[kNorthResidual], 2 * expected);
  const unsigned leaning = std::min(static_cast<unsigned>(8 * std::abs(lean)), 3U);
  return magnitudes_.code(coder_, 0, expected, 8 * slopes + gaps,
                          leaning + 4 * flat + 12 * std::min(residuals, 4U));
}

SignModel::Hints ResidualReader::hints_of(const Known& known, float expected) const {
  const double* distance = known.distance;
  const auto [residual, behind, further] = known.residual;
  const auto toward = [&](double other) {
    return static_cast<float>(other - known.predicted_distance);
  };
  SignModel::Hints hints = {
      residual[-1],
      residual[north_],
      residual[north_west_],
      residual[north_east_],
      behind[0],
      further[0],
      toward(distance[-1]),
      toward(distance[north_]),
      toward(distance[north_east_]),
      toward(distance[-1] + distance[north_] - distance[north_west_]),
      static_cast<float>(known.prediction - lattice_.centre()),
      static_cast<float>(lattice_.value(1) + lattice_.value(-1) - 2 * known.prediction)};
  const float soft = static_cast<float>(lattice_.step()) * (expected + 0.25F) + 0x1p-100F;
  for (float& hint : hints) hint /= std::abs(hint) + soft;
  return hints;
}

}  // namespace thb::codec::v1
