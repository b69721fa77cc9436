#include "fit/scattered/noisy/structure.hpp"

#include <cmath>

namespace thb::fitting::noisy {
namespace {

// In standard errors, the correlation of residuals that noise does not reach.
constexpr double kCorrelated = 4;
constexpr std::size_t kGroupGrowth = 4;

}  // namespace

bool is_structured(std::vector<double> residuals) {
  while (residuals.size() > kCorrelated * kCorrelated) {
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 1; i < residuals.size(); ++i) {
      const double product = residuals[i - 1] * residuals[i];
      sum += product;
      squares += product * product;
    }
    if (sum > kCorrelated * std::sqrt(squares)) return true;
    for (std::size_t i = 1; i < residuals.size(); ++i) {
      double& group = residuals[i / kGroupGrowth];
      group = residuals[i] + (i % kGroupGrowth == 0 ? 0 : group);
    }
    residuals.resize(residuals.size() / kGroupGrowth);
  }
  return false;
}

}  // namespace thb::fitting::noisy
