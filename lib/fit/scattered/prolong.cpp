#include "fit/scattered/prolong.hpp"

namespace thb::fitting {

using spline::Basis;
using spline::Index;

std::vector<double> prolong(const spline::Function& coarse, const Basis& fine) {
  const spline::Mesh& mesh = fine.mesh();
  spline::Function result{fine, coarse.channels};
  result.levels.resize(coarse.channels * fine.slots());
  std::size_t slot = 0;
  const auto add = [&](const spline::Function& from, int level, const Index& j, double weight) {
    const std::size_t rank = from.basis.functions(level).rank(j);
    if (rank == spline::IndexSet::kAbsent) return false;
    for (std::size_t c = 0; c < coarse.channels; ++c) {
      result.levels[c * fine.slots() + slot] +=
          weight * from.channel(c)[from.basis.first_slot(level) + rank];
    }
    return true;
  };
  for (int level = 0; level < mesh.levels(); ++level) {
    for_each(fine.functions(level), [&](const Index& j) {
      if (level >= coarse.basis.mesh().levels() || !add(coarse, level, j, 1)) {
        const spline::Subdivision x = mesh.axis(0).subdivision(level, j[0]);
        const spline::Subdivision y = mesh.axis(1).subdivision(level, j[1]);
        const spline::Subdivision z = mesh.axis(2).subdivision(level, j[2]);
        for_each(spline::IndexBox{{}, {x.count, y.count, z.count}}, [&](const Index& k) {
          add(result, level - 1, {x.first + k[0], y.first + k[1], z.first + k[2]},
              x.weights[k[0]] * y.weights[k[1]] * z.weights[k[2]]);
        });
      }
      ++slot;
    });
  }
  return coefficients_of(result);
}

}  // namespace thb::fitting
