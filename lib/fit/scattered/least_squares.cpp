#include "fit/scattered/least_squares.hpp"

#include <thb/parallel.hpp>

#include <atomic>
#include <cmath>
#include <numeric>

#include "project/global/assembly.hpp"
#include "spline/multiply.hpp"

namespace thb::fitting {
namespace {

using spline::Cell;
using spline::Index;
using spline::IndexBox;
using spline::Mesh;

constexpr std::size_t kChunk = 64;  // Points whose B-splines are held at a time.
constexpr std::size_t kMeasuringTasks = 256;

// The squared second derivatives, and a little of the first. Without those, points on a line would
// leave the slope across it open. Along an axis of degree 1 they are all there is.
std::vector<project::GramTerm> bending_terms(const Mesh& mesh, int level, const Penalty& penalty) {
  std::vector<project::GramTerm> terms;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const double share = mesh.axis(a).degree() == 1 ? 1 : mesh.axis(a).share(level, 0, 1);
    project::GramTerm slope{{}, penalty.smoothing * std::max(share * share, penalty.tension)};
    slope.orders[a] = 1;
    terms.push_back(slope);
    for (int b = 0; b <= a; ++b) {
      terms.push_back({slope.orders, (a == b ? 1 : 2) * penalty.smoothing});
      ++terms.back().orders[b];
    }
  }
  return terms;
}

// The B-splines of the elements of a cell at the points that have a value in one channel.
class Collocation {
 public:
  Collocation(const PointCloud& cloud, const Mesh& mesh, const Cell& cell, std::size_t channel)
      : cloud_(cloud), mesh_(mesh), cell_(cell), channel_(channel) {}

  std::size_t size() const { return size_; }
  std::size_t stride() const { return spline::padded(size_); }
  // The cell's number for each B-spline on the element that is being visited.
  std::span<const std::size_t> numbers() const { return numbers_; }

  // Calls visit(points, splines, weight) for chunks of the points of each element. `points` are
  // indices into the cloud. `splines` is [points][stride()], each row times its point's weight, and
  // `weight` makes the squares of an element's weights sum to 1.
  template <class Visitor>
  void for_each_chunk(const Visitor& visit) {
    for_each(cell_.box, [&](const Index& element) {
      const std::span<const Site> sites = cloud_.in_element(cell_.level, element);
      double squares = 0;
      for (const Site& site : sites) {
        if (has(site)) squares += cloud_.weight(site.index) * cloud_.weight(site.index);
      }
      if (squares == 0) return;
      enter(element, std::min(sites.size(), kChunk));
      for (std::size_t i = 0; i < sites.size(); ++i) {
        if (has(sites[i])) add(sites[i]);
        if (points_.size() == kChunk || (i + 1 == sites.size() && !points_.empty())) {
          visit(std::span(points_), splines_.data(), 1 / squares);
          points_.clear();
        }
      }
    });
  }

 private:
  bool has(const Site& site) const {
    return cloud_.complete() ||
           !std::isnan(cloud_.values()[site.index * cloud_.channels() + channel_]);
  }

  void enter(const Index& element, std::size_t points) {
    splines_.resize(std::max(splines_.size(), points * stride()));
    for (int a = 0; a < mesh_.dimensions(); ++a) {
      knots_[a] = mesh_.axis(a).local_knots(cell_.level, element[a]);
    }
    const IndexBox all = mesh_.functions_on(cell_.box);
    numbers_.clear();
    for_each(mesh_.functions_on(IndexBox::at(element)), [&](const Index& j) {
      const std::int64_t row = (j[2] - all.lo[2]) * all.size(1) + j[1] - all.lo[1];
      numbers_.push_back(row * all.size(0) + j[0] - all.lo[0]);
    });
  }

  void add(const Site& site) {
    double* row = &splines_[points_.size() * stride()];
    points_.push_back(site.index);
    row[0] = cloud_.weight(site.index);
    std::size_t filled = 1;
    for (int a = 0; a < mesh_.dimensions(); ++a) {
      const spline::Axis& axis = mesh_.axis(a);
      const double t = axis.locate(site.x[a], cell_.level).t;
      const spline::Values along = spline::bspline_values(axis.degree(), knots_[a], t);
      for (int j = axis.degree(); j >= 0; --j) {
        for (std::size_t i = 0; i < filled; ++i) row[j * filled + i] = row[i] * along[j];
      }
      filled *= axis.degree() + 1;
    }
  }

  const PointCloud& cloud_;
  const Mesh& mesh_;
  Cell cell_;
  std::size_t channel_;
  std::size_t size_ = mesh_.functions_on(IndexBox{}).count();
  std::array<spline::LocalKnots, 3> knots_ = {};
  std::vector<std::size_t> numbers_;
  std::vector<std::size_t> points_;
  std::vector<double> splines_;
};

}  // namespace

LeastSquares::LeastSquares(const PointCloud& cloud, const spline::Basis& basis,
                           const Penalty& penalty, int threads)
    : cloud_(cloud), basis_(basis), threads_(threads), groups_(cloud.channel_groups()) {
  const Mesh& mesh = basis.mesh();
  for (const std::vector<std::size_t>& group : groups_) {
    const auto part = [&](const Cell& cell, std::span<double> matrix) {
      project::add_gram(mesh, cell, bending_terms(mesh, cell.level, penalty), matrix);
      add_points(cell, group[0], matrix);
    };
    solvers_.emplace_back(project::assemble_matrix(basis, part, threads));
  }
}

