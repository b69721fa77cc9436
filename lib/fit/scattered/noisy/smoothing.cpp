#include "fit/scattered/noisy/smoothing.hpp"

#include <cmath>
#include <numbers>

#include "fit/scattered/noisy/fold_solver.hpp"
#include "fit/scattered/noisy/outliers.hpp"
#include "fit/scattered/noisy/peaks.hpp"
#include "fit/scattered/noisy/structure.hpp"

namespace thb::fitting::noisy {
namespace {

using std::numbers::pi;

// Each order's share of the penalty on a wave at the smoothing's length.
constexpr std::array<std::array<double, kMaxOrder>, 7> kBlends = {{{0.85, 0.15, 0},
                                                                   {0.4, 0.6, 0},
                                                                   {0.12, 0.88, 0},
                                                                   {0, 1, 0},
                                                                   {0, 0.5, 0.5},
                                                                   {0, 0.12, 0.88},
                                                                   {0, 0, 1}}};
// For each degree from 1, the last blend whose derivatives it has.
constexpr std::array<int, kMaxOrder> kLastBlends = {0, 3, 6};

// Smoothing lengths in grains, which are the finest elements or the spaces between points,
// whichever are wider: that of the shortest wave, and the least at which multigrid and Cholesky
// still work.
constexpr double kGrainLength = 0.4;
constexpr double kLeastIterated = 0.15;
constexpr double kLeastDirect = 0.01;
constexpr double kFirstLength = 0.25;  // Where the search starts.
constexpr double kMostLogLength = 1;
constexpr double kLengthStep = 0.4;
constexpr double kStretchStep = 0.5;

// Shares of Errors::fit: what the solver may leave, what a change of the smoothing must gain, and
// the gains of a level between which its smoothing is searched.
constexpr double kSearchTolerance = 5e-4;
constexpr double kLeastSmoothingGain = 2e-3;
constexpr double kSmallGain = 0.01;
constexpr double kLargeGain = 10;
constexpr double kFewReweighed = 0.02;  // Not worth another solution.
constexpr int kMostReweighings = 2;
// Of values with a spread of 1, squared. Smaller errors are those of the arithmetic.
constexpr double kRounding = 1e-26;
constexpr double kLeastScale = 1e-9;  // Of errors among which there can be outliers.
constexpr double kCrowded = 12;       // Points in an element, of which none moves the fit much.
constexpr double kKnee = 3;           // In standard deviations, where errors begin to count less.
// A level that takes the squared errors to this share has begun to follow the peaks that are left.
constexpr double kFollowing = 0.9;
// In standard errors, the gains for which the blend changes and the axes are scaled.
constexpr double kBlendSignificance = 1;
constexpr double kStretchSignificance = 2.5;

// Stiffness falls with this power of the roughness. At 1 it would feed on its own effect.
constexpr double kStiffnessPower = 0.7;
// The floors of the first two orders: shares of what MeshFit::variances asks for, but at most
// shares of the whole penalty.
constexpr std::array<double, 2> kPriorShares = {0.5, 0.5};

constexpr std::array<double, 2> kMostShares = {0.2, 0.4};

// In matrix entries, the largest meshes on which the axes' scales and the blend are searched.
constexpr std::size_t kMostToStretch = 300'000;
constexpr std::size_t kMostToBlend = 3'000'000;

// The points in a unit of volume, as a point sees them around itself.
double crowding(const Hierarchy& hierarchy) {
  const spline::Mesh& mesh = hierarchy.mesh();
  double points = 0;
  double pairs = 0;
  for (int l = 0; l < mesh.levels(); ++l) {
    const double volume = std::ldexp(1.0 / double(mesh.extent(0).count()), -l * mesh.dimensions());
    for (const Element& element : hierarchy.levels()[l].elements) {
      const double count = element.active ? static_cast<double>(element.count()) : 0;
      points += count;
      pairs += count * (count - 1) / volume;
    }
  }
  return std::max(points, pairs / points);
}

double log_width(const spline::Mesh& mesh) {
  return -std::log2(double(mesh.extent(0).count())) / mesh.dimensions() - (mesh.levels() - 1);
}

double first_log_length(const spline::Mesh& mesh) {
  return log_width(mesh) + std::log2(kFirstLength);
}

// Notes that the finest level of `fit` has found `variance` in its octave of waves.
void note_octave(MeshFit& fit, double variance) {
  constexpr std::array<double, 3> kShells = {1 / pi, 1 / (2 * pi), 1 / (2 * pi * pi)};
  const spline::Mesh& mesh = fit.hierarchy.mesh();
  const double wavenumber = pi * std::exp2(-log_width(mesh) - 0.5);
  const double shell = kShells[mesh.dimensions() - 1] * std::numbers::ln2;
  for (int order = 1; order <= kMaxOrder; ++order) {
    const double needed = variance / shell * std::pow(wavenumber, 2 * order - mesh.dimensions());
    fit.variances[order - 1] = std::max(fit.variances[order - 1], needed);
  }
}

// Improves a fit in place. The residuals that it starts with tell the size of the errors.
class SmoothingSearch {
 public:
  SmoothingSearch(const Observations& observations, MeshFit& fit)
      : observations_(observations),
        fit_(fit),
        mesh_(fit.hierarchy.mesh()),
        solver_(fit.hierarchy, observations),
        crowding_(crowding(fit.hierarchy)),
        log_grain_(std::max(log_width(mesh_), -std::log2(crowding_) / mesh_.dimensions())),
        errors_(fit.errors()) {
    for (const spline::Axis& axis : mesh_.axes()) orders_ = std::min(orders_, axis.degree());
    fit_.smoothing = limited(fit_.smoothing);
    solver_.points().weigh(fit_.weights);
  }

