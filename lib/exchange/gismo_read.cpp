#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "api/spline_impl.hpp"
#include "exchange/gismo.hpp"
#include "exchange/xml.hpp"
#include "io/formats.hpp"

namespace thb::exchange {
namespace {

using spline::Axis;
using spline::IndexBox;

constexpr std::string_view kSpace = " \t\r\n";
constexpr double kMaxBoxRows = 1 << 22;

[[noreturn]] void refuse(const XmlElement& at, const std::string& cause) {
  throw Error(Status::bad_data, fmt::format("line {}: {}", at.line, cause));
}

const XmlElement& required_child(const XmlElement& parent, std::string_view name) {
  const XmlElement* child = parent.child(name);
  if (child == nullptr) refuse(parent, fmt::format("<{}> has no <{}>", parent.name, name));
  return *child;
}

template <class Number>
std::vector<Number> numbers(const XmlElement& at, std::string_view text) {
  std::vector<Number> values;
  for (std::size_t start = 0; (start = text.find_first_not_of(kSpace)) != text.npos;) {
    const std::string_view word = text.substr(start, text.find_first_of(kSpace, start) - start);
    Number value = 0;
    const auto [end, error] =
        std::from_chars(word.begin() + word.starts_with('+'), word.end(), value);
    if (error != std::errc() || end != word.end() || !std::isfinite(value)) {
      refuse(at, fmt::format("{} is not a {} number", io::quoted(word),
                             std::is_integral_v<Number> ? "whole" : "finite"));
    }
    values.push_back(value);
    text.remove_prefix(start + word.size());
  }
  return values;
}

int whole_attribute(const XmlElement& element, std::string_view name, int least, int most) {
  const auto values = numbers<int>(element, element.attribute(name));
  if (values.size() != 1 || values[0] < least || values[0] > most) {
    refuse(element, fmt::format("<{}> needs a {} from {} to {}", element.name, name, least, most));
  }
  return values[0];
}

Axis read_axis(const XmlElement& element) {
  const int degree = whole_attribute(element, "degree", 1, spline::kMaxDegree);
  const auto knots = numbers<double>(element, element.text);
  if (!std::ranges::is_sorted(knots)) refuse(element, "the knots do not ascend");
  if (std::ssize(knots) < 2 * degree + 2 || knots.front() != knots[degree] ||
      knots.back() != knots[knots.size() - 1 - degree]) {
    refuse(element,
           fmt::format("the first and the last knot must each stand {} times", degree + 1));
  }
  std::vector<double> breakpoints(knots.begin() + degree, knots.end() - degree);
  if (const auto twin = std::ranges::adjacent_find(breakpoints); twin != breakpoints.end()) {
    refuse(element, fmt::format("the knot {} is repeated, and thb takes only simple knots", *twin));
  }
  return {degree, std::move(breakpoints)};
}

// A basis in one dimension may hold its knots itself.
std::vector<Axis> read_axes(const XmlElement& tensor) {
  if (const XmlElement* knots = tensor.child("KnotVector")) return {read_axis(*knots)};
  std::vector<Axis> axes;
  for (const XmlElement& child : tensor.children) {
    if (child.name == "Basis") axes.push_back(read_axis(required_child(child, "KnotVector")));
  }
  if (axes.empty() || axes.size() > 3) refuse(tensor, "thb takes splines of 1 to 3 dimensions");
  return axes;
}

// A box counts the elements of its own level. G+Smo refines whole elements, so on each coarser
// level the box grows outwards to those that it meets.
spline::Mesh read_mesh(const XmlElement& basis, std::span<const Axis> axes) {
  const spline::Mesh plain(axes);
  std::vector<std::vector<IndexBox>> boxes;
  double rows = 0;
  for (const XmlElement& element : basis.children) {
    if (element.name != "box") continue;
    const int level = whole_attribute(element, "level", 0, plain.max_levels() - 1);
    const auto corners = numbers<std::int64_t>(element, element.text);
    if (corners.size() != 2 * axes.size())
      refuse(element, fmt::format("a box needs {} numbers", 2 * axes.size()));
    IndexBox box;
    for (std::size_t a = 0; a < axes.size(); ++a) {
      box.lo[a] = corners[a];
      box.hi[a] = std::min(corners[axes.size() + a], axes[a].elements(level));
      if (box.lo[a] < 0 || box.lo[a] > box.hi[a])
        refuse(element, "the box lies outside the domain");
    }
    if (box.empty()) continue;
    rows += static_cast<double>(box.size(1)) * static_cast<double>(box.size(2));
    if (rows > kMaxBoxRows) {
      throw Error(Status::limit_exceeded,
                  "the boxes hold more than the limit of 2^22 rows of elements");
    }
    boxes.resize(std::max<std::size_t>(boxes.size(), level));
    for (int coarser = level - 1; coarser >= 0; --coarser)
      boxes[coarser].push_back(box = plain.parents(box));
  }
  spline::LevelSets refined;
  for (const std::vector<IndexBox>& level : boxes) refined.emplace_back(level);
  return spline::Mesh(axes, std::move(refined));
}

const XmlElement* find_geometry(const XmlElement& element) {
  const std::string_view type = element.attribute("type");
  if (element.name == "Geometry" &&
      (type.starts_with("THBSpline") || type.starts_with("TensorBSpline") || type == "BSpline")) {
    return &element;
  }
  for (const XmlElement& child : element.children) {
    if (const XmlElement* found = find_geometry(child)) return found;
  }
  return nullptr;
}

spline::Function read_geometry(const XmlElement& geometry) {
  const XmlElement& basis = required_child(geometry, "Basis");
  const XmlElement& coefs = required_child(geometry, "coefs");
  if (basis.attribute("manualLevels") == "true") refuse(basis, "manual levels are not read");
  if (geometry.child("transform") != nullptr) refuse(geometry, "a <transform> is not read");
  if (coefs.attribute("order") == "coordinates")
    refuse(coefs, "this order of coefficients is not read");

  const std::size_t channels = whole_attribute(coefs, "geoDim", 1, 1 << 16);
  const auto rows = numbers<double>(coefs, coefs.text);
  const bool hierarchical = geometry.attribute("type").starts_with("THB");
  const auto axes = read_axes(hierarchical ? required_child(basis, "Basis") : basis);
  // A mesh far larger than its coefficients could fill is refused before it is built.
  spline::Basis space(read_mesh(basis, axes),
                      (std::size_t{1} << 26) + 4096 * (rows.size() / channels));
  const std::size_t dofs = space.dofs();
  if (rows.size() != dofs * channels) {
    refuse(coefs, fmt::format("the basis needs {} coefficients, but there are {}", dofs * channels,
                              rows.size()));
  }
  std::vector<double> coefficients(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i)
    coefficients[i % channels * dofs + i / channels] = rows[i];
  return spline::make_function(std::move(space), coefficients);
}

}  // namespace

bool is_xml(ByteSpan bytes) {
  std::string_view text = io::as_text(bytes);
  if (text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
  const std::size_t start = text.find_first_not_of(kSpace);
  return start != text.npos && text[start] == '<';
}

Bytes read_gismo(ByteSpan xml) {
  const XmlElement root = parse_xml(xml);
  const XmlElement* geometry = find_geometry(root);
  if (geometry == nullptr) {
    throw Error(Status::bad_data,
                "the XML holds no G+Smo <Geometry> that is a THB-spline or a B-spline");
  }
  try {
    return make_spline({read_geometry(*geometry)}).save();
  } catch (const Error& error) {
    if (error.status() != Status::invalid_argument) throw;
    refuse(*geometry, error.what());
  }
}

}  // namespace thb::exchange
