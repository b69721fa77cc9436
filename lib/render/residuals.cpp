#include "render/residuals.hpp"

#include <numeric>

#include "render/grid.hpp"

namespace thb::render {
namespace {

// The colours reach to twice the size that 90% of the residuals stay within, so that a few
// outliers do not turn all others white.
constexpr double kUsualShare = 0.9;
constexpr double kColourReach = 2;
constexpr double kCoveredShare = 0.3;  // Of the picture, by dots.
constexpr Interval kRadius = {0.8, 7};
constexpr double kLeastRimmed = 2.5;

// NaN for a point without values.
std::vector<double> worst_residuals(const Subject& subject) {
  const std::size_t channels = subject.spline->channels();
  const auto values = values_at(*subject.spline, subject.points, subject.decoding.threads);
  const auto original = Plane(*subject.original, std::array{std::size_t{0}}, {}).row(0);
  std::vector<double> worst(values.size() / channels, NAN);
  for (std::size_t i = 0; i < values.size(); ++i) {
    double& kept = worst[i / channels];
    const double residual = original[i] - values[i];
    if (std::isnan(kept) || std::abs(residual) > std::abs(kept)) kept = residual;
  }
  return worst;
}

void fade(Bitmap& picture) {
  for (Colour& pixel : picture.pixels) {
    pixel = colour_at(kGreys, 0.25 + 0.75 * (pixel.r + pixel.g + pixel.b) / (3 * 255.0));
  }
}

void draw_disc(Bitmap& picture, Point centre, double radius, Colour colour) {
  const int reach = static_cast<int>(radius) + 1;
  const auto column = static_cast<int>(centre.x), line = static_cast<int>(centre.y);
  for (int y = std::max(line - reach, 0); y <= std::min(line + reach, picture.height - 1); ++y) {
    for (int x = std::max(column - reach, 0); x <= std::min(column + reach, picture.width - 1);
         ++x) {
      const double cover = radius + 0.5 - std::hypot(x + 0.5 - centre.x, y + 0.5 - centre.y);
      if (cover > 0) picture.at(x, y) = mix(picture.at(x, y), colour, std::min(cover, 1.0));
    }
  }
}

}  // namespace

ResidualDots draw_residuals(const Subject& subject, std::array<int, 2> axes, const Frame& frame,
                            Bitmap& picture) {
  fade(picture);
  const std::vector<double> residuals = worst_residuals(subject);
  const auto size = [&](std::size_t i) { return std::abs(residuals[i]); };
  std::vector<std::size_t> order(residuals.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t i) { return std::isnan(residuals[i]); });
  if (order.empty()) return {};
  std::ranges::stable_sort(order, {}, size);

  const auto count = static_cast<double>(order.size());
  ResidualDots dots{size(order.back())};
  const double usual = kColourReach * size(order[static_cast<std::size_t>(kUsualShare * count)]);
  if (dots.largest > 0) dots.limit = std::min({dots.largest, usual > 0 ? usual : 1e308, 1e308});
  const double room = kCoveredShare * static_cast<double>(picture.pixels.size()) / count;
  const double radius = std::clamp(std::sqrt(room) / 2, kRadius.lo, kRadius.hi);
  for (const std::size_t i : order) {
    const double* point = &subject.points[i * subject.domain.size()];
    const Point centre = {frame.page_x(point[axes[0]]) - frame.box.left,
                          frame.page_y(point[axes[1]]) - frame.box.top};
    const Colour colour = colour_at(kErrors, place_in({-dots.limit, dots.limit}, residuals[i]));
    const double own = size(i) > dots.limit ? 1.6 * radius : radius;
    if (own >= kLeastRimmed) draw_disc(picture, centre, own + 0.8, mix(colour, kInk, 0.6));
    draw_disc(picture, centre, own, colour);
  }
  return dots;
}

}  // namespace thb::render