  // Fits with the present smoothing, and a stiffness that suits the present spline.
  void refit() {
    noise_ = errors_.noise;
    const Roughness plain = roughness(fit_.smoothing);
    stiffness_ = local_stiffness(fit_.hierarchy, plain, fit_.coefficients, kStiffnessPower);
    solver_.solve(plain, stiffness_, tolerance(), fit_.coefficients);
    fit_.residuals = solver_.points().residuals(fit_.coefficients);
    errors_ = fit_.errors();
  }

  // Returns by how much that would move the fit, as a share of Errors::fit.
  double reweigh() {
    const std::vector<double>& errors = fit_.residuals.unseen;
    const double least_scale = std::max(observations_.resolution / 2, kLeastScale);
    std::vector<std::size_t> peaks =
        find_peaks(observations_.places, fit_.smoothing.widths(), errors,
                   std::max(quartile_scale(errors), least_scale));
    fit_.misses_peaks = !peaks.empty();
    if (crowding_ * std::exp2(mesh_.dimensions() * log_width(mesh_)) >= kCrowded) {
      fit_.disturbance = disturbance_of(errors, least_scale);
      fit_.peaks = std::move(peaks);
    }
    // A point that the fit passes through hides how unsure it is there, until it is weighed down.
    // Without a memory of that, the point would come and go.
    const std::vector<double> variances = solver_.points().variances(fit_.coefficients);
    variances_.resize(variances.size());
    std::ranges::transform(variances, variances_, variances_.begin(), std::ranges::max);
    const auto row =
        std::span(observations_.places).first(mesh_.dimensions() == 1 ? errors.size() : 0);
    const auto values =
        std::span(observations_.values).first(observations_.weighted() ? 0 : row.size());
    std::vector<double> weights = robust_weights(
        {errors, variances_, fit_.weights, fit_.disturbance, row, values, fit_.peaks}, least_scale);
    double pull = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      const double change = (weights[i] - fit_.weights[i]) * errors[i];
      pull += change * change;
    }
    fit_.weights = std::move(weights);
    errors_ = fit_.errors();
    solver_.points().weigh(fit_.weights);
    return pull / (static_cast<double>(observations_.size()) * errors_.unseen + kRounding);
  }

