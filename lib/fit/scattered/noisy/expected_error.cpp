#include "fit/scattered/noisy/expected_error.hpp"

#include <numeric>
#include <random>

#include "fit/scattered/noisy/neighbours.hpp"
#include "fit/scattered/noisy/outliers.hpp"

namespace thb::fitting::noisy {
namespace {

constexpr std::size_t kProbes = 1000;
// Over the mean square of the distance from a point to the next: the same from a place to a point
// above which there are gaps, and the square of the distance from which a place is in one.
constexpr double kGappy = 2;
constexpr double kInGap = 4;
// The most that one fit goes without, and the most such fits, on a small mesh and on a large one.
constexpr double kWithheldShare = 0.15;
constexpr std::size_t kMostRefits = 6;
constexpr std::size_t kRefitEntries = 3'000'000;
constexpr int kCentreTrials = 16;
constexpr double kCloseEnough = 1.2;

// Its sequence is the same in every standard library, unlike those of the distributions.
using Random = std::mt19937;

// Random places within the polytope around the points whose faces look along axes and diagonals.
std::vector<Place> places_within(std::span<const Place> points, int dimensions, Random& random) {
  struct Face {
    Place normal;
    double limit = -HUGE_VAL;
    double height(const Place& place) const {
      return std::inner_product(place.begin(), place.end(), normal.begin(), 0.0);
    }
  };
  Place sides = {};
  for (const Place& point : points)
    std::ranges::transform(sides, point, sides.begin(), std::ranges::max);
  spline::IndexBox directions;
  for (int a = 0; a < dimensions; ++a) directions.lo[a] = -1, directions.hi[a] = 2;
  std::vector<Face> faces;
  for_each(directions, [&](const spline::Index& direction) {
    Face face{};
    for (int a = 0; a < dimensions; ++a)
      face.normal[a] = sides[a] > 0 ? double(direction[a]) / sides[a] : 0;
    for (const Place& point : points) face.limit = std::max(face.limit, face.height(point));
    faces.push_back(face);
  });
  constexpr std::size_t kTrials = 20 * kProbes;
  std::vector<Place> places;
  for (std::size_t trial = 0; trial < kTrials && places.size() < kProbes; ++trial) {
    Place place = sides;
    for (double& x : place) x *= 0x1p-32 * static_cast<double>(random());
    const auto holds = [&](const Face& face) { return face.height(place) <= face.limit; };
    if (std::ranges::all_of(faces, holds)) places.push_back(place);
  }
  return places;
}

// One of the `sound` points, then all within the distance of it. Of a few, it takes the one that
// has the next point soonest after, or the gaps between stations would come out too wide.
std::vector<std::size_t> ball_of(const Observations& observations, const Neighbours& neighbours,
                                 std::span<const std::size_t> sound, double square,
                                 Random& random) {
  std::vector<std::size_t> best;
  double least = HUGE_VAL;
  for (int trial = 0; trial < kCentreTrials; ++trial) {
    const std::size_t centre = sound[random() % sound.size()];
    const Place& place = observations.places[centre];
    const std::vector<Neighbour> inside =
        neighbours.nearest(place, observations.size() / 2 + 1, square);
    const double next = neighbours.nearest(place, inside.size() + 1).back().square;
    if (next >= least) continue;
    least = next;
    best = {centre};
    for (const Neighbour& near : inside) best.push_back(near.point);
    if (next < kCloseEnough * square) break;
  }
  return best;
}

// The mean squared error of points that have no other within each of the distances, given squared.
// It takes as many of the distances as a few fits allow.
double error_across(const Observations& observations, MeshFit& fit, const Neighbours& neighbours,
                    std::span<const double> squares, Random& random) {
  std::vector<std::size_t> sound;
  Interval range = {HUGE_VAL, -HUGE_VAL};
  for (std::size_t i = 0; i < observations.size(); ++i) {
    if (fit.weights[i] < kOutlierWeight) continue;
    sound.push_back(i);
    range = {std::min(range.lo, observations.values[i]),
             std::max(range.hi, observations.values[i])};
  }
  const std::size_t entries = fit.hierarchy.basis().slots() * fit.hierarchy.stencil_size();
  const std::size_t refits = std::clamp<std::size_t>(kRefitEntries / entries, 1, kMostRefits);
  std::vector<std::vector<std::size_t>> withheld(1), centres(1);  // The latter index the former.
  for (const double square : squares) {
    if (double(withheld.back().size()) > kWithheldShare * double(observations.size())) {
      if (withheld.size() == refits) break;
      withheld.emplace_back();
      centres.emplace_back();
    }
    centres.back().push_back(withheld.back().size());
    std::ranges::copy(ball_of(observations, neighbours, sound, square, random),
                      std::back_inserter(withheld.back()));
  }
  const std::vector<std::vector<double>> errors = withheld_errors(observations, fit, withheld);
  double sum = 0;
  double count = 0;
  for (std::size_t set = 0; set < withheld.size(); ++set) {
    for (const std::size_t k : centres[set]) {
      // The surface will be confined to about the range of the values.
      const std::size_t i = withheld[set][k];
      const double value = observations.values[i];
      sum += std::pow(
          std::clamp(errors[set][k] / observations.scales[i], value - range.hi, value - range.lo),
          2);
      ++count;
    }
  }
  return sum / count;
}

}  // namespace

Errors expected_errors(const Observations& observations, MeshFit& fit) {
  Residuals plain = fit.residuals;
  for (std::vector<double>* errors : {&plain.seen, &plain.unseen}) {
    std::ranges::transform(*errors, observations.scales, errors->begin(), std::divides<>());
  }
  Errors errors = errors_of(plain, fit.weights);

  Random random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): the result must repeat.
  const Neighbours neighbours(observations.places, fit.smoothing.widths());
  double spacing = 0;
  for (std::size_t k = 0; k < kProbes; ++k) {
    const Place& point = observations.places[random() % observations.size()];
    spacing += neighbours.nearest(point, 2).back().square / kProbes;
  }
  const std::vector<Place> places =
      places_within(observations.places, fit.hierarchy.mesh().dimensions(), random);
  const auto count = static_cast<double>(places.size());
  std::vector<double> gaps;
  double mean = 0;
  for (const Place& place : places) {
    const double square = neighbours.nearest(place, 1)[0].square;
    mean += square / count;
    if (square > kInGap * spacing) gaps.push_back(square);
  }
  if (gaps.empty() || mean <= kGappy * spacing) return errors;
  const double excess = error_across(observations, fit, neighbours, gaps, random) - errors.unseen;
  errors.unseen += static_cast<double>(gaps.size()) / count * std::max(excess, 0.0);
  return errors;
}

}  // namespace thb::fitting::noisy
