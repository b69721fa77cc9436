#include "render/figure.hpp"

#include <fmt/format.h>

#include <numeric>

#include "render/font.hpp"

namespace thb::render {
namespace {

struct Tick {
  double value;
  std::string label;
};

// At most `most` + 1 multiples of 1, 2 or 5 times a power of ten.
std::vector<Tick> ticks_in(Interval range, int most) {
  const double rough = range.hi / most - range.lo / most;
  const double largest = std::max(std::abs(range.lo), std::abs(range.hi));
  if (!std::isnormal(rough) || rough < largest * 1e-14)
    return {{range.lo, fmt::format("{:.6g}", range.lo)}};
  const double power = std::pow(10, std::floor(std::log10(rough))), ratio = rough / power;
  const double step = power * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
  const int digits = std::max(static_cast<int>(std::log10(largest / power)) + 2, 6);
  std::vector<Tick> ticks;
  const auto first = static_cast<std::int64_t>(std::ceil(range.lo / step - 1e-9));
  for (std::int64_t i = first; i <= range.hi / step + 1e-9; ++i) {
    ticks.push_back({i * step, fmt::format("{:.{}g}", i * step, digits)});
  }
  return ticks;
}

// The same of a monotone function of the range, each at the place where the function takes it.
std::vector<Tick> ticks_in(Interval range, const std::function<double(double)>& position,
                           int most) {
  if (!position) return ticks_in(range, most);
  const double first = position(range.lo), last = position(range.hi);
  std::vector<Tick> ticks = ticks_in({std::min(first, last), std::max(first, last)}, most);
  for (Tick& tick : ticks) {
    Interval around = range;
    for (int halving = 0; halving < 24; ++halving) {
      const double middle = std::midpoint(around.lo, around.hi);
      ((position(middle) < tick.value) == (first < last) ? around.lo : around.hi) = middle;
    }
    tick.value = around.lo;
  }
  return ticks;
}

void draw_border_and_x_ticks(Scene& scene, const Frame& frame) {
  const int width = frame.box.width();
  std::vector<Tick> ticks;
  for (int most = std::max(width / 90, 2); most > 0; --most) {
    ticks = ticks_in(frame.x, frame.x_position, most);
    const auto fits = [&](const Tick& tick) {
      return (text_width(tick.label) + 24) * most <= width;
    };
    if (std::ranges::all_of(ticks, fits)) break;
  }
  const double y = frame.box.bottom;
  Stroke lines{{ring_around(frame.box)}, kInk, 2};
  double before = -HUGE_VAL;  // Uneven positions can bring ticks too close for their labels.
  for (const Tick& tick : ticks) {
    const double x = std::round(frame.page_x(tick.value));
    if (std::abs(x - before) < text_width(tick.label) + 12) continue;
    before = x;
    lines.paths.push_back({{x, y}, {x, y + 7}});
    scene.items.emplace_back(Text{{x, y + 32}, tick.label, Anchor::middle});
  }
  scene.items.emplace_back(std::move(lines));
}

}  // namespace

double place_in(Interval range, double value) {
  // Halving keeps the difference of two huge values finite.
  const double half_length = range.hi / 2 - range.lo / 2;
  if (half_length == 0) return std::isnan(value) ? value : 0.5;
  return (value / 2 - range.lo / 2) / half_length;
}

Interval range_of(std::span<const double> values) {
  Interval range{HUGE_VAL, -HUGE_VAL};
  for (const double value : values) {
    if (std::isfinite(value)) range = {std::min(range.lo, value), std::max(range.hi, value)};
  }
  return range.lo <= range.hi ? range : Interval{};
}

Path ring_around(const Rectangle& box) {
  const double left = box.left, top = box.top, right = box.right, bottom = box.bottom;
  return {{left, top}, {right, top}, {right, bottom}, {left, bottom}, {left, top}};
}

void draw_frame(Scene& scene, const Frame& frame, const std::string& caption) {
  scene.items.emplace_back(
      Text{{1.0 * frame.box.left, frame.box.top - 16.0}, caption, Anchor::start, 24});
  draw_border_and_x_ticks(scene, frame);
}

void draw_y_ticks(Scene& scene, const Frame& frame) {
  const double x = frame.box.left;
  Stroke lines{{}, kInk, 2};
  double before = -HUGE_VAL;
  for (const Tick& tick :
       ticks_in(frame.y, frame.y_position, std::max(frame.box.height() / 70, 3))) {
    const double y = std::round(frame.page_y(tick.value));
    if (std::abs(y - before) < Text{}.size) continue;
    before = y;
    lines.paths.push_back({{x - 7, y}, {x, y}});
    Text label{{x - 12, y + 8}, tick.label, Anchor::end};
    label.size *= std::min(1.0, (kLeftMargin - 12.0) / text_width(tick.label));
    scene.items.emplace_back(std::move(label));
  }
  scene.items.emplace_back(std::move(lines));
}

int draw_colour_bar(Scene& scene, const Frame& frame, Scale scale, Interval range) {
  const int top = frame.box.bottom + kBelow + 12;
  const Frame bar{{frame.box.left, top, frame.box.right, top + 24}, range};
  Bitmap ramp(bar.box.width(), bar.box.height(), kPaper);
  for (int y = 0; y < ramp.height; ++y) {
    for (int x = 0; x < ramp.width; ++x) ramp.at(x, y) = colour_at(scale, (x + 0.5) / ramp.width);
  }
  scene.items.emplace_back(Image{bar.box.left, top, std::move(ramp)});
  draw_border_and_x_ticks(scene, bar);
  return bar.box.bottom + kBelow;
}

int draw_legend(Scene& scene, const Frame& frame, std::span<const LegendEntry> entries) {
  constexpr int kSwatch = 22, kLineHeight = 34;
  int column_width = 1;
  for (const LegendEntry& entry : entries) {
    column_width = std::max(column_width, text_width(entry.label) + kSwatch + 26);
  }
  const int columns = std::max(frame.box.width() / column_width, 1);
  int top = frame.box.bottom + kBelow + 12 - kLineHeight;
  for (int i = 0; i < std::ssize(entries); ++i) {
    if (i % columns == 0) top += kLineHeight;
    const int left = frame.box.left + i % columns * column_width;
    scene.items.emplace_back(
        Fill{{ring_around({left, top, left + kSwatch, top + kSwatch})}, entries[i].colour});
    scene.items.emplace_back(Text{{left + kSwatch + 10.0, top + 19.0}, entries[i].label});
  }
  return top + kLineHeight + 12;
}

std::string counted(std::uint64_t number) {
  return number < 1000 ? std::to_string(number)
                       : fmt::format("{},{:03}", counted(number / 1000), number % 1000);
}

int text_width(std::string_view text) {
  return 13 * static_cast<int>(printable(text).size());
}

}  // namespace thb::render
