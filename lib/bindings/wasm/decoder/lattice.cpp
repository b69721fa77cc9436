#include "bindings/wasm/decoder/lattice.hpp"

#include <thb/samples.hpp>
#include <thb/space.hpp>

namespace thb::wasm {
namespace {

/// From [outer][B-spline][inner] to [outer][place][inner].
std::vector<double> along(const Space::Axis& axis, std::span<const double> places,
                          std::span<const double> terms, std::size_t inner) {
  const Space line({axis});
  const std::size_t outer = terms.size() / line.dofs() / inner;
  std::vector<double> sums(outer * places.size() * inner);
  for (std::size_t p = 0; p < places.size(); ++p) {
    const Space::BasisValues basis = line.basis_at(places.subspan(p, 1));
    for (std::size_t o = 0; o < outer; ++o) {
      double* to = &sums[(o * places.size() + p) * inner];
      for (std::size_t k = 0; k < basis.dofs.size(); ++k) {
        const double* from = &terms[(o * line.dofs() + basis.dofs[k]) * inner];
        for (std::size_t i = 0; i < inner; ++i) to[i] += basis.values[k] * from[i];
      }
    }
  }
  return sums;
}

}  // namespace

std::vector<double> values_on(const Lattice& lattice, const Spline& spline, Range channels) {
  const std::vector<double> all = coefficients(spline);
  const std::size_t dofs = spline.dofs();
  std::size_t inner = length(channels);
  std::vector<double> values(dofs * inner);
  for (std::size_t c = 0; c < inner; ++c) {
    for (std::size_t i = 0; i < dofs; ++i)
      values[i * inner + c] = all[(channels.begin + c) * dofs + i];
  }
  const std::vector<Space::Axis> axes = Space(spline).axes();
  for (std::size_t a = 0; a < axes.size(); ++a) {
    values = along(axes[a], lattice[a], values, inner);
    inner *= lattice[a].size();
  }
  return values;
}

}  // namespace thb::wasm
