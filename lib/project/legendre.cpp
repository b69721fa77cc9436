#include "project/legendre.hpp"

#include <cmath>
#include <mutex>
#include <numbers>

namespace thb::project {
namespace {

Quadrature find_roots(int count) {
  Quadrature rule;
  for (int i = 0; i < count; ++i) {
    long double x = -std::cos(std::numbers::pi * (i + 0.75) / (count + 0.5));
    long double slope = 1;
    for (int newton_step = 0; newton_step < 6; ++newton_step) {
      long double value = x;
      long double before = 1;
      for (int k = 2; k <= count; ++k) {
        const long double next = ((2 * k - 1) * x * value - (k - 1) * before) / k;
        before = value;
        value = next;
      }
      slope = count * (x * value - before) / (x * x - 1);
      x -= value / slope;
    }
    rule.points.push_back(static_cast<double>((x + 1) / 2));
    rule.weights.push_back(static_cast<double>(1 / ((1 - x * x) * slope * slope)));
  }
  return rule;
}

}  // namespace

const Quadrature& gauss_rule(int count) {
  static std::array<std::once_flag, kMaxGaussPoints + 1> found;
  static std::array<Quadrature, kMaxGaussPoints + 1> rules;
  std::call_once(found.at(count), [count] { rules[count] = find_roots(count); });
  return rules[count];
}

}  // namespace thb::project
