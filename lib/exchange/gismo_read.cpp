#include <thb/space.hpp>

#include <fmt/format.h>
#include <pugixml.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "exchange/gismo.hpp"
#include "io/formats.hpp"

namespace thb::exchange {
namespace {

using pugi::xml_node;

constexpr std::string_view kSpace = " \t\r\n";
constexpr double kMaxBoxRows = 1 << 22;
constexpr int kDeepestBox = 39;

// An error that has yet to be given its line.
struct Refusal : Error {
  Refusal(std::ptrdiff_t at, const std::string& cause)
      : Error(Status::bad_data, cause), offset(at) {}

  std::ptrdiff_t offset;
};

[[noreturn]] void refuse(xml_node at, const std::string& cause) {
  throw Refusal(at.offset_debug(), cause);
}

xml_node required_child(xml_node parent, const char* name) {
  const xml_node child = parent.child(name);
  if (!child) refuse(parent, fmt::format("<{}> has no <{}>", parent.name(), name));
  return child;
}

std::string_view attribute(xml_node element, const char* name) {
  return element.attribute(name).value();
}

template <class Number>
std::vector<Number> numbers(xml_node at, std::string_view text) {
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

// Comments may cut an element's text into several nodes.
template <class Number>
std::vector<Number> numbers(xml_node element) {
  std::vector<Number> values;
  for (const xml_node child : element) {
    const std::vector<Number> part = numbers<Number>(element, child.value());
    values.insert(values.end(), part.begin(), part.end());
  }
  return values;
}

int whole_attribute(xml_node element, const char* name, int least, int most) {
  const auto values = numbers<int>(element, attribute(element, name));
  if (values.size() != 1 || values[0] < least || values[0] > most) {
    refuse(element,
           fmt::format("<{}> needs a {} from {} to {}", element.name(), name, least, most));
  }
  return values[0];
}

Space::Axis read_axis(xml_node element) {
  const int degree = whole_attribute(element, "degree", 1, 5);
  const auto knots = numbers<double>(element);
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
std::vector<Space::Axis> read_axes(xml_node tensor) {
  if (const xml_node knots = tensor.child("KnotVector")) return {read_axis(knots)};
  std::vector<Space::Axis> axes;
  for (const xml_node child : tensor.children("Basis"))
    axes.push_back(read_axis(required_child(child, "KnotVector")));
  if (axes.empty() || axes.size() > 3) refuse(tensor, "thb takes splines of 1 to 3 dimensions");
  return axes;
}

// A box counts the elements of its own level. G+Smo refines whole elements, so on each coarser
// level the box grows outwards to those that it meets.
std::vector<ElementBox> read_refined(xml_node basis, std::span<const Space::Axis> axes) {
  std::vector<ElementBox> refined;
  double rows = 0;
  for (const xml_node element : basis.children("box")) {
    ElementBox box{whole_attribute(element, "level", 0, kDeepestBox)};
    const auto corners = numbers<std::int64_t>(element);
    if (corners.size() != 2 * axes.size())
      refuse(element, fmt::format("a box needs {} numbers", 2 * axes.size()));
    double own_rows = 1;
    for (std::size_t a = 0; a < axes.size(); ++a) {
      const double count =
          std::ldexp(static_cast<double>(axes[a].breakpoints.size() - 1), box.level);
      if (count > 0x1p48) refuse(element, "the box's level has more than 2^48 elements on an axis");
      const std::int64_t end = std::min(corners[axes.size() + a], static_cast<std::int64_t>(count));
      if (corners[a] < 0 || corners[a] > end) refuse(element, "the box lies outside the domain");
      box.begin[a] = corners[a];
      box.end[a] = end;
      own_rows *= a == 0 ? corners[a] < end : static_cast<double>(end - corners[a]);
    }
    if (own_rows == 0) continue;
    if (rows += own_rows; rows > kMaxBoxRows) {
      throw Error(Status::limit_exceeded,
                  "the boxes hold more than the limit of 2^22 rows of elements");
    }
    while (box.level-- > 0) {
      for (std::uint64_t& begin : box.begin) begin /= 2;
      for (std::uint64_t& end : box.end) end = (end + 1) / 2;
      refined.push_back(box);
    }
  }
  return refined;
}

bool is_geometry(xml_node element) {
  const std::string_view type = attribute(element, "type");
  return std::string_view(element.name()) == "Geometry" &&
         (type.starts_with("THBSpline") || type.starts_with("TensorBSpline") || type == "BSpline");
}

Spline read_geometry(xml_node geometry) {
  const xml_node basis = required_child(geometry, "Basis");
  const xml_node coefs = required_child(geometry, "coefs");
  if (attribute(basis, "manualLevels") == "true") refuse(basis, "manual levels are not read");
  if (geometry.child("transform")) refuse(geometry, "a <transform> is not read");
  if (attribute(coefs, "order") == "coordinates")
    refuse(coefs, "this order of coefficients is not read");

  const std::size_t channels = whole_attribute(coefs, "geoDim", 1, 1 << 16);
  const auto rows = numbers<double>(coefs);
  const bool hierarchical = attribute(geometry, "type").starts_with("THB");
  const auto axes = read_axes(hierarchical ? required_child(basis, "Basis") : basis);
  // A mesh far larger than its coefficients could fill is refused before it is built.
  const Space space(axes, read_refined(basis, axes),
                    (std::size_t{1} << 26) + 4096 * (rows.size() / channels));
  const std::size_t dofs = space.dofs();
  if (rows.size() != dofs * channels) {
    refuse(coefs, fmt::format("the basis needs {} coefficients, but there are {}", dofs * channels,
                              rows.size()));
  }
  std::vector<double> coefficients(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i)
    coefficients[i % channels * dofs + i / channels] = rows[i];
  return space.with_coefficients(coefficients);
}

Spline read_document(ByteSpan xml) {
  pugi::xml_document document;
  const pugi::xml_parse_result parsed = document.load_buffer(
      xml.data(), xml.size(), pugi::parse_default | pugi::parse_doctype, pugi::encoding_utf8);
  if (parsed.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (!parsed) throw Refusal(parsed.offset, std::string("malformed XML: ") + parsed.description());
  for (const xml_node node : document) {
    if (node.type() == pugi::node_doctype) refuse(node, "XML with a DOCTYPE is not read");
  }
  const xml_node geometry = document.find_node(is_geometry);
  if (!geometry) {
    throw Error(Status::bad_data,
                "the XML holds no G+Smo <Geometry> that is a THB-spline or a B-spline");
  }
  try {
    return read_geometry(geometry);
  } catch (const Error& error) {
    if (error.status() != Status::invalid_argument) throw;
    refuse(geometry, error.what());
  }
}

}  // namespace

bool is_xml(ByteSpan bytes) {
  std::string_view text = io::as_text(bytes);
  if (text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
  const std::size_t start = text.find_first_not_of(kSpace);
  return start != text.npos && text[start] == '<';
}

Bytes read_gismo(ByteSpan xml) {
  try {
    return read_document(xml).save();
  } catch (const Refusal& refusal) {
    const ByteSpan before =
        xml.first(std::clamp<std::ptrdiff_t>(refusal.offset, 0, std::ssize(xml)));
    throw Error(Status::bad_data,
                fmt::format("line {}: {}", std::ranges::count(before, '\n') + 1, refusal.what()));
  }
}

}  // namespace thb::exchange
