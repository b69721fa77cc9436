#include "spline/mesh.hpp"

#include <thb/thb.hpp>

#include <limits>

namespace thb::spline {

Mesh::Mesh(std::span<const Axis> axes, LevelSets refined)
    : dimensions_(static_cast<int>(axes.size())), refined_(std::move(refined)) {
  if (axes.empty() || axes.size() > 3) {
    throw Error(Status::invalid_argument,
                "a spline has 1 to 3 dimensions, not " + std::to_string(axes.size()));
  }
  std::copy(axes.begin(), axes.end(), axes_.begin());
  double functions = 1;
  for (const Axis& axis : axes) functions *= static_cast<double>(axis.functions(0));
  if (functions > std::numeric_limits<std::int32_t>::max()) {
    throw Error(Status::limit_exceeded, "the mesh has more than the limit of 2^31 B-splines");
  }

  while (!refined_.empty() && refined_.back().empty()) refined_.pop_back();
  refined_.emplace_back();
  if (std::ssize(refined_) > max_levels()) {
    throw Error(Status::limit_exceeded,
                "the mesh has more than the limit of " + std::to_string(max_levels()) + " levels");
  }
  for (int level = 0; level < std::ssize(refined_); ++level) {
    domain_.push_back(level == 0 ? IndexSet(extent(0)) : children(level - 1, refined_[level - 1]));
    const IndexSet outside = refined_[level] - domain_[level];
    if (!outside.empty()) {
      throw Error(Status::invalid_argument, describe_element(*this, level, outside[0]) +
                                                " is refined, but is not part of the mesh");
    }
    active_.push_back(domain_[level] - refined_[level]);
  }
}

int Mesh::max_levels() const {
  int levels = kMaxLevels;
  for (const Axis& axis : axes()) levels = std::min(levels, axis.max_levels());
  return levels;
}

bool Mesh::clipped() const {
  return std::ranges::any_of(axes(), [](const Axis& axis) { return axis.clipped(); });
}

Index Mesh::pbox_size() const {
  Index size = degrees();
  for (int a = dimensions_; a < 3; ++a) size[a] = 1;
  return size;
}

IndexBox Mesh::extent(int level) const {
  return {{}, {axes_[0].elements(level), axes_[1].elements(level), axes_[2].elements(level)}};
}

std::size_t Mesh::element_count() const {
  std::size_t count = 0;
  for (const IndexSet& active : active_) count += active.size();
  return count;
}

IndexBox Mesh::children(int level, IndexBox elements) const {
  for (int a = 0; a < dimensions_; ++a) {
    elements.lo[a] *= 2;
    elements.hi[a] = std::min(2 * elements.hi[a], axes_[a].elements(level + 1));
  }
  return elements;
}

IndexBox Mesh::parents(IndexBox elements) const {
  for (int a = 0; a < dimensions_; ++a) {
    elements.lo[a] /= 2;
    elements.hi[a] = (elements.hi[a] + 1) / 2;
  }
  return elements;
}

IndexSet Mesh::children(int level, const IndexSet& elements) const {
  return transformed(elements, [&](const IndexBox& run) { return children(level, run); });
}

IndexSet Mesh::parents(const IndexSet& elements) const {
  return transformed(elements, [this](const IndexBox& run) { return parents(run); });
}

IndexSet Mesh::functions_on(int level, const IndexSet& elements) const {
  return dilated(elements, {}, degrees(), functions_on(extent(level)));
}

IndexBox Mesh::support(int level, const Index& function) const {
  IndexBox box = IndexBox::at(function);
  for (int a = 0; a < dimensions_; ++a) box.lo[a] -= axes_[a].degree();
  return intersection(box, extent(level));
}

bool consists_of_pboxes(const Mesh& mesh, int level) {
  const IndexSet& active = mesh.active_elements(level);
  return aligned(active, mesh.pbox_size(), mesh.extent(level)) == active;
}

std::vector<Cell> tiles(const Mesh& mesh) {
  std::vector<Cell> cells;
  cells.reserve(mesh.element_count() / IndexBox{{}, mesh.pbox_size()}.count() * 9 / 8);
  for (int level = 0; level < mesh.levels(); ++level) {
    const IndexSet& active = mesh.active_elements(level);
    const IndexBox extent = mesh.extent(level);
    Index size = mesh.pbox_size();
    if (!consists_of_pboxes(mesh, level)) size[1] = size[2] = 1;
    for (std::size_t i = 0; i < active.runs(); ++i) {
      const IndexBox run = active.run(i);
      if (run.lo[1] % size[1] != 0 || run.lo[2] % size[2] != 0) continue;
      const std::int64_t y_end = std::min(run.lo[1] + size[1], extent.hi[1]);
      const std::int64_t z_end = std::min(run.lo[2] + size[2], extent.hi[2]);
      for (std::int64_t x = run.lo[0]; x < run.hi[0]; x += size[0]) {
        const std::int64_t x_end = std::min(x + size[0], run.hi[0]);
        cells.push_back({level, {{x, run.lo[1], run.lo[2]}, {x_end, y_end, z_end}}});
      }
    }
  }
  return cells;
}

std::string describe_element(const Mesh& mesh, int level, const Index& element) {
  std::string text = "element (";
  for (int a = 0; a < mesh.dimensions(); ++a) {
    text += (a > 0 ? ", " : "") + std::to_string(element[a]);
  }
  return text + ") of level " + std::to_string(level);
}

}  // namespace thb::spline
