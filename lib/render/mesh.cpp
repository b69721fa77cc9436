#include "render/mesh.hpp"

#include <thb/file.hpp>

#include <map>

#include "api/spline_impl.hpp"
#include "render/grid.hpp"

namespace thb::render {
namespace {

using spline::IndexBox;

// Cuts the elements lo <= e < hi into ranges that are equally wide: where each begins, then `hi`.
std::vector<std::int64_t> even_ranges(const spline::Axis& axis, int level, std::int64_t lo,
                                      std::int64_t hi) {
  std::vector<std::int64_t> cuts = {lo};
  const auto cut = [&](std::int64_t at) {
    if (at > cuts.back() && at < hi) cuts.push_back(at);
  };
  if (axis.clipped()) {
    cut(1);
    cut(axis.elements(level) - 1);
  } else if (!axis.uniform()) {
    for (std::int64_t root = lo >> level; root << level < hi; ++root) cut(root << level);
  }
  cuts.push_back(hi);
  return cuts;
}

void add_patches(const spline::Mesh& mesh, int level, const IndexBox& box,
                 std::vector<Patch>& patches) {
  std::array<std::vector<std::int64_t>, 3> cuts;
  IndexBox parts;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    cuts[a] = even_ranges(mesh.axis(a), level, box.lo[a], box.hi[a]);
    parts.hi[a] = std::ssize(cuts[a]) - 1;
  }
  for_each(parts, [&](const spline::Index& part) {
    Patch patch{.level = level, .elements = {1, 1, 1}};
    for (int a = 0; a < mesh.dimensions(); ++a) {
      const std::int64_t lo = cuts[a][part[a]];
      const std::int64_t hi = cuts[a][part[a] + 1];
      patch.lo[a] = mesh.axis(a).breakpoint(level, lo);
      patch.hi[a] = mesh.axis(a).breakpoint(level, hi);
      patch.elements[a] = hi - lo;
    }
    patches.push_back(patch);
  });
}

}  // namespace

std::vector<Patch> mesh_of(ByteSpan file, const DecompressOptions& decoding) {
  if (const Reader parsed(file); !parsed.header().fitted) return parsed.patches(decoding);
  const Spline spline = Spline::load(file, decoding);
  const spline::Mesh& mesh = spline.impl().fitted().function.basis.mesh();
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
