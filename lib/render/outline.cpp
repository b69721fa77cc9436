#include "render/outline.hpp"

// Whole pixels are exact, so they need none of Boost.Geometry's rescaling.
#define BOOST_GEOMETRY_NO_ROBUSTNESS
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/union.hpp>
#include <boost/geometry/geometries/multi_polygon.hpp>
#include <boost/geometry/geometries/point_xy.hpp>
#include <boost/geometry/geometries/polygon.hpp>
#include <boost/geometry/strategies/strategies.hpp>

#include <algorithm>
#include <tuple>

namespace thb::render {
namespace {

namespace bg = boost::geometry;
using Polygon = bg::model::polygon<bg::model::d2::point_xy<double>>;
using Region = bg::model::multi_polygon<Polygon>;

constexpr std::size_t kMaxPieces = 2500;

// Joining neighbours in rows, and then in columns, leaves far fewer polygons to unite.
void join_rows_and_transpose(std::vector<Rectangle>& rectangles) {
  std::ranges::sort(rectangles, {},
                    [](const Rectangle& r) { return std::tuple(r.top, r.bottom, r.left); });
  std::vector<Rectangle> rows;
  for (const Rectangle& next : rectangles) {
    if (!rows.empty() && rows.back().top == next.top && rows.back().bottom == next.bottom &&
        rows.back().right >= next.left) {
      rows.back().right = std::max(rows.back().right, next.right);
    } else {
      rows.push_back(next);
    }
  }
  for (Rectangle& r : rows) r = {r.top, r.left, r.bottom, r.right};
  rectangles = std::move(rows);
}

Region unite(std::span<Rectangle> rectangles, bool split_x) {
  Region region;
  if (rectangles.size() == 1) {
    const Rectangle& r = rectangles[0];
    const double left = r.left, top = r.top, right = r.right, bottom = r.bottom;
    region.push_back({{{left, top}, {left, bottom}, {right, bottom}, {right, top}, {left, top}}});
  } else if (!rectangles.empty()) {
    const std::size_t half = rectangles.size() / 2;
    std::ranges::nth_element(rectangles, rectangles.begin() + half, {},
                             split_x ? &Rectangle::left : &Rectangle::top);
    bg::union_(unite(rectangles.first(half), !split_x), unite(rectangles.subspan(half), !split_x),
               region);
  }
  return region;
}

Path to_path(const Polygon::ring_type& ring) {
  Path path;
  for (const auto& corner : ring) path.push_back({corner.x(), corner.y()});
  return path;
}

}  // namespace

std::vector<Path> outline(std::vector<Rectangle> rectangles) {
  std::erase_if(rectangles, [](const Rectangle& r) { return r.width() <= 0 || r.height() <= 0; });
  join_rows_and_transpose(rectangles);
  join_rows_and_transpose(rectangles);
  if (rectangles.size() > kMaxPieces) return {};
  std::vector<Path> rings;
  for (const Polygon& polygon : unite(rectangles, true)) {
    rings.push_back(to_path(polygon.outer()));
    for (const auto& hole : polygon.inners()) rings.push_back(to_path(hole));
  }
  return rings;
}

}  // namespace thb::render
