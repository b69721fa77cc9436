// The densities are rational functions, so they have the same bits on every machine.
#include "format/entropy/built_in_tables.hpp"

#include <cmath>

namespace thb::codec {
namespace {

/// The density at x is (1 + u (linear + square u))^-power, with u = x / width.
struct Shape {
  double linear;
  double square;
  int power;
};

constexpr std::array<Shape, BuiltIn::kShapes> kShapeList = {{{0, 1.0 / 128, 32},
                                                             {0, 1.0 / 24, 8},
                                                             {0, 1.0 / 8, 4},
                                                             {1.0 / 16, 1.0 / 16, 4},
                                                             {0, 1.0 / 2, 2},
                                                             {1.0 / 8, 1.0 / 64, 6},
                                                             {1.0 / 8, 0, 8},
                                                             {1.0 / 2, 0, 4}}};

double density(const Shape& shape, double u) {
  const double factor = 1 / (1 + u * (shape.linear + shape.square * u));
  double product = 1;
  for (int i = 0; i < shape.power; ++i) product *= factor;
  return product;
}

}  // namespace

Shares BuiltIn::shares() const {
  constexpr std::array<double, 4> kQuarters = {1, 1.1875, 1.4375, 1.6875};
  constexpr int kNarrowest = -6;  // As a power of two.
  const double inverse = 1 / std::ldexp(kQuarters[width % 4], width / 4 + kNarrowest);

  // Two points stand for each token's magnitudes, and for 0 on one side only.
  std::array<double, kTokens> mass{};
  double total = 0;
  for (std::uint32_t token = 0; token < kTokens; ++token) {
    const auto span = token == 0 ? 0.5 : static_cast<double>(1U << open_bits(token));
    const double from = token == 0 ? 0 : leading_bits(token) * span - 0.5;
    mass[token] = span * (density(kShapeList[shape], (from + 0.25 * span) * inverse) +
                          density(kShapeList[shape], (from + 0.75 * span) * inverse));
    total += mass[token];
    if (token > 1 && mass[token] < 0x1p-20 * total) break;
  }

  // A rare token is worth a state if it comes this often, as its escape would cost 30 bits.
  constexpr double kRarest = 0x1p-15;
  std::array<std::uint64_t, kTokens + 1> weights{};
  bool needed = false;
  for (std::uint32_t token = kTokens; token-- > 0;) {
    needed = needed || token <= 1 || mass[token] >= kRarest * total;
    if (needed) weights[token] = 1 + static_cast<std::uint64_t>(mass[token] / total * 0x1p24);
  }
  weights[kEscape] = 1;
  return shares_of(weights);
}

}  // namespace thb::codec
