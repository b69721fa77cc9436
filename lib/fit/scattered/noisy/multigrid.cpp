#include "fit/scattered/noisy/multigrid.hpp"

#include <numeric>

namespace thb::fitting::noisy {
namespace {

using spline::Index;

constexpr std::size_t kMaxFactorWork = 4'000'000;  // Unknowns times the square of the band.
// A pivot that has lost all its digits marks a direction that nothing determines.
constexpr double kLeastPivot = 1e-13;

// A numbering of all B-splines of a level that takes the longest axis slowest.
struct Banding {
  Banding(const spline::Mesh& mesh, int level) {
    std::array<int, 3> axes = {0, 1, 2};
    std::ranges::stable_sort(axes, {}, [&](int a) { return mesh.axis(a).functions(level); });
    for (const int a : axes) {
      strides[a] = size;
      band += size * mesh.axis(a).degree();
      size *= mesh.axis(a).functions(level);
    }
  }

  std::int64_t place(const Index& i) const {
    return std::inner_product(i.begin(), i.end(), strides.begin(), std::int64_t{0});
  }

  Index strides = {};
  std::int64_t size = 1;
  std::int64_t band = 0;
};

void subtract_scaled(const Lanes& from, double factor, Lanes& to) {
  const Lanes copy = from;
  for (std::size_t lane = 0; lane <= kWhole; ++lane) to[lane] -= factor * copy[lane];
}

}  // namespace

Matrices::Matrices(const Hierarchy& hierarchy) : hierarchy_(&hierarchy) {
  const spline::Mesh& mesh = hierarchy.mesh();
  for (; mesh.active_elements(coarsest_).empty(); ++coarsest_) {
    const Banding next(mesh, coarsest_ + 1);
    if (next.size * next.band * next.band > std::int64_t{kMaxFactorWork}) break;
  }
  whole_.resize(mesh.levels());
  active_.resize(mesh.levels());
  for (int level = coarsest_; level < mesh.levels(); ++level) {
    whole_[level].resize(hierarchy.levels()[level].slots * hierarchy.stencil_size());
    if (!mesh.active_elements(level).empty() && !mesh.refined()[level].empty()) {
      active_[level] = whole_[level];
    }
  }
}

void Matrices::assign(const Matrices& other) {
  for (std::size_t level = 0; level < whole_.size(); ++level) {
    copy_items(other.whole_[level], whole_[level], hierarchy_->threads());
    copy_items(other.active_[level], active_[level], hierarchy_->threads());
  }
}

void Matrices::add(int level, std::size_t element, const double* matrix, std::size_t stride,
                   double factor) {
  const Level& own = hierarchy_->levels()[level];
  hierarchy_->add_matrix(own, element, matrix, stride, factor, whole_[level]);
  if (own.elements[element].active && !active_[level].empty()) {
    hierarchy_->add_matrix(own, element, matrix, stride, factor, active_[level]);
  }
}

Stencils Matrices::whole(int level) const {
  return hierarchy_->stencils(hierarchy_->levels()[level], whole_[level]);
}

void Matrices::multiply(const Coefficients& x, Coefficients& product) const {
  for (int number = 0; number < hierarchy_->mesh().levels(); ++number) {
    const Level& level = hierarchy_->levels()[number];
    if (hierarchy_->mesh().active_elements(number).empty()) {
      std::fill_n(&product[level.first], level.slots, Lanes{});
      continue;
    }
    const Numbers& entries = active_[number].empty() ? whole_[number] : active_[number];
    noisy::multiply(hierarchy_->stencils(level, entries), &x[level.first], &product[level.first]);
  }
}

Multigrid::Multigrid(const Hierarchy& hierarchy)
    : hierarchy_(hierarchy), loads_(hierarchy.zeros()) {}

void Multigrid::load_band() {
  const spline::Mesh& mesh = hierarchy_.mesh();
  const int level = matrices_->coarsest();
  const Banding banding(mesh, level);
  band_ = banding.band;
  factor_.assign((banding.size + band_) * (band_ + 1), 0);
  ordered_.assign(banding.size + band_, {});
  order_.clear();

  const Index p = mesh.degrees();
  std::vector<std::int64_t> offsets;
  for_each(spline::IndexBox{{-p[0], -p[1], -p[2]}, {p[0] + 1, p[1] + 1, p[2] + 1}},
           [&](const Index& offset) { offsets.push_back(banding.place(offset)); });
  offsets.resize(hierarchy_.stencil_size());
  const double* entry = matrices_->whole(level).entries;
  for_each(hierarchy_.basis().functions(level), [&](const Index& function) {
    const std::int64_t row = banding.place(function);
    order_.push_back(row);
    for (const std::int64_t offset : offsets) {
      if (*entry != 0) {
        factor_[std::min(row, row + offset) * (band_ + 1) + std::abs(offset)] = *entry;
      }
      ++entry;
    }
  });
}

void Multigrid::prepare(const Matrices& matrices) {
  matrices_ = &matrices;
  load_band();
  const std::size_t step = band_ + 1;
  std::vector<double> diagonal(order_.size());
  for (std::size_t i = 0; i < order_.size(); ++i) diagonal[i] = factor_[i * step];
  for (std::size_t i = 0; i < order_.size(); ++i) {
    double* column = &factor_[i * step];
    column[0] = column[0] > kLeastPivot * diagonal[i] ? 1 / column[0] : 0;
    for (std::size_t j = 1; j <= band_; ++j) {
      const double share = column[j] * column[0];
      double* later = column + j * step;
      for (std::size_t k = 0; j + k <= band_; ++k) later[k] -= share * column[j + k];
      column[j] = share;
    }
  }
}

void Multigrid::solve_coarsest(const Lanes* loads, Lanes* solution) {
  const std::size_t size = order_.size();
  const std::size_t step = band_ + 1;
  for (std::size_t slot = 0; slot < size; ++slot) ordered_[order_[slot]] = loads[slot];
  for (std::size_t i = 0; i < size; ++i) {
    const Lanes known = ordered_[i];
    for (std::size_t j = 1; j <= band_; ++j) {
      subtract_scaled(known, factor_[i * step + j], ordered_[i + j]);
    }
  }
  for (std::size_t i = size; i-- > 0;) {
    Lanes sum = ordered_[i];
    for (double& lane : sum) lane *= factor_[i * step];
    for (std::size_t j = band_; j > 0; --j) {
      subtract_scaled(ordered_[i + j], factor_[i * step + j], sum);
    }
    ordered_[i] = sum;
  }
  for (std::size_t slot = 0; slot < size; ++slot) solution[slot] = ordered_[order_[slot]];
}

void Multigrid::cycle(const Coefficients& residual, Coefficients& correction,
                      Coefficients& scratch) {
  const std::vector<Level>& levels = hierarchy_.levels();
  const int coarsest = matrices_->coarsest();
  hierarchy_.for_each_piece([&](std::size_t, Range piece) {
    std::copy_n(&residual[piece.begin], length(piece), &loads_[piece.begin]);
  });
  for (int l = hierarchy_.mesh().levels() - 1; l > coarsest; --l) {
    const std::size_t first = levels[l].first;
    relax_forward(matrices_->whole(l), &loads_[first], &correction[first], &scratch[first]);
    add_gathered(levels[l].transfer, &scratch[first], &loads_[levels[l - 1].first]);
  }
  solve_coarsest(&loads_[levels[coarsest].first], &correction[levels[coarsest].first]);
  for (int l = coarsest + 1; l < hierarchy_.mesh().levels(); ++l) {
    const std::size_t first = levels[l].first;
    add_subdivided(levels[l].transfer, &correction[levels[l - 1].first], &correction[first]);
    relax_backward(matrices_->whole(l), &loads_[first], &correction[first]);
  }
}

}  // namespace thb::fitting::noisy
