// A spline's coefficients and its mesh, in the forms that other programs take.
#include "api/space_impl.hpp"
#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "base/text.hpp"
#include "spline/clipped.hpp"

namespace thb {
namespace {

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

void add_patches(const spline::Mesh& mesh, int level, const spline::IndexBox& box,
                 std::vector<Patch>& patches) {
  std::array<std::vector<std::int64_t>, 3> cuts;
  spline::IndexBox parts;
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

std::vector<double> coefficients(const Spline& spline) {
  const StandardArithmetic arithmetic;
  const spline::Function& function = spline.impl().fitted().function;
  return function.basis.mesh().clipped() ? coefficients_of(bisected(function))
                                         : coefficients_of(function);
}

std::vector<Patch> patches(const Spline& spline) {
  const StandardArithmetic arithmetic;
  const spline::Mesh& mesh = spline.impl().fitted().function.basis.mesh();
  std::vector<Patch> all;
  for (int level = 0; level < mesh.levels(); ++level) {
    for (const spline::IndexBox& box : boxes_of(mesh.active_elements(level)))
      add_patches(mesh, level, box, all);
  }
  return all;
}

TensorSpline tensor_product(const Spline& spline) {
  const StandardArithmetic arithmetic;
  const spline::Function& function = spline.impl().fitted().function;
  const spline::Mesh& mesh = function.basis.mesh();
  const int finest = mesh.levels() - 1;
  auto count = static_cast<double>(function.channels);
  for (const spline::Axis& axis : mesh.axes()) count *= static_cast<double>(axis.functions(finest));
  if (count > kMaxTensorSize) {
    throw Error(Status::limit_exceeded, "the equal tensor-product spline has " + to_text(count, 3) +
                                            " coefficients, and the limit is 2^28");
  }
  TensorSpline tensor;
  for (const spline::Axis& axis : mesh.axes()) {
    tensor.degree.push_back(axis.degree());
    tensor.knots.push_back(knot_vector(axis, finest));
  }
  tensor.coefficients = whole_level(function.basis, function.channel(0), finest);
  for (std::size_t c = 1; c < function.channels; ++c) {
    const std::vector<double> channel = whole_level(function.basis, function.channel(c), finest);
    tensor.coefficients.insert(tensor.coefficients.end(), channel.begin(), channel.end());
  }
  return tensor;
}

}  // namespace thb
