#include "fit/refine.hpp"

namespace thb::fitting {
namespace {

spline::Mesh refine_blocks(const spline::Mesh& mesh, const spline::LevelSets& marked,
                           const spline::Index& block) {
  spline::LevelSets refined = mesh.refined();
  refined.resize(std::max(refined.size(), marked.size()));
  // What a level needs only ever adds to the one before, so one sweep from the finest is enough.
  spline::IndexSet needed;
  for (int level = static_cast<int>(refined.size()) - 1; level >= 0; --level) {
    const spline::IndexBox extent = mesh.extent(level);
    if (level < std::ssize(marked)) needed = needed | marked[level];
    refined[level] = aligned(refined[level] | needed, block, extent);
    if (level == 0) break;
    needed = mesh.parents(dilated(refined[level], mesh.degrees(), mesh.degrees(), extent));
  }
  return spline::Mesh(mesh.axes(), std::move(refined));
}

}  // namespace

spline::Mesh refine_pboxes(const spline::Mesh& mesh, const spline::LevelSets& marked) {
  return refine_blocks(mesh, marked, mesh.pbox_size());
}

spline::Mesh refine_elements(const spline::Mesh& mesh, const spline::LevelSets& marked) {
  return refine_blocks(mesh, marked, {1, 1, 1});
}

spline::Mesh refine_supports(const spline::Mesh& mesh, const spline::LevelSets& marked) {
  spline::Index margin = mesh.degrees();
  for (std::int64_t& elements : margin) elements /= 2;
  spline::LevelSets widened;
  for (int level = 0; level < std::ssize(marked); ++level) {
    widened.push_back(dilated(marked[level], margin, margin, mesh.extent(level)));
  }
  return refine_elements(mesh, widened);
}

}  // namespace thb::fitting
