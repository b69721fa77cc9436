#include "format/correct/prediction.hpp"

#include <cmath>

namespace thb::codec {
namespace {

double power_of_two_below(double number) {
  return number > 0 ? std::ldexp(1.0, std::ilogb(number)) : 0;
}

}  // namespace

Steps Steps::of(const Lattice& lattice) {
  Steps steps{lattice.kind == Lattice::Kind::whole ? Kind::whole : Kind::even, lattice.step,
              lattice.low, lattice.high};
  if (lattice.kind != Lattice::Kind::precise) return steps;

  // Rounding to the samples' type takes up to half a spacing of the bound. The lattice's step
  // leaves a little room for that, and a smaller one leaves more.
  const bool single = lattice.precision == Dtype::f32;
  const int bits = single ? 23 : 52;
  const double least_spacing = std::max((single ? 0x1p-149 : 0x1p-1074) / lattice.unit, 0x1p-1074);
  const double largest = std::max(-lattice.low, lattice.high);
  // Doubles are rounded in the sums that predict them too.
  const double spacing =
      std::max(std::ldexp(power_of_two_below(largest), single ? -bits : 2 - bits), least_spacing);
  const double twice_bound = lattice.step * (1 + 0x1p-6);
  if (spacing <= 0.3 * twice_bound) {
    steps.size = std::min(lattice.step, twice_bound - spacing);
    return steps;
  }
  steps.kind = Kind::floats;
  steps.mantissa_bits = std::max(bits - lattice.zero_bits, 0);
  steps.size =
      std::max({power_of_two_below(twice_bound), std::ldexp(least_spacing, lattice.zero_bits),
                std::ldexp(0x1p-1022, -steps.mantissa_bits)});
  return steps;
}

template <class Real>
Real code_start(BitCoder& coder, const Grid<Real>& grid) {
  // A few samples near the start: the mean of a wave, or the corner of a picture.
  const std::size_t wanted = grid.extent[1] > 1 ? 1 : 1024;
  double sum = 0;
  std::size_t found = 0;
  for (std::size_t y = 0; y < grid.extent[1] && found < wanted && !coder.decoding(); ++y) {
    for (const Real *at = grid.row(y, 0), *end = at + grid.extent[0]; at < end && found < wanted;
         ++at) {
      sum += std::isnan(*at) ? 0 : *at;
      found += std::isnan(*at) ? 0 : 1;
    }
  }
  constexpr int kDropped = 8;
  const auto mean = static_cast<float>(sum / static_cast<double>(std::max<std::size_t>(found, 1)));
  const auto start = std::bit_cast<float>(static_cast<std::uint32_t>(
      coder.code_raw(std::bit_cast<std::uint32_t>(mean) >> kDropped, 32 - kDropped) << kDropped));
  require_intact(std::abs(start) <= 0x1p40F, "a block starts out of range");
  return std::nearbyint(start);
}

template float code_start(BitCoder&, const Grid<float>&);
template double code_start(BitCoder&, const Grid<double>&);

}  // namespace thb::codec
