#include "project/projector.hpp"

#include <thb/parallel.hpp>

#include <cstring>

#include "base/grid.hpp"
#include "project/separable.hpp"
#include "spline/multiply.hpp"

namespace thb::project {
namespace {

using spline::Basis;

using spline::Cell;
using spline::Index;
using spline::Mesh;
using spline::padded;

constexpr std::int64_t kStripSamples = 1024;  // Along x, so that the sums stay in the cache.
constexpr std::size_t kBatchElements = 96;    // A multiple of the rows of multiply's tiles.
constexpr std::size_t kTaskSamples = 1 << 16;

[[noreturn]] void refuse(const Mesh& mesh, const Cell& cell, const char* cause) {
  throw Error(
      Status::invalid_argument,
      "the projection element at " + describe_element(mesh, cell.level, cell.box.lo) + cause);
}

// Equal keys mean equal windows. On a uniform axis only the nearness of its ends matters.
std::array<std::int64_t, 4> window_key(const Mesh& mesh, const Cell& cell, int a) {
  const spline::Axis& axis = mesh.axis(a);
  const std::int64_t lo = cell.box.lo[a];
  if (!axis.uniform()) return {a, cell.box.size(a), lo, cell.level};
  const std::int64_t reach = 2 * axis.degree();
  return {a, cell.box.size(a), std::min(lo, reach + lo % 2),
          std::min(axis.elements(cell.level) - cell.box.hi[a], reach)};
}

Index function_counts(const Mesh& mesh, const spline::IndexBox& elements) {
  const spline::IndexBox box = mesh.functions_on(elements);
  return {box.size(0), box.size(1), box.size(2)};
}

}  // namespace

std::vector<ProjectionElement> pbox_elements(const Mesh& mesh, bool split) {
  for (int level = 0; level < mesh.levels(); ++level) {
    if (consists_of_pboxes(mesh, level)) continue;
    const spline::IndexSet& active = mesh.active_elements(level);
    const Index stray = (aligned(active, mesh.pbox_size(), mesh.extent(level)) - active)[0];
    throw Error(
        Status::invalid_argument,
        "the p-box that holds " + describe_element(mesh, level, stray) + " is only partly refined");
  }
  const std::vector<Cell> cells = tiles(mesh);
  std::vector<ProjectionElement> elements;
  elements.reserve(cells.size());
  for (const Cell& cell : cells) elements.push_back({cell, split});
  return elements;
}

std::size_t Projector::KeyHash::operator()(const Key& key) const {
  std::size_t hash = 0;
  for (const std::int64_t part : key) hash = hash * 1000003 + static_cast<std::size_t>(part);
  return hash;
}

const AxisPattern* Projector::find_axis(const Mesh& mesh, const Cell& cell, int a) {
  Key key = window_key(mesh, cell, a);
  if (!cache_.keeps_patterns()) key[0] = ++lookups_;
  auto& pattern = axis_patterns_[key];
  if (!pattern) {
    pattern =
        cache_.find(make_window(mesh.axis(a), cell.level, cell.box.lo[a], cell.box.hi[a], false));
  }
  return pattern.get();
}

const Placement* Projector::find_placement(const Mesh& mesh, const Cell& cell,
                                           const std::vector<std::uint8_t>& passive) {
  std::array<Key, 3> keys = {};
  for (int a = 0; a < mesh.dimensions(); ++a) keys[a] = window_key(mesh, cell, a);
  if (!cache_.keeps_patterns()) keys[0][0] = ++lookups_;
  std::string key(sizeof keys + passive.size(), 0);
  std::memcpy(key.data(), keys.data(), sizeof keys);
  std::memcpy(key.data() + sizeof keys, passive.data(), passive.size());

  Placement& placement = placements_[std::move(key)];
  if (!placement.pattern) {
    BoxShape shape{{}, passive};
    for (int a = 0; a < mesh.dimensions(); ++a) {
      shape.windows[a] =
          make_window(mesh.axis(a), cell.level, cell.box.lo[a], cell.box.hi[a], true);
    }
    placement = cache_.find(shape, mesh.dimensions());
  }
  return &placement;
}

Projector::LocalResults Projector::arrange(const Basis& basis,
                                           std::vector<ProjectionElement> elements) {
  const Mesh& mesh = basis.mesh();
  const auto in_order = [](const ProjectionElement& a, const ProjectionElement& b) {
    return precedes(a.cell, b.cell);
  };
  if (!std::is_sorted(elements.begin(), elements.end(), in_order)) {
    std::sort(elements.begin(), elements.end(), in_order);
  }
  LocalResults locals;
  locals.channels = source_.channels();
  locals.elements = std::move(elements);
  locals.row_dofs.reserve(locals.elements.size() * 4 * mesh.pbox_size()[1]);
  locals.axes.reserve(locals.elements.size());
  locals.placements.reserve(locals.elements.size());
  locals.starts.reserve(locals.elements.size() + 1);

  spline::SlotFinder finder(basis);
  std::vector<std::uint8_t> passive;
  std::array<const AxisPattern*, 3> axes = {};
  Cell before{-1};
  for (const ProjectionElement& element : locals.elements) {
    const Cell& cell = element.cell;
    for (int a = 0; a < 3; ++a) {
      const bool same = before.level == cell.level && before.box.lo[a] == cell.box.lo[a] &&
                        before.box.hi[a] == cell.box.hi[a];
      if (!same) axes[a] = find_axis(mesh, cell, a);
    }
    before = cell;

    // Each B-spline on an active element is active or passive, and active ones count upwards.
    const Index counts = function_counts(mesh, cell.box);
    const std::span<const std::size_t> rows = finder.rows(cell);
    const bool one_level = std::all_of(rows.begin(), rows.end(), [&](std::size_t row) {
      return basis.dof(row) >= 0 &&
             basis.dof(row + counts[0] - 1) - basis.dof(row) == counts[0] - 1;
    });
    const Placement* placement = nullptr;
    const std::size_t functions = rows.size() * counts[0];
    if (one_level) {
      for (const std::size_t row : rows) locals.row_dofs.push_back(basis.dof(row));
    } else {
      passive.resize(functions);
      std::uint8_t* flag = passive.data();
      for (const std::size_t row : rows) {
        for (std::int64_t x = 0; x < counts[0]; ++x) *flag++ = basis.dof(row + x) < 0 ? 1 : 0;
      }
      placement = find_placement(mesh, cell, passive);
    }
    locals.axes.push_back(axes);
    locals.placements.push_back(placement);
    locals.starts.push_back(locals.starts.back() + functions * locals.channels);
  }
  locals.results.reset(
      static_cast<double*>(allocate_aligned(locals.starts.back() * sizeof(double))));
  return locals;
}

Stencil Projector::make_stencil(const LocalResults& locals, std::size_t element, int a) const {
  const Cell& cell = locals.elements[element].cell;
  const AxisPattern& pattern = *locals.axes[element][a];
  const bool split = locals.elements[element].split && locals.placements[element] == nullptr;
  return source_.stencil(a, cell.level, cell.box.lo[a], cell.box.hi[a],
                         split ? pattern.split : pattern.whole);
}

std::vector<Projector::Job> Projector::reuse_results(const Mesh& mesh, LocalResults& locals) {
  static const Stencil absent;
  std::vector<Job> jobs;
  jobs.reserve(locals.elements.size());
  std::array<Key, 3> keys = {{{-1}, {-1}, {-1}}};
  Stencils stencils = {nullptr, &absent, &absent};
  for (std::size_t i = 0, old = 0; i < locals.elements.size(); ++i) {
    const Cell& cell = locals.elements[i].cell;
    while (old < last_.elements.size() && precedes(last_.elements[old].cell, cell)) ++old;
    if (old < last_.elements.size() && last_.elements[old] == locals.elements[i] &&
        last_.placements[old] == locals.placements[i]) {
      std::copy_n(&last_.results[last_.starts[old]], locals.starts[i + 1] - locals.starts[i],
                  &locals.results[locals.starts[i]]);
      continue;
    }
    // In one dimension a stencil serves a single element, so it is made when it is used.
    const bool split = locals.elements[i].split && locals.placements[i] == nullptr;
    for (int a = 0; a < mesh.dimensions() && mesh.dimensions() > 1; ++a) {
      const Key key = {split ? a + 3 : a, cell.level, cell.box.size(a), cell.box.lo[a]};
      if (key == keys[a]) continue;
      auto known = stencils_.find(key);
      if (known == stencils_.end())
        known = stencils_.emplace(key, make_stencil(locals, i, a)).first;
      keys[a] = key;
      stencils[a] = &known->second;
    }
    jobs.push_back({i, stencils});
  }
  return jobs;
}

// Elements stay in order for this step, so that they read the source row by row.
void Projector::project_separably(const Mesh& mesh, LocalResults& locals,
                                  std::span<const Job> jobs) const {
  std::vector<std::size_t> starts;
  for (std::size_t i = 0, samples = kTaskSamples; i < jobs.size(); ++i) {
    if (samples >= kTaskSamples) {
      starts.push_back(i);
      samples = 0;
    }
    const Stencils& along = jobs[i].stencils;
    samples += along[0] != nullptr ? along[0]->count * along[1]->count * along[2]->count : 1024;
  }
  starts.push_back(jobs.size());
  parallel_for(starts.size() - 1, threads_, [&](std::size_t task) {
    SeparableKernel kernel;
    Strip strip;
    Stencil own;
    for (std::size_t i = starts[task]; i < starts[task + 1]; ++i) {
      const Job& job = jobs[i];
      const Cell& cell = locals.elements[job.element].cell;
      const Index counts = function_counts(mesh, cell.box);
      const Stencil* x = job.stencils[0];
      if (x == nullptr) x = &(own = make_stencil(locals, job.element, 0));
      strip.parts.push_back(
          {x, static_cast<std::size_t>(counts[0]), &locals.results[locals.starts[job.element]]});
      if (i + 1 < starts[task + 1] && x != &own && source_.shares_samples()) {
        const Job& next = jobs[i + 1];
        const bool continues = next.stencils[1] == job.stencils[1] &&
                               next.stencils[2] == job.stencils[2] &&
                               locals.elements[next.element].cell.box.lo[0] == cell.box.hi[0];
        if (continues && next.stencils[0]->first - strip.parts[0].x->first < kStripSamples)
          continue;
      }
      strip.level = cell.level;
      strip.y = job.stencils[1];
      strip.z = job.stencils[2];
      strip.sums_y = counts[1];
      strip.sums_z = counts[2];
      for (std::size_t c = 0; c < locals.channels; ++c) kernel.apply(source_, strip, c);
      strip.parts.clear();
    }
  });
}

// Elements are sorted by pattern for this step, so that each batch is one matrix product.
void Projector::project_by_pattern(const Mesh& mesh, LocalResults& locals,
                                   std::span<const Job> jobs) const {
  std::unordered_map<const BoxPattern*, std::size_t> filling;
  std::vector<std::vector<std::size_t>> batches;
  for (const Job& job : jobs) {
    const Placement* placement = locals.placements[job.element];
    if (placement == nullptr) continue;
    std::size_t& batch =
        filling.try_emplace(placement->pattern.get(), batches.size()).first->second;
    if (batch == batches.size() || batches[batch].size() == kBatchElements) {
      batch = batches.size();
      batches.emplace_back();
    }
    batches[batch].push_back(job.element);
  }
  parallel_for(batches.size(), threads_, [&](std::size_t b) {
    const std::vector<std::size_t>& batch = batches[b];
    const BoxPattern& pattern = *locals.placements[batch[0]]->pattern;
    if (pattern.matrix().empty()) refuse(mesh, locals.elements[batch[0]].cell, " is overloaded");
    const std::size_t size = locals.stride(batch[0]);
    const std::size_t functions = pattern.functions().size();
    const std::size_t rows = batch.size() * locals.channels;
    const auto results = [&](std::size_t row) {
      return &locals.results[locals.starts[batch[row / locals.channels]] +
                             row % locals.channels * size];
    };
    std::vector<double> in(rows * size);
    std::vector<double> out(rows * padded(functions));
    for (std::size_t row = 0; row < rows; ++row) {
      const std::uint32_t* numbers =
          locals.placements[batch[row / locals.channels]]->numbers.data();
      const double* own = results(row);
      for (std::size_t i = 0; i < size; ++i) in[row * size + i] = own[numbers[i]] - own[size / 2];
    }
    spline::multiply(
        {in.data(), size, 1, pattern.matrix().data(), out.data(), rows, size, padded(functions)});
    for (std::size_t row = 0; row < rows; ++row) {
      double* own = results(row);
      const double offset = own[size / 2];
      for (std::size_t j = 0; j < functions; ++j)
        own[j] = out[row * padded(functions) + j] + offset;
    }
  });
}

// Sums run in the order of the elements, on one thread, which keeps their rounding fixed.
std::vector<double> Projector::average(const Basis& basis, const LocalResults& locals) const {
  const Mesh& mesh = basis.mesh();
  const std::size_t channels = locals.channels;
  const std::size_t dofs = basis.dofs();
  // The integral lies beside the first channel's sum, so that one vector operation adds to both.
  using Total = double __attribute__((vector_size(16)));
  std::vector<Total> totals(dofs);
  std::vector<double> sums(channels * dofs);
  spline::SlotFinder finder(basis);
  spline::SlotFinder parent_finder(basis);
  const std::int32_t* row_dof = locals.row_dofs.data();
  std::vector<std::int32_t> numbered;
  const auto number = [&](spline::SlotFinder& from, const Cell& cell) {
    const std::int64_t length = function_counts(mesh, cell.box)[0];
    for (const std::size_t row : from.rows(cell)) {
      for (std::int64_t x = 0; x < length; ++x) numbered.push_back(basis.dof(row + x));
    }
  };

  for (std::size_t i = 0; i < locals.elements.size(); ++i) {
    const Cell& cell = locals.elements[i].cell;
    const double* local = &locals.results[locals.starts[i]];
    const std::size_t stride = locals.stride(i);
    double volume = 1;
    for (int a = 0; a < mesh.dimensions(); ++a) {
      volume *= mesh.axis(a).share(cell.level, cell.box.lo[a], cell.box.hi[a]);
    }
    if (const Placement* placement = locals.placements[i]) {
      numbered.clear();
      number(finder, cell);
      number(parent_finder, {cell.level - 1, mesh.parents(cell.box)});
      for (std::size_t j = 0; j < placement->pattern->functions().size(); ++j) {
        const std::int32_t dof = numbered[placement->numbers[placement->pattern->functions()[j]]];
        if (dof < 0) refuse(mesh, cell, " carries functions of more than two levels");
        const double weight = volume * placement->pattern->integrals()[j];
        totals[dof] += weight * Total{1, local[j]};
        for (std::size_t c = 1; c < channels; ++c) {
          sums[c * dofs + dof] += weight * local[c * stride + j];
        }
      }
      continue;
    }
    const std::array<const AxisPattern*, 3>& axes = locals.axes[i];
    const double* along_x = axes[0]->integrals.data();
    with_row_length(axes[0]->integrals.size(), [&](auto length) {
      for (const double z : axes[2]->integrals) {
        for (const double y : axes[1]->integrals) {
          const double weight = volume * z * y;
          const std::size_t dof = *row_dof++;
          for (std::size_t x = 0; x < length; ++x)
            totals[dof + x] += weight * along_x[x] * Total{1, local[x]};
          for (std::size_t c = 1; c < channels; ++c) {
            for (std::size_t x = 0; x < length; ++x) {
              sums[c * dofs + dof + x] += weight * along_x[x] * local[c * stride + x];
            }
          }
          local += length;
        }
      }
    });
  }
  for (std::size_t dof = 0; dof < dofs; ++dof) sums[dof] = totals[dof][1] / totals[dof][0];
  for (std::size_t c = 1; c < channels; ++c) {
    for (std::size_t dof = 0; dof < dofs; ++dof) sums[c * dofs + dof] /= totals[dof][0];
  }
  return sums;
}

std::vector<double> Projector::project(const Basis& basis,
                                       std::vector<ProjectionElement> elements) {
  const Mesh& mesh = basis.mesh();
  LocalResults locals = arrange(basis, std::move(elements));
  const std::vector<Job> jobs = reuse_results(mesh, locals);
  last_ = {};

  project_separably(mesh, locals, jobs);
  project_by_pattern(mesh, locals, jobs);
  last_ = std::move(locals);
  return average(basis, last_);
}

}  // namespace thb::project
