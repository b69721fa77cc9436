#include "encode/trials.hpp"

#include <thb/parallel.hpp>

#include "format/correct/direct.hpp"
#include "spline/grid/fill.hpp"

namespace thb::codec {

double cost_of(const Task& task, const Estimate& estimate) {
  if (task.options.tune == Tune::size || task.options.exact) return estimate.bits;
  // Errors that are spread evenly up to the bound cost 5% more than none.
  constexpr double kPerSquare = 0.6;
  // Blotches show when the bound is a visible share of the range.
  constexpr double kPerDrift = 130;
  constexpr double kPlainlyVisible = 0.25;
  const Lattice& lattice = task.field.lattice;
  const double visible = std::min(lattice.step / (lattice.high - lattice.low), kPlainlyVisible);
  const double errors =
      kPerSquare * estimate.mean_square + kPerDrift * visible * std::max(estimate.drift, 0.0);
  return estimate.bits * (1 + errors / (lattice.step * lattice.step));
}

/// An excerpt, as a field of its own.
template <class Real>
class Trials<Real>::Part : public FieldSource {
 public:
  Part(const Task& all, const Excerpt& excerpt)
      : Part(all, extent_of(excerpt.box), excerpt.weight, 0) {
    for (std::size_t c = 0; c < all.field.channels; ++c)
      all.read<Real>(excerpt.box, c, samples_[c]);
  }

  /// One sample in 2^halvings along each axis that is long enough.
  Part(const Task& all, int halvings)
      : Part(all, thinned(all.field.extent, halvings), 1, halvings) {
    const Extent extent = all.field.extent;
    const auto skip = [&](int a) {
      return task_.field.extent[a] < extent[a] ? std::size_t{1} << halvings : 1;
    };
    crowd_ = static_cast<double>(skip(0) * skip(1) * skip(2));
    const Buffer<Real> row({extent[0], 1, 1});
    for (std::size_t c = 0; c < all.field.channels; ++c) {
      for_each_row(task_.field.extent, [&](std::size_t y, std::size_t z) {
        all.read<Real>(
            {{{0, extent[0]}, {y * skip(1), y * skip(1) + 1}, {z * skip(2), z * skip(2) + 1}}}, c,
            row);
        for (std::size_t x = 0, step = skip(0); x < task_.field.extent[0]; ++x)
          samples_[c].row(y, z)[x] = row.data[x * step];
      });
    }
  }

  void read(const Box& box, std::size_t channel, const Working& out) const override {
    copy((filled_.empty() ? samples_ : filled_)[channel].part(box), grid_in<Real>(out));
  }

  BlockCheck check(const Box&, std::span<const Working>, bool) const override { return {}; }

  Estimate predict() {
    std::vector<Buffer<Real>> values;
    for (const auto& samples : samples_) copy(samples, values.emplace_back(samples.extent));
    BlockCoder coder;
    code_predicted<Real>(
        coder, false,
        {grids_of(values),
         {},
         Steps::of(task_.field.lattice),
         task_.field.holes,
         {task_.effort().prediction.reach, false, task_.effort().adaptive ? 2048U : 512U}});
    return with_errors({coder.symbols.bits()}, values);
  }

  Estimate fit(const SplinePlan& plan, Corrections corrections) {
    if (!fit_ || plan.degree != fitted_.degree || plan.tolerance != fitted_.tolerance)
      fit_ = fit_and_lift<Real>(without_holes(), fitted_ = plan);
    LiftedSpline<Real> spline = copy_of(*fit_);
    quantise_spline(spline, plan.step / std::sqrt(crowd_), 1);
    const GridBasis& basis = spline.basis;
    // Every excerpt has a polynomial of its own, which says nothing about the field.
    SymbolCoder symbols;
    DetailCoder details;
    for (int level = 1; level < spline.levels(); ++level) {
      if (sizeof(Real) == 4 && spline.totals[level].largest >= kMaxTableValue) continue;
      code_details<Real>(details, bands_with<Real>(symbols), basis, level,
                         whole(basis.entries(level)), spline.channels);
    }

    const Box all = whole(task_.field.extent);
    const auto values = spline.at_samples(all);
    BlockCoder coder;
    if (corrections != Corrections::none) {
      code_direct<Real>(coder, corrections,
                        {task_.field.lattice,
                         grids_of(samples_),
                         grids_of(values),
                         {basis, spline.channels, all},
                         model_for(task_)});
    }
    // Neighbouring corrections say much about each other, so they cost less than their number.
    const double for_corrections =
        std::pow(crowd_, 0.75) * (8.0 * coder.decisions.finish().size() + coder.symbols.bits());
    const double for_details = 8.0 * details.mesh.finish().size() + symbols.bits();
    return with_errors({.bits = (for_details + for_corrections) / crowd_,
                        .coarseness = basis.space().octave(spline.levels() - 1) + halvings_},
                       values);
  }

  double samples() const { return static_cast<double>(task_.samples()); }

  const double weight;

 private:
  Part(const Task& all, const Extent& extent, double weight, int halvings)
      : weight(weight), task_{all.field, this, all.options}, halvings_(halvings) {
    task_.field.extent = extent;
    task_.options.threads = 1;
    hole_updates_ = all.effort().hole_updates * samples() / static_cast<double>(all.samples());
    while (samples_.size() < all.field.channels) samples_.emplace_back(extent);
  }

