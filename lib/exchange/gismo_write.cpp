#include <fmt/format.h>

#include "api/spline_impl.hpp"
#include "exchange/gismo.hpp"
#include "render/mesh.hpp"
#include "spline/clipped.hpp"

namespace thb::exchange {
namespace {

// G+Smo takes the one basis of a curve without a tensor product around it.
std::string tensor_basis(const spline::Mesh& mesh) {
  std::string xml;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    xml += fmt::format(
        "    <Basis type=\"BSplineBasis\" index=\"{}\">\n"
        "     <KnotVector degree=\"{}\">{}</KnotVector>\n"
        "    </Basis>\n",
        a, mesh.axis(a).degree(), fmt::join(render::knot_vector(mesh.axis(a), 0), " "));
  }
  if (mesh.dimensions() == 1) return xml;
  return fmt::format("   <Basis type=\"TensorBSplineBasis{}\">\n{}   </Basis>\n", mesh.dimensions(),
                     xml);
}

std::string boxes(const spline::Mesh& mesh) {
  std::string xml;
  const int dimensions = mesh.dimensions();
  for (int level = 1; level < mesh.levels(); ++level) {
    for (const spline::IndexBox& box : render::boxes_of(mesh.active_elements(level))) {
      xml += fmt::format("   <box level=\"{}\">{} {}</box>\n", level,
                         fmt::join(std::span(box.lo).first(dimensions), " "),
                         fmt::join(std::span(box.hi).first(dimensions), " "));
    }
  }
  return xml;
}

// G+Smo numbers its functions as spline::Basis does: by level, and then with x fastest.
std::string coefficient_rows(const spline::Function& function) {
  const std::vector<double> coefficients = spline::coefficients_of(function);
  const std::size_t dofs = function.basis.dofs();
  std::string rows;
  for (std::size_t dof = 0; dof < dofs; ++dof) {
    for (std::size_t c = 0; c < function.channels; ++c) {
      rows += fmt::format("{}{}", c == 0 ? '\n' : ' ', coefficients[c * dofs + dof]);
    }
  }
  return rows;
}

// G+Smo counts the elements of its deepest possible level in an int, and never goes past level 13.
int readable_levels(const spline::Mesh& mesh) {
  constexpr int kDeepest = 13;
  int deepest = kDeepest;
  for (const spline::Axis& axis : mesh.axes()) {
    while (deepest > 0 && axis.elements(0) << deepest > INT32_MAX) --deepest;
  }
  return deepest + 1;
}

}  // namespace

Bytes write_gismo(ByteSpan file, const DecompressOptions& decoding, const Note& note) {
  const Spline spline = Spline::load(file, decoding);
  const spline::Function function = bisected(spline.impl().fitted().function);
  const spline::Mesh& mesh = function.basis.mesh();
  if (const int most = readable_levels(mesh); mesh.levels() > most && note) {
    note(
        fmt::format("G+Smo will not read this spline: it has {} levels, and G+Smo takes {}; "
                    "fit again with more --elements and --max-levels {}",
                    mesh.levels(), most, most));
  }
  // The type of a curve has its dimension in its name, but the type of its basis does not.
  const std::string basis_suffix = mesh.dimensions() > 1 ? std::to_string(mesh.dimensions()) : "";
  const std::string xml = fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
      "<xml>\n"
      " <Geometry type=\"THBSpline{0}\" id=\"0\">\n"
      "  <Basis type=\"THBSplineBasis{5}\">\n{1}{2}"
      "  </Basis>\n"
      "  <coefs geoDim=\"{3}\">{4}\n"
      "  </coefs>\n"
      " </Geometry>\n"
      "</xml>\n",
      mesh.dimensions(), tensor_basis(mesh), boxes(mesh), function.channels,
      coefficient_rows(function), basis_suffix);
  return {xml.begin(), xml.end()};
}

}  // namespace thb::exchange