void LeastSquares::add_points(const Cell& cell, std::size_t channel,
                              std::span<double> matrix) const {
  Collocation at(cloud_, basis_.mesh(), cell, channel);
  const std::size_t size = basis_.mesh().functions_on(cell.box).count();
  std::vector<double> products(at.size() * at.stride());
  at.for_each_chunk([&](std::span<const std::size_t> points, const double* splines, double weight) {
    spline::multiply(
        {splines, 1, at.stride(), splines, products.data(), at.size(), points.size(), at.stride()});
    for (std::size_t i = 0; i < at.size(); ++i) {
      double* row = &matrix[at.numbers()[i] * size];
      for (std::size_t j = 0; j < at.size(); ++j) {
        row[at.numbers()[j]] += weight * products[i * at.stride() + j];
      }
    }
  });
}

void LeastSquares::add_loads(const Cell& cell, std::span<const double> data,
                             std::span<const std::size_t> channels, std::span<double> loads) const {
  Collocation at(cloud_, basis_.mesh(), cell, channels[0]);
  const std::size_t size = loads.size() / channels.size();
  std::array<double, kChunk> weighted;
  std::vector<double> sums(at.stride());
  at.for_each_chunk([&](std::span<const std::size_t> points, const double* splines, double weight) {
    for (std::size_t c = 0; c < channels.size(); ++c) {
      for (std::size_t i = 0; i < points.size(); ++i) {
        weighted[i] =
            weight * cloud_.weight(points[i]) * data[points[i] * cloud_.channels() + channels[c]];
      }
      spline::multiply(
          {weighted.data(), 0, 1, splines, sums.data(), 1, points.size(), at.stride()});
      for (std::size_t j = 0; j < at.size(); ++j) loads[c * size + at.numbers()[j]] += sums[j];
    }
  });
}

bool LeastSquares::solve(std::span<const double> data, std::span<double> coefficients,
                         const project::Accuracy& accuracy) const {
  const std::size_t dofs = basis_.dofs();
  std::atomic<bool> accurate = true;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const std::vector<std::size_t>& group = groups_[g];
    const std::vector<double> loads = project::assemble_loads(
        basis_, group.size(),
        [&](const Cell& cell, std::span<double> local) { add_loads(cell, data, group, local); },
        threads_);
    parallel_for(group.size(), threads_, [&](std::size_t c) {
      if (!solvers_[g].solve(std::span(loads).subspan(c * dofs, dofs),
                             coefficients.subspan(group[c] * dofs, dofs), accuracy)) {
        accurate = false;
      }
    });
  }
  return accurate;
}

Measured LeastSquares::measure(std::span<const double> coefficients,
                               std::vector<double>& residuals) const {
  Measured result = unmeasured(make_function(basis_, coefficients));
  const spline::Evaluator evaluator(result.function);
  const std::size_t channels = cloud_.channels();
  const std::size_t cells = result.cells.size();
  const std::size_t tasks = std::min(cells, kMeasuringTasks);
  residuals.resize(cloud_.values().size());
  parallel_for(tasks, threads_, [&](std::size_t task) {
    std::vector<double> points;
    std::vector<double> values;
    for (std::size_t i = cells * task / tasks; i < cells * (task + 1) / tasks; ++i) {
      double* error = &result.errors[result.starts[i]];
      for_each(result.cells[i].box, [&](const Index& element) {
        const std::span<const Site> sites = cloud_.in_element(result.cells[i].level, element);
        points.clear();
        for (const Site& site : sites) {
          for (int a = 0; a < basis_.mesh().dimensions(); ++a) points.push_back(site.x[a]);
        }
        values.resize(sites.size() * channels);
        evaluator.evaluate(points, values);
        const double* value = values.data();
        for (const Site& site : sites) {
          for (std::size_t at = site.index * channels; at < (site.index + 1) * channels; ++at) {
            residuals[at] = cloud_.targets()[at] - *value;
            *error = std::max(*error, std::abs(cloud_.values()[at] - *value++));  // Skips NaN.
          }
        }
        ++error;
      });
    }
  });
  result.max_error = std::ranges::max(result.errors);
  return result;
}

double typical_bending(const spline::Function& function) {
  const Mesh& mesh = function.basis.mesh();
  const auto [lowest, highest] = std::ranges::minmax(function.levels);
  const double unit = highest / 2 - lowest / 2;  // Keeps the squares within range.
  if (!(unit > 0)) return 0;
  spline::SlotFinder finder(function.basis);
  std::vector<double> matrix;
  std::vector<double> local;
  double energy = 0;
  for (const Cell& cell : tiles(mesh)) {
    const std::size_t size = mesh.functions_on(cell.box).count();
    matrix.assign(size * size, 0);
    project::add_gram(mesh, cell, bending_terms(mesh, cell.level, {}), matrix);
    for (std::size_t c = 0; c < function.channels; ++c) {
      finder.gather(cell, function.channel(c), local);
      for (std::size_t i = size; i-- > 0;) local[i] = (local[i] - local[0]) / unit;
      for (std::size_t i = 0; i < size; ++i) {
        energy += local[i] * std::inner_product(local.begin(), local.end(), &matrix[i * size], 0.0);
      }
    }
  }
  return unit * std::sqrt(std::max(energy, 0.0) / static_cast<double>(mesh.element_count()));
}

}  // namespace thb::fitting
