#include "encode/trials.hpp"

#include <thb/parallel.hpp>

#include "encode/predictor_choice.hpp"
#include "encode/table_choice.hpp"
#include "format/correct/direct.hpp"

namespace thb::codec {

/// An excerpt, as a field of its own.
template <class Real>
class Trials<Real>::Part : public FieldSource {
 public:
  Part(const Task& all, const Excerpt& excerpt)
      : Part(all, extent_of(excerpt.box), excerpt.weight, 0) {
    for (std::size_t c = 0; c < all.field.channels; ++c)
      all.read<Real>(excerpt.box, c, samples_[c]);
    if (!all.options.exact) roughness_ = measure_roughness<Real>(task_);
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
    copy(samples_[channel].part(box), grid_in<Real>(out));
  }

  BlockCheck check(const Box&, std::span<const Working>, bool) const override { return {}; }

  Estimate predict(const Plan& plan) {
    const Cells cells = mark_cells(task_.field, roughness_, plan);
    if (cells.share == 0) return carry(plan);
    Estimate estimate{0};
    std::vector<Buffer<Real>> values, splines;
    for (const auto& samples : samples_) copy(samples, values.emplace_back(samples.extent));
    BlockCoder coder;
    if (cells.share < 1) {
      LiftedSpline<Real> spline = fit_and_lift<Real>(task_, plan, cells);
      estimate = round(spline, plan);
      splines = spline.at_samples(whole(task_.field.extent));
      code_marks(coder.decisions, cells.predicted);
      estimate.bits += 8.0 * coder.decisions.finish().size();
      coder.decisions = {};
      for (std::size_t c = 0; c < splines.size(); ++c)
        stamp_marks<Real>(cells.predicted[c], splines[c]);
    }
    const PredictorChoice<Real> chooser({task_.effort().prediction.reach, false});
    code_predicted<Real>(coder, false,
                         {grids_of(values), grids_of(splines), Steps::of(task_.field.lattice),
                          task_.field.holes, !splines.empty(), task_.field.extent[1] == 1, &chooser,
                          task_.effort().adaptive ? 2048U : 512U});
    estimate.bits += expected_bits(coder.symbols);
    return with_errors(estimate, values);
  }

  Estimate carry(Plan plan) {
    plan.dense = true;
    if (!fit_ || plan.degree != fitted_degree_) fit_ = fit_and_lift<Real>(task_, plan);
    fitted_degree_ = plan.degree;
    LiftedSpline<Real> spline = copy_of(*fit_);
    Estimate estimate = round(spline, plan);
    const Box all = whole(task_.field.extent);
    const auto values = spline.at_samples(all);
    BlockCoder coder;
    if (plan.corrections != Corrections::none) {
      code_direct<Real>(coder, plan.corrections,
                        {task_.field.lattice,
                         grids_of(samples_),
                         grids_of(values),
                         {spline.basis, spline.channels, all},
                         model_for(task_)});
    }
    // Neighbouring corrections say much about each other, so they cost less than their number.
    const double corrections = 8.0 * coder.decisions.finish().size() + expected_bits(coder.symbols);
    estimate.bits += corrections / std::sqrt(std::sqrt(crowd_));
    return with_errors(estimate, values);
  }

  double samples() const { return static_cast<double>(task_.samples()); }

  const double weight;

 private:
  Part(const Task& all, const Extent& extent, double weight, int halvings)
      : weight(weight), task_{all.field, this, all.options}, halvings_(halvings) {
    task_.field.extent = extent;
    task_.options.threads = 1;
    while (samples_.size() < all.field.channels) samples_.emplace_back(extent);
  }

  Estimate round(LiftedSpline<Real>& spline, const Plan& plan) const {
    mark_and_round(spline, plan.step / std::sqrt(crowd_), plan.bit_price, 1);
    const GridBasis& basis = spline.basis;
    Estimate estimate{.coarseness = basis.space().octave(spline.levels() - 1) + halvings_};
    // An excerpt's own polynomial stands for details of the field's coarser levels. Were it free,
    // the highest degree would always seem best.
    constexpr double kBitsOfCoarsest = 6;
    SymbolCoder symbols;
    DetailCoder details;
    for (int level = 1; level < spline.levels(); ++level) {
      if (basis.space().octave(level) + halvings_ < 2)
        estimate.fine_bits += spline.totals[level].bits / crowd_;
      if (sizeof(Real) == 4 && spline.totals[level].largest >= kMaxTableValue) continue;
      code_details<Real>(details, bands_with<Real>(symbols), basis, level,
                         whole(basis.entries(level)), spline.channels);
    }
    estimate.bits = (8.0 * details.mesh.finish().size() + expected_bits(symbols)) / crowd_ +
                    kBitsOfCoarsest * static_cast<double>(spline.totals[0].nonzero);
    return estimate;
  }

