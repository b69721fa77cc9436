#include "render/mesh.hpp"

#include <thb/space.hpp>

#include "render/grid.hpp"

namespace thb::render {

std::vector<Patch> mesh_of(ByteSpan file, const DecompressOptions& decoding) {
  const Reader parsed(file);
  return parsed.header().fitted ? patches(parsed.spline(decoding)) : parsed.patches(decoding);
}

std::uint64_t element_count(const Patch& patch) {
  std::uint64_t count = 1;
  for (const std::size_t elements : patch.elements) count *= std::max<std::size_t>(elements, 1);
  return count;
}

std::vector<double> breakpoints(const Patch& patch, int axis) {
  return spaced({patch.lo[axis], patch.hi[axis]}, patch.elements[axis] + 1);
}

}  // namespace thb::render