  /// The task of a fit. Holes are filled once for all trials, and no better than the field's will
  /// be.
  Task without_holes() {
    while (task_.field.holes && filled_.size() < samples_.size()) {
      const Buffer<Real>& filled = filled_.emplace_back(task_.field.extent);
      copy(samples_[filled_.size() - 1], filled);
      spline::fill_holes<Real>(filled, 1, hole_updates_);
    }
    Task task = task_;
    task.field.holes = false;
    return task;
  }

  static Extent thinned(Extent extent, int halvings) {
    constexpr std::size_t kShortest = 8;
    for (std::size_t& length : extent) {
      if (length >= kShortest << halvings) length = ((length - 1) >> halvings) + 1;
    }
    return extent;
  }

  Estimate with_errors(Estimate estimate, std::span<const Buffer<Real>> values) const {
    constexpr std::size_t kAway = 4;
    constexpr std::size_t kRowsPerMeasured = 3;
    const Lattice& lattice = task_.field.lattice;
    const std::size_t width = task_.field.extent[0];
    std::vector<Real> errors(width);
    double squares = 0, products = 0, count = 0;
    for (std::size_t c = 0; c < values.size(); ++c) {
      for_each_row(values[c].extent, [&](std::size_t y, std::size_t z) {
        if ((y + z) % kRowsPerMeasured != 0) return;
        for (std::size_t x = 0; x < width; ++x) {
          const Real error = std::clamp<Real>(values[c].row(y, z)[x], lattice.low, lattice.high) -
                             samples_[c].row(y, z)[x];
          errors[x] = std::isnan(error) ? 0 : error;
          count += std::isnan(error) ? 0 : 1;
          squares += errors[x] * errors[x];
          if (x >= kAway) products += errors[x] * errors[x - kAway];
        }
      });
    }
    estimate.mean_square = squares / std::max(count, 1.0);
    estimate.drift = products / std::max(count, 1.0);
    return estimate;
  }

  Task task_;
  int halvings_;
  double crowd_ = 1;  // The field's samples that each of these stands for.
  double hole_updates_ = 0;
  std::vector<Buffer<Real>> samples_, filled_;
  SplinePlan fitted_;
  std::optional<LiftedSpline<Real>> fit_;
};

template <class Real>
Trials<Real>::Trials(const Task& task) : task_(task) {
  const std::size_t least = task.field.extent[2] > 1 ? 1 : task.effort().least_excerpts;
  for (const Excerpt& excerpt : choose_excerpts(task, task.effort().excerpt_share, least))
    parts_.push_back(std::make_unique<Part>(task, excerpt));
}

template <class Real>
Trials<Real>::~Trials() = default;

template <class Real>
Estimate Trials<Real>::over_parts(const std::function<Estimate(Part&)>& trial) {
  std::vector<Estimate> each(parts_.size());
  parallel_for(parts_.size(), task_.options.threads,
               [&](std::size_t i) { each[i] = trial(*parts_[i]); });
  Estimate total{0, 0, 0, INT32_MAX};
  double samples = 0;
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    spent_ += parts_[i]->samples();
    samples += parts_[i]->weight * parts_[i]->samples();
    total.bits += parts_[i]->weight * each[i].bits;
    total.mean_square += parts_[i]->weight * parts_[i]->samples() * each[i].mean_square;
    total.drift += parts_[i]->weight * parts_[i]->samples() * each[i].drift;
    total.coarseness = std::min(total.coarseness, each[i].coarseness);
  }
  total.bits = 1 + total.bits * static_cast<double>(task_.samples()) / samples;
  total.mean_square /= samples;
  total.drift /= samples;
  return total;
}

template <class Real>
bool Trials<Real>::affordable(int trials) const {
  double next = 0;
  for (const auto& part : parts_) next += part->samples();
  return spent_ + (trials - 0.5) * next <=
         task_.effort().trial_budget * static_cast<double>(task_.samples());
}

template <class Real>
bool Trials<Real>::thin_out(int coarseness) {
  const int dimensions = spline::GridSpace::of(task_.field.extent, {}).dimensions();
  int halvings = 0;
  const EffortSettings& effort = task_.effort();
  const double most = std::min(static_cast<double>(effort.most_thinned),
                               effort.trial_budget * static_cast<double>(task_.samples()));
  while (static_cast<double>(task_.samples() >> (halvings * dimensions)) > most) ++halvings;
  if (halvings > std::max(coarseness, 2)) return false;
  parts_.clear();
  parts_.push_back(std::make_unique<Part>(task_, halvings));
  return true;
}

template <class Real>
Estimate Trials<Real>::of_prediction() {
  // Excerpts are too small to learn classes of weights from, or to drift as far as the field will.
  constexpr double kWithClasses = 0.95;
  constexpr double kFurtherDrift = 2;
  Estimate estimate = over_parts([](Part& part) { return part.predict(); });
  if (task_.effort().prediction.classes) estimate.bits *= kWithClasses;
  // At low rates it drifts in quiet parts, even if no excerpt is one.
  const double quiet = std::max(1 - estimate.bits / static_cast<double>(task_.samples()), 0.0);
  estimate.drift = std::max(kFurtherDrift * estimate.drift, quiet * estimate.mean_square);
  return estimate;
}

template <class Real>
Estimate Trials<Real>::of_spline(const SplinePlan& plan, Corrections corrections) {
  return over_parts([&](Part& part) { return part.fit(plan, corrections); });
}

template class Trials<float>;
template class Trials<double>;

}  // namespace thb::codec
