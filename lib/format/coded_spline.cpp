#include "format/coded_spline.hpp"

#include "format/level_mesh.hpp"

namespace thb::codec {

Tiling SplineHeader::blocks(int level) const {
  return Tiling::of(space.size(level - 1), block_bits, 2 * box_side(space));
}

SplineHeader SplineHeader::read_degrees(ByteReader& in, const Extent& extent) {
  const int code = in.fixed<std::uint8_t>();
  const std::array degrees = {code % 6, code / 6 % 6, code / 36};
  for (int a = 0; a < 3; ++a) {
    require_intact(degrees[a] <= 5 && static_cast<std::size_t>(degrees[a]) < extent[a],
                   "a degree is too high");
  }
  return {spline::GridSpace::of(extent, degrees)};
}

void SplineHeader::read_mixing(ByteReader& in, std::size_t channels) {
  require_intact(channels <= kMaxMixed, "too many channels are mixed");
  const ByteSpan weights = in.raw(channels * channels);
  mixing.assign(weights.begin(), weights.end());
}

template <class Real>
void mix_channels(std::span<const double> matrix, std::span<const Grid<Real>> grids) {
  // Compilers vectorise a loop of this fixed length at any optimisation.
  constexpr std::size_t kRun = 64;
  const std::size_t count = grids.size();
  std::array<std::array<Real, kRun>, SplineHeader::kMaxMixed> held = {};
  for_each_row(grids[0].extent, [&](std::size_t y, std::size_t z) {
    for (std::size_t x = 0; x < grids[0].extent[0]; x += kRun) {
      const std::size_t run = std::min(kRun, grids[0].extent[0] - x);
      for (std::size_t c = 0; c < count; ++c)
        std::copy_n(grids[c].row(y, z) + x, run, held[c].begin());
      for (std::size_t c = 0; c < count; ++c) {
        std::array<Real, kRun> sums = {};
        for (std::size_t k = 0; k < count; ++k) {
          const auto weight = static_cast<Real>(matrix[c * count + k]);
          for (std::size_t i = 0; i < kRun; ++i) sums[i] += weight * held[k][i];
        }
        std::copy_n(sums.begin(), run, grids[c].row(y, z) + x);
      }
    }
  });
}

template <class Real>
std::vector<Buffer<Real>> evaluate_spline(const GridBasis& basis, const SplineHeader& header,
                                          std::span<const Details<Real>> channels,
                                          const SplineWindow& window) {
  std::vector<Buffer<Real>> values;
  for (const auto& details : channels) {
    values.push_back(basis.evaluate<Real>(details.levels, static_cast<Real>(header.step), window));
  }
  if (!header.mixing.empty()) {
    std::vector<double> matrix;
    for (const std::int8_t weight : header.mixing)
      matrix.push_back(weight * SplineHeader::kMixingUnit);
    mix_channels<Real>(matrix, std::vector<Grid<Real>>(values.begin(), values.end()));
  }
  return values;
}

template void mix_channels(std::span<const double>, std::span<const Grid<float>>);
template std::vector<Buffer<float>> evaluate_spline(const GridBasis&, const SplineHeader&,
                                                    std::span<const Details<float>>,
                                                    const SplineWindow&);
template void mix_channels(std::span<const double>, std::span<const Grid<double>>);
template std::vector<Buffer<double>> evaluate_spline(const GridBasis&, const SplineHeader&,
                                                     std::span<const Details<double>>,
                                                     const SplineWindow&);

}  // namespace thb::codec
