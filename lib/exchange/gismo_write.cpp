#include <thb/space.hpp>

#include <fmt/format.h>

#include "exchange/gismo.hpp"
#include "render/xml.hpp"

namespace thb::exchange {
namespace {

using render::add_element;

// G+Smo takes the one basis of a curve without a tensor product around it.
void add_tensor_basis(pugi::xml_node parent, const Space& space) {
  if (space.dimensions() > 1) {
    parent = add_element(parent, "Basis",
                         {{"type", fmt::format("TensorBSplineBasis{}", space.dimensions())}});
  }
  const std::vector<Space::Axis> axes = space.axes();
  for (int a = 0; a < space.dimensions(); ++a) {
    add_element(
        add_element(parent, "Basis", {{"type", "BSplineBasis"}, {"index", std::to_string(a)}}),
        "KnotVector", {{"degree", std::to_string(axes[a].degree)}},
        fmt::format("{}", fmt::join(space.knots(a), " ")));
  }
}

// A box counts the elements of the level that it makes.
void add_boxes(pugi::xml_node basis, const Space& space) {
  for (const ElementBox& box : space.refined_elements()) {
    std::vector<std::uint64_t> corners;
    for (const auto& corner : {box.begin, box.end}) {
      for (int a = 0; a < space.dimensions(); ++a) corners.push_back(2 * corner[a]);
    }
    add_element(basis, "box", {{"level", std::to_string(box.level + 1)}},
                fmt::format("{}", fmt::join(corners, " ")));
  }
}

// G+Smo numbers its functions as Space does: by level, and then with x fastest.
std::string coefficient_rows(const Spline& spline) {
  const std::vector<double> all = coefficients(spline);
  const std::size_t channels = spline.channels(), dofs = all.size() / channels;
  std::string rows;
  for (std::size_t dof = 0; dof < dofs; ++dof) {
    for (std::size_t c = 0; c < channels; ++c) {
      rows += fmt::format("{}{}", c == 0 ? '\n' : ' ', all[c * dofs + dof]);
    }
  }
  return rows + '\n';
}

// G+Smo counts the elements of its deepest possible level in an int, and never goes past level 13.
int readable_levels(const Space& space) {
  constexpr int kDeepest = 13;
  int deepest = kDeepest;
  for (const Space::Axis& axis : space.axes()) {
    while (deepest > 0 && (axis.breakpoints.size() - 1) << deepest > INT32_MAX) --deepest;
  }
  return deepest + 1;
}

}  // namespace

Bytes write_gismo(ByteSpan file, const DecompressOptions& decoding, const Note& note) {
  const Spline spline = Reader(file).spline(decoding);
  const Space space(spline);
  if (const int most = readable_levels(space); space.levels() > most && note) {
    note(
        fmt::format("G+Smo will not read this spline: it has {} levels, and G+Smo takes {}; "
                    "fit again with more --elements and --max-levels {}",
                    space.levels(), most, most));
  }
  // The type of a curve has its dimension in its name, but the type of its basis does not.
  const std::string dimensions = std::to_string(space.dimensions());
  pugi::xml_document document;
  const pugi::xml_node geometry = add_element(add_element(document, "xml"), "Geometry",
                                              {{"type", "THBSpline" + dimensions}, {"id", "0"}});
  const pugi::xml_node basis = add_element(
      geometry, "Basis", {{"type", "THBSplineBasis" + (space.dimensions() > 1 ? dimensions : "")}});
  add_tensor_basis(basis, space);
  add_boxes(basis, space);
  add_element(geometry, "coefs", {{"geoDim", std::to_string(spline.channels())}},
              coefficient_rows(spline));
  return render::to_bytes(document);
}

}  // namespace thb::exchange
