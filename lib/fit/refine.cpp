#include "fit/refine.hpp"

namespace thb::fitting {

spline::Mesh refine_pboxes(const spline::Mesh& mesh, const spline::LevelSets& marked) {
  spline::LevelSets refined = mesh.refined();
  refined.resize(std::max(refined.size(), marked.size()));
  // What a level needs only ever adds to the one before, so one sweep from the finest is enough.
  spline::IndexSet needed;
  for (int level = static_cast<int>(refined.size()) - 1; level >= 0; --level) {
    const spline::IndexBox extent = mesh.extent(level);
    if (level < std::ssize(marked)) needed = needed | marked[level];
    refined[level] = aligned(refined[level] | needed, mesh.pbox_size(), extent);
    if (level == 0) break;
    needed = mesh.parents(dilated(refined[level], mesh.degrees(), mesh.degrees(), extent));
  }
  return spline::Mesh(mesh.axes(), std::move(refined));
}

}  // namespace thb::fitting
