#include "fit/measure.hpp"

#include <thb/parallel.hpp>

#include "spline/grid/samples.hpp"

namespace thb::fitting {
namespace {

using spline::Cell;
using spline::Index;
using spline::IndexBox;

// Recognises cells on which a spline has not changed. It is fastest on cells in order.
class UnchangedCells {
 public:
  UnchangedCells(const Measured& earlier, const Cell& first)
      : earlier_(earlier), finder_(earlier.function.basis) {
    const auto& cells = earlier.cells;
    const auto in_order = [](const Cell& a, const Cell& b) { return precedes(a, b); };
    next_ = std::lower_bound(cells.begin(), cells.end(), first, in_order) - cells.begin();
  }

  // The cell's errors, or null. `rows` are its rows of slots in `function`.
  const double* errors(const Cell& cell, const spline::Function& function,
                       std::span<const std::size_t> rows) {
    const auto& cells = earlier_.cells;
    while (next_ < cells.size() && precedes(cells[next_], cell)) ++next_;
    if (next_ == cells.size() || cells[next_] != cell) return nullptr;
    const std::int64_t length = function.basis.mesh().functions_on(cell.box).size(0);
    const std::span<const std::size_t> old_rows = finder_.rows(cell);
    for (std::size_t c = 0; c < function.channels; ++c) {
      for (std::size_t i = 0; i < rows.size(); ++i) {
        const double* row = &function.channel(c)[rows[i]];
        if (!std::equal(row, row + length, &earlier_.function.channel(c)[old_rows[i]]))
          return nullptr;
      }
    }
    return &earlier_.errors[earlier_.starts[next_]];
  }

 private:
  const Measured& earlier_;
  spline::SlotFinder finder_;
  std::size_t next_;
};

// The least error that Dörfler's rule takes.
double least_marked(const Measured& measured, double tolerance, double theta) {
  std::vector<double> errors;
  for (const double error : measured.errors) {
    if (error > tolerance) errors.push_back(error);
  }
  std::sort(errors.begin(), errors.end(), std::greater<>());
  const auto squared = [&](double error) { return error / errors[0] * (error / errors[0]); };
  double wanted = 0;
  for (const double error : errors) wanted += theta * squared(error);
  for (const double error : errors) {
    wanted -= squared(error);
    if (!(wanted > 0)) return error;
  }
  return 0;
}

}  // namespace

Cell Measured::worst_element() const {
  const auto at = static_cast<std::size_t>(std::ranges::max_element(errors) - errors.begin());
  const std::size_t i = std::ranges::upper_bound(starts, at) - starts.begin() - 1;
  return {cells[i].level, IndexBox::at(spline::IndexSet(cells[i].box)[at - starts[i]])};
}

Measured unmeasured(spline::Function function) {
  Measured result{std::move(function)};
  result.cells = tiles(result.function.basis.mesh());
  result.starts.reserve(result.cells.size() + 1);
  for (const Cell& cell : result.cells) {
    result.starts.push_back(result.starts.back() + cell.box.count());
  }
  result.errors.resize(result.starts.back());
  return result;
}

double largest_error(const Measurable& objective, const spline::Function& function, int threads) {
  const spline::Mesh& mesh = function.basis.mesh();
  Extent elements;
  std::ranges::copy(mesh.extent(0).hi, elements.begin());
  const Tiling cells = Tiling::of(elements, mesh.dimensions() == 1 ? 5 : 9);
  std::vector<double> worst(std::min<std::size_t>(cells.size(), 16));
  parallel_for(worst.size(), threads, [&](std::size_t part) {
    const Meter meter = objective.meter(mesh);
    spline::SlotFinder finder(function.basis);
    std::vector<double> local, errors(volume(cells.block));
    for (std::size_t i = cells.size() * part / worst.size();
         i < cells.size() * (part + 1) / worst.size(); ++i) {
      const Cell cell{0, spline::index_box(cells[i])};
      for (std::size_t c = 0; c < function.channels; ++c) {
        finder.gather(cell, function.channel(c), local);
        meter(cell, c, local, std::span(errors).first(cell.box.count()));
      }
    }
    worst[part] = std::ranges::max(errors);
  });
  return std::ranges::max(worst);
}

Measured measure(const Measurable& objective, spline::Function function, int threads,
                 const Measured* earlier) {
  Measured result = unmeasured(std::move(function));
  const spline::Function& spline = result.function;
  const std::size_t count = result.cells.size();
  const std::size_t workers = thread_count(threads);
  const std::size_t parts = std::min(count, workers == 1 ? 1 : 8 * workers);
  parallel_for(parts, threads, [&](std::size_t part) {
    const std::size_t first = count * part / parts;
    const Meter meter = objective.meter(spline.basis.mesh());
    spline::SlotFinder finder(spline.basis);
    std::optional<UnchangedCells> unchanged;
    if (earlier != nullptr) unchanged.emplace(*earlier, result.cells[first]);
    std::vector<double> local;
    for (std::size_t i = first; i < count * (part + 1) / parts; ++i) {
      const Cell& cell = result.cells[i];
      const std::span<double> errors(&result.errors[result.starts[i]], cell.box.count());
      if (const double* old =
              unchanged ? unchanged->errors(cell, spline, finder.rows(cell)) : nullptr) {
        std::copy_n(old, errors.size(), errors.begin());
        continue;
      }
      for (std::size_t c = 0; c < spline.channels; ++c) {
        finder.gather(cell, spline.channel(c), local);
        meter(cell, c, local, errors);
      }
    }
  });
  result.max_error = std::ranges::max(result.errors);
  return result;
}

spline::LevelSets mark(const Measured& measured, double tolerance, double theta) {
  const double least = theta < 1 ? least_marked(measured, tolerance, theta) : 0;
  std::vector<std::vector<IndexBox>> runs(measured.function.basis.mesh().levels());
  const double* error = measured.errors.data();
  for (const Cell& cell : measured.cells) {
    std::vector<IndexBox>& level = runs[cell.level];
    for_each(cell.box, [&](const Index& element) {
      if (*error > tolerance && *error >= least) {
        const bool adjacent = !level.empty() && level.back().hi[0] == element[0] &&
                              level.back().lo[1] == element[1] && level.back().lo[2] == element[2];
        if (adjacent) {
          ++level.back().hi[0];
        } else {
          level.push_back(IndexBox::at(element));
        }
      }
      ++error;
    });
  }
  spline::LevelSets marked;
  for (const std::vector<IndexBox>& level : runs) marked.emplace_back(level);
  return marked;
}

}  // namespace thb::fitting
