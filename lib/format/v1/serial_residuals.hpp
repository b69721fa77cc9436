// Reads how far each of format 1's serial predictions missed.
#pragma once

#include "format/entropy/integer_model.hpp"
#include "format/v1/serial_lattice.hpp"

namespace thb::codec::v1 {

class ResidualReader {
 public:
  /// What is known when a sample's turn comes. The pointers are at the sample.
  struct Known {
    const double* distance;                ///< From the spline.
    std::array<const float*, 3> residual;  ///< In its plane and the two before.
    std::size_t x;
    double prediction, predicted_distance;
  };

  /// `lattice` is centred on each prediction before its residual is read. `row` is the distance
  /// between rows, and 0 in a line.
  ResidualReader(BitCoder& coder, const SerialLattice& lattice, std::size_t width,
                 std::ptrdiff_t row);

  /// Returns the value, and the size of residual that was expected, in steps.
  std::pair<double, float> read(const Known& known);

 private:
  SizeEstimator::Indicators indicators_of(const Known& known) const;
  std::uint64_t read_magnitude(const Known& known, const SizeEstimator::Indicators& indicators,
                               float expected);
  SignModel::Hints hints_of(const Known& known, float expected) const;
  float per_step() const { return static_cast<float>(std::min(1 / lattice_.step(), 0x1p80)); }

  BitCoder& coder_;
  const SerialLattice& lattice_;
  std::ptrdiff_t row_;
  // In a line, farther samples stand in for the row above.
  std::ptrdiff_t north_ = row_ != 0 ? -row_ : -2;
  std::ptrdiff_t north_west_ = north_ - 1;
  std::ptrdiff_t north_east_ = row_ != 0 ? north_ + 1 : -4;
  SizeEstimator size_;
  MagnitudeModel magnitudes_;
  SignModel signs_;
  // Running means of the residuals' sizes: a quick one, a slow one, and one for each column.
  float trail_ = 0;
  float long_trail_ = 0;
  std::vector<float> column_;
};

}  // namespace thb::codec::v1
