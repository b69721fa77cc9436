// The furniture of a plot: frames with ticks, colour bars and legends.
#pragma once

#include "render/colours.hpp"
#include "render/outline.hpp"

namespace thb::render {

/// Room around a frame, for its caption and its ticks.
inline constexpr int kLeftMargin = 130, kRightMargin = 50, kAbove = 56, kBelow = 48;

/// Where `value` lies in `range`: 0 at lo and 1 at hi, or the middle if they are equal.
double place_in(Interval range, double value);

/// The smallest interval that holds the finite `values`, or [0, 1] if there are none.
Interval range_of(std::span<const double> values);

/// A box on the page, and the coordinates at its edges.
struct Frame {
  Rectangle box;
  Interval x = {}, y = {};
  bool y_down = false;
  /// If given, the ticks show these monotone functions of the coordinates.
  std::function<double(double)> x_position = {}, y_position = {};

  double page_x(double value) const { return box.left + place_in(x, value) * box.width(); }
  double page_y(double value) const {
    const double offset = place_in(y, value) * box.height();
    return y_down ? box.top + offset : box.bottom - offset;
  }
};

Path ring_around(const Rectangle& box);

/// The border, the caption and the ticks of x.
void draw_frame(Scene& scene, const Frame& frame, const std::string& caption);
void draw_y_ticks(Scene& scene, const Frame& frame);

struct LegendEntry {
  Colour colour;
  std::string label;
};

/// These two draw under `frame`, and return the y at which they end.
int draw_colour_bar(Scene& scene, const Frame& frame, Scale scale, Interval range);
int draw_legend(Scene& scene, const Frame& frame, std::span<const LegendEntry> entries);

/// A number with thousands separators.
std::string counted(std::uint64_t number);

/// A little more than the width of `text` at the default size.
int text_width(std::string_view text);

}  // namespace thb::render