  static Extent thinned(Extent extent, int halvings) {
    constexpr std::size_t kShortest = 8;
    for (std::size_t& length : extent) {
      if (length >= kShortest << halvings) length = ((length - 1) >> halvings) + 1;
    }
    return extent;
  }

  Estimate with_errors(Estimate estimate, std::span<const Buffer<Real>> values) const {
    constexpr std::size_t kRowsPerMeasured = 3;
    const Lattice& lattice = task_.field.lattice;
    const double per_step = 1 / std::max(lattice.step, 0x1p-40);
    double squares = 0, count = 0, visited = 0;
    for (std::size_t c = 0; c < values.size(); ++c) {
      for_each_row(values[c].extent, [&](std::size_t y, std::size_t z) {
        if ((y + z) % kRowsPerMeasured != 0) return;
        const float* bends =
            roughness_.empty() ? nullptr : roughness_[c].bend.row(y / kCellSide, z);
        visited += static_cast<double>(values[c].extent[0]);
        for (std::size_t x = 0; x < values[c].extent[0]; ++x) {
          const double error =
              per_step * (std::clamp<Real>(values[c].row(y, z)[x], lattice.low, lattice.high) -
                          samples_[c].row(y, z)[x]);
          if (std::isnan(error)) continue;
          ++count;
          squares += error * error;
          if (bends != nullptr && !(bends[x / kCellSide] < kCalmBend)) continue;
          ++estimate.calm_samples;
          estimate.calm_squares += error * error;
        }
      });
    }
    estimate.mean_square = squares / std::max(count, 1.0);
    estimate.calm_samples *= samples() / visited;
    estimate.calm_squares *= samples() / visited;
    return estimate;
  }

  Task task_;
  int halvings_;
  double crowd_ = 1;  // The field's samples that each of these stands for.
  std::vector<Buffer<Real>> samples_;
  std::vector<Roughness> roughness_;  // A thinned field has none, and is all calm.
  std::array<int, 3> fitted_degree_ = {};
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
Estimate Trials<Real>::raw(const Plan& plan) {
  allowed_ = std::max(allowed_ - 1, 0);
  std::vector<Estimate> each(parts_.size());
  parallel_for(parts_.size(), task_.options.threads, [&](std::size_t i) {
    each[i] = std::isinf(plan.rough_from) ? parts_[i]->carry(plan) : parts_[i]->predict(plan);
  });
  double samples = 0;
  for (const auto& part : parts_) {
    spent_ += part->samples();
    samples += part->weight * part->samples();
  }
  Estimate total{.bits = 1, .mean_square = 0, .coarseness = INT32_MAX};
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    const double times = parts_[i]->weight * static_cast<double>(task_.samples()) / samples;
    for (const auto sum :
         {&Estimate::bits, &Estimate::calm_samples, &Estimate::calm_squares, &Estimate::fine_bits})
      total.*sum += times * each[i].*sum;
    total.mean_square += parts_[i]->weight * parts_[i]->samples() / samples * each[i].mean_square;
    total.coarseness = std::min(total.coarseness, each[i].coarseness);
  }
  return total;
}

template <class Real>
Estimate Trials<Real>::of(const Plan& plan) {
  Estimate estimate = raw(plan);
  const PowerLaw law = std::isinf(plan.rough_from) ? kSplineBits
                       : plan.rough_from > 0       ? kMarkedBits
                                                   : kPredictedBits;
  if (!task_.options.exact)
    estimate.bits *= law.at(estimate.bits / static_cast<double>(task_.samples()));
  return estimate;
}

template <class Real>
bool Trials<Real>::affordable(int trials) const {
  double next = 0;
  for (const auto& part : parts_) next += part->samples();
  return trials <= allowed_ ||
         spent_ + (trials - 0.5) * next <=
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

template class Trials<float>;
template class Trials<double>;

}  // namespace thb::codec
