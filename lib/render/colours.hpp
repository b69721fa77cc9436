// Colour scales.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "render/scene.hpp"

namespace thb::render {

/// Evenly spaced colours, from the lowest value to the highest.
using Scale = std::span<const Colour>;

inline constexpr std::array<Colour, 2> kGreys = {{{0, 0, 0}, {255, 255, 255}}};

/// Five stops of van der Walt and Smith's viridis.
inline constexpr std::array<Colour, 5> kValues = {
    {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}};

inline constexpr std::array<Colour, 5> kErrors = {
    {{20, 70, 150}, {120, 175, 220}, {255, 255, 255}, {240, 150, 120}, {170, 20, 35}}};

inline constexpr std::array<Colour, 5> kLevels = {
    {{50, 80, 205}, {15, 180, 185}, {225, 195, 10}, {240, 115, 20}, {175, 15, 85}}};

inline constexpr Colour kMissing = {190, 185, 175};

/// Opaque, and `share` of the way from one colour to the other.
inline Colour mix(Colour from, Colour to, double share) {
  const auto part = [&](int a, int b) {
    return static_cast<std::uint8_t>(std::lround(a + (b - a) * share));
  };
  return {part(from.r, to.r), part(from.g, to.g), part(from.b, to.b)};
}

/// `place` runs from 0 to 1, or is NaN for missing data.
inline Colour colour_at(Scale scale, double place) {
  if (std::isnan(place)) return kMissing;
  const double stop = std::clamp(place, 0.0, 1.0) * static_cast<double>(scale.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(stop), scale.size() - 2);
  return mix(scale[below], scale[below + 1], stop - static_cast<double>(below));
}

inline Colour translucent(Colour colour, double opacity) {
  colour.a = static_cast<std::uint8_t>(255 * opacity);
  return colour;
}

}  // namespace thb::render