  void run() {
    const Residuals before = fit_.residuals;
    refit();
    const double reweighed = reweigh();
    if (!is_worth_a_search(before)) return;
    const std::size_t entries = fit_.hierarchy.basis().slots() * fit_.hierarchy.stencil_size();
    if (entries <= kMostToBlend || reweighed > kFewReweighed) refit();
    choose_length();
    if (entries <= kMostToBlend) {
      const Smoothing start = fit_.smoothing;
      descend([](Smoothing& next, int sign) { next.blend += sign; }, kBlendSignificance);
      for (int a = 0; a < mesh_.dimensions() && entries <= kMostToStretch; ++a) {
        if (mesh_.dimensions() + a > 2) choose_stretch(a);
      }
      if (fit_.smoothing != start) choose_length();
    }
    for (int round = 0; round < kMostReweighings && reweigh() > kFewReweighed; ++round) refit();
  }

  std::vector<double> errors_without(std::span<const std::size_t> points) {
    noise_ = errors_.noise;
    const Roughness plain = roughness(fit_.smoothing);
    if (stiffness_.empty()) {
      stiffness_ = local_stiffness(fit_.hierarchy, plain, fit_.coefficients, kStiffnessPower);
    }
    std::vector<double> weights = fit_.weights;
    for (const std::size_t i : points) weights[i] = 0;
    solver_.points().weigh(weights);
    trial_ = fit_.coefficients;
    solver_.solve(plain, stiffness_, 0, trial_);
    const Residuals residuals = solver_.points().residuals(trial_);
    std::vector<double> errors;
    for (const std::size_t i : points) errors.push_back(residuals.seen[i]);
    return errors;
  }

 private:
  // It is not if the mesh has gained much over the last and a finer one will again, or if it has
  // changed next to nothing.
  bool is_worth_a_search(const Residuals& before) const {
    const double gain = errors_of(before, fit_.weights).unseen - errors_.unseen;
    if (gain > kLargeGain * errors_.fit()) return !fit_.leaves_structure();
    return mesh_.levels() == 1 || std::abs(gain) > kSmallGain * errors_.fit();
  }

  double tolerance() const {
    const auto points = static_cast<double>(observations_.size());
    return kSearchTolerance * std::max(errors_.fit() * points, errors_.unseen) + kRounding;
  }

  Smoothing limited(Smoothing smoothing) const {
    const double least = solver_.is_direct() ? kLeastDirect : kLeastIterated;
    smoothing.log_length =
        std::clamp(smoothing.log_length, log_grain_ + std::log2(least), kMostLogLength);
    smoothing.blend = std::clamp(smoothing.blend, 0, kLastBlends[orders_ - 1]);
    return smoothing;
  }

  Roughness roughness(const Smoothing& smoothing) const {
    // Below the length of the shortest wave, the penalty weakens and the blend stays as it is.
    const double wanted = std::exp2(smoothing.log_length);
    const double length = std::max(wanted, kGrainLength * std::exp2(log_grain_));
    const double strength = crowding_ * std::pow(wanted / length, 4);
    Roughness result;
    for (int m = 0; m < orders_; ++m) {
      const double whole = strength * std::pow(length, 2 * m + 2);
      result.weights[m] = kBlends[smoothing.blend][m] * whole;
      // Points that lie close together say nothing of gaps. So the prior is also kept from letting
      // long waves be larger than any that were found.
      if (m + 1 < kMaxOrder && fit_.variances[m] > 0) {
        const double least = kPriorShares[m] * noise_ / fit_.variances[m];
        result.weights[m] = std::max(result.weights[m], std::min(least, kMostShares[m] * whole));
      }
    }
    result.widths = smoothing.widths();
    return result;
  }

