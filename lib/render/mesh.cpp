#include "render/mesh.hpp"

#include <map>

#include "api/spline_impl.hpp"
#include "codec/format/container.hpp"
#include "render/grid.hpp"

namespace thb::render {
namespace {

using spline::IndexBox;

// On an uneven axis, only the elements within one element of level 0 are equally wide.
void add_patches(const spline::Mesh& mesh, int level, const IndexBox& box,
                 std::vector<Patch>& patches) {
  IndexBox parts;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    if (mesh.axis(a).uniform()) continue;
    parts.lo[a] = box.lo[a] >> level;
    parts.hi[a] = ((box.hi[a] - 1) >> level) + 1;
  }
  for_each(parts, [&](const spline::Index& part) {
    Patch patch{.level = level, .elements = {1, 1, 1}};
    for (int a = 0; a < mesh.dimensions(); ++a) {
      const spline::Axis& axis = mesh.axis(a);
      const std::int64_t lo = std::max(box.lo[a], part[a] << level);
      const std::int64_t hi =
          axis.uniform() ? box.hi[a] : std::min(box.hi[a], (part[a] + 1) << level);
      patch.lo[a] = axis.breakpoint(level, lo);
      patch.hi[a] = axis.breakpoint(level, hi);
      patch.elements[a] = hi - lo;
    }
    patches.push_back(patch);
  });
}

}  // namespace

std::vector<Patch> mesh_of(ByteSpan file) {
  if (const auto samples = codec::read_container(file).samples)
    return codec::mesh_patches(*samples);
  const Spline spline = Spline::load(file);
  const spline::Mesh& mesh = spline.impl().fitted.function.basis.mesh();
  std::vector<Patch> patches;
  for (int level = 0; level < mesh.levels(); ++level) {
    for (const IndexBox& box : boxes_of(mesh.active_elements(level)))
      add_patches(mesh, level, box, patches);
  }
  return patches;
}

std::uint64_t element_count(const Patch& patch) {
  std::uint64_t count = 1;
  for (const std::size_t elements : patch.elements) count *= std::max<std::size_t>(elements, 1);
  return count;
}

std::vector<double> breakpoints(const Patch& patch, int axis) {
  return spaced({patch.lo[axis], patch.hi[axis]}, patch.elements[axis] + 1);
}

std::vector<IndexBox> boxes_of(const spline::IndexSet& set) {
  std::vector<IndexBox> boxes;
  std::map<std::int64_t, std::size_t> latest;  // The last box that starts at each x.
  for (std::size_t i = 0; i < set.runs(); ++i) {
    const IndexBox run = set.run(i);
    const auto above = latest.find(run.lo[0]);
    if (above != latest.end() &&
        boxes[above->second].hi == spline::Index{run.hi[0], run.lo[1], run.hi[2]}) {
      boxes[above->second].hi = run.hi;
    } else {
      latest[run.lo[0]] = boxes.size();
      boxes.push_back(run);
    }
  }
  return boxes;
}

std::vector<double> knot_vector(const spline::Axis& axis, int level) {
  const std::int64_t elements = axis.elements(level);
  std::vector<double> knots;
  for (std::int64_t i = -axis.degree(); i <= elements + axis.degree(); ++i) {
    knots.push_back(axis.breakpoint(level, std::clamp<std::int64_t>(i, 0, elements)));
  }
  return knots;
}

}  // namespace thb::render