  // Returns what `smoothing` gains, and adopts it if that is enough.
  double attempt(const Smoothing& smoothing, double least_significance) {
    trial_.resize(fit_.coefficients.size());
    copy_items(fit_.coefficients, trial_, fit_.hierarchy.threads());
    solver_.solve(roughness(smoothing), stiffness_, tolerance(), trial_);
    Residuals residuals = solver_.points().residuals(trial_);
    const Gain gain = gain_of(fit_.residuals, residuals, fit_.weights, fit_.hierarchy.threads());
    if (gain.mean > least_gain() && gain.significance >= least_significance) {
      fit_.smoothing = smoothing;
      fit_.coefficients.swap(trial_);
      fit_.residuals = std::move(residuals);
      errors_ = fit_.errors();
    }
    return gain.mean;
  }

  double least_gain() const { return kLeastSmoothingGain * errors_.fit() + kRounding; }

  // Steps with move(smoothing, sign) while that helps. Returns the gains of a step to each side of
  // where it ends, with NaN for a step that is out of bounds.
  template <class Move>
  std::array<double, 2> descend(const Move& move, double least_significance) {
    std::array<double, 2> beside = {NAN, NAN};
    for (int side = 0; side < 2 && std::isnan(beside[side]); ++side) {
      for (;;) {
        Smoothing next = fit_.smoothing;
        move(next, 2 * side - 1);
        next = limited(next);
        beside[side] = NAN;
        if (next == fit_.smoothing) break;
        beside[side] = attempt(next, least_significance);
        if (next != fit_.smoothing) break;
        beside[1 - side] = -beside[side];
      }
    }
    return beside;
  }

  void choose_length() {
    const auto [below, above] =
        descend([](Smoothing& next, int sign) { next.log_length += sign * kLengthStep; }, 0);
    const double curvature = -(below + above);
    const double vertex = (above - below) / (2 * curvature);
    if (curvature > 0 && std::abs(vertex) < 1 &&
        curvature * vertex * vertex / 2 > 2 * least_gain()) {
      Smoothing next = fit_.smoothing;
      next.log_length += vertex * kLengthStep;
      attempt(limited(next), 0);
    }
  }

  void choose_stretch(int axis) {
    const int n = mesh_.dimensions();
    descend(
        [&](Smoothing& next, int sign) {
          for (int a = 0; a < n; ++a) next.log_widths[a] -= sign * kStretchStep / n;
          next.log_widths[axis] += sign * kStretchStep;
        },
        kStretchSignificance);
  }

  const Observations& observations_;
  MeshFit& fit_;
  const spline::Mesh& mesh_;
  FoldSolver solver_;
  double crowding_;
  double log_grain_;
  Errors errors_;  // Those of fit_.
  int orders_ = kMaxOrder;
  // The noise shapes the penalty, so it stays as it was before the last refit.
  double noise_ = 0;
  std::vector<double> variances_;
  ElementValues stiffness_;
  Coefficients trial_;
};

MeshFit carried_over(const Observations& observations, spline::Mesh mesh, const MeshFit& from) {
  MeshFit fit{{std::move(mesh), observations, from.hierarchy.threads()},
              {},
              from.smoothing,
              from.weights,
              from.residuals,
              from.variances,
              from.disturbance,
              from.peaks};
  fit.coefficients = fit.hierarchy.adopt(from.hierarchy, from.coefficients);
  return fit;
}

}  // namespace

Place Smoothing::widths() const {
  return {std::exp2(log_widths[0]), std::exp2(log_widths[1]), std::exp2(log_widths[2])};
}

// A point's two residuals differ by the factor 1 - h, where h is its leverage, and the variance of
// the larger is that of the noise over 1 - h. So their product estimates the noise.
Errors errors_of(const Residuals& residuals, std::span<const double> weights) {
  Errors sums;
  double total = 0;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    sums.unseen += weights[i] * residuals.unseen[i] * residuals.unseen[i];
    sums.noise += weights[i] * residuals.unseen[i] * residuals.seen[i];
    total += weights[i];
  }
  return {sums.unseen / total, std::clamp(sums.noise, 0.0, sums.unseen) / total};
}

Gain gain_of(const Residuals& before, const Residuals& after, std::span<const double> weights,
             int threads) {
  const double knee = std::pow(kKnee * quartile_scale(before.unseen), 2) + kRounding;
  Shares shares = {};
  for_each_piece(weights.size(), threads, [&](std::size_t number, Range piece) {
    double sum = 0;
    double squares = 0;
    for (std::size_t i = piece.begin; i < piece.end; ++i) {
      const double ratio =
          (knee + before.unseen[i] * before.unseen[i]) / (knee + after.unseen[i] * after.unseen[i]);
      const double gain = weights[i] * knee * std::log(ratio);
      sum += gain;
      squares += gain * gain;
    }
    shares[number] = {{sum, squares}};
  });
  const double sum = total(shares)[0], squares = total(shares)[1];
  return {sum / static_cast<double>(weights.size()), squares > 0 ? sum / std::sqrt(squares) : 0};
}

bool MeshFit::leaves_structure() const {
  std::vector<double> left = residuals.seen;
  std::ranges::transform(left, weights, left.begin(), std::multiplies<>());
  return is_structured(std::move(left));
}

MeshFit first_fit(const Observations& observations, spline::Mesh mesh, const Smoothing& smoothing,
                  int threads) {
  MeshFit fit{{std::move(mesh), observations, threads}, {}, smoothing};
  fit.smoothing.log_length = first_log_length(fit.hierarchy.mesh());
  fit.coefficients = fit.hierarchy.zeros();
  std::vector<double> scaled = observations.values;
  std::ranges::transform(scaled, observations.scales, scaled.begin(), std::multiplies<>());
  fit.residuals = {scaled, scaled};
  fit.disturbance.resize(observations.size());
  // Values far beyond the spread of the rest would swamp even the first fit.
  std::vector<double> zeros(observations.size()), ones(observations.size(), 1);
  fit.weights = robust_weights({observations.values, zeros, ones, fit.disturbance}, 1);
  const Residuals constant = fit.residuals;
  SmoothingSearch(observations, fit).run();
  note_octave(fit, errors_of(constant, fit.weights).unseen - fit.errors().unseen);
  return fit;
}

MeshFit finer_fit(const Observations& observations, spline::Mesh mesh, const MeshFit& coarser) {
  MeshFit fit = carried_over(observations, std::move(mesh), coarser);
  // A mesh that is too coarse takes fine structure for noise or for roughness.
  fit.smoothing.blend = std::max(fit.smoothing.blend, Smoothing().blend);
  if (observations.size() <= kFewPoints || coarser.misses_peaks || coarser.leaves_structure()) {
    fit.smoothing.log_length = first_log_length(fit.hierarchy.mesh());
  }
  SmoothingSearch(observations, fit).run();
  const double before = errors_of(coarser.residuals, fit.weights).unseen;
  note_octave(fit, before - fit.errors().unseen);
  if (fit.errors().unseen < kFollowing * before) fit.misses_peaks = false;
  return fit;
}

MeshFit pruned_fit(const Observations& observations, spline::Mesh mesh, const MeshFit& like) {
  MeshFit fit = carried_over(observations, std::move(mesh), like);
  SmoothingSearch(observations, fit).refit();
  return fit;
}

std::vector<std::vector<double>> withheld_errors(const Observations& observations, MeshFit& fit,
                                                 std::span<const std::vector<std::size_t>> sets) {
  SmoothingSearch search(observations, fit);
  std::vector<std::vector<double>> errors;
  for (const std::vector<std::size_t>& points : sets)
    errors.push_back(search.errors_without(points));
  return errors;
}

}  // namespace thb::fitting::noisy
