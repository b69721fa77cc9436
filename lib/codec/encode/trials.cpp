#include "codec/encode/trials.hpp"

#include "base/parallel.hpp"
#include "codec/correct/corrections.hpp"
#include "codec/correct/rows.hpp"

namespace thb::codec {

double cost_of(const Estimate& estimate, Tune tune) {
  constexpr double kErrorPower = 0.15;
  return estimate.bits * (tune == Tune::size ? 1 : std::pow(estimate.mean_square, kErrorPower));
}

/// An excerpt, as a field of its own.
template <class Real>
class Trials<Real>::Part : public FieldSource {
 public:
  Part(const Task& all, const Excerpt& excerpt)
      : weight(excerpt.weight), task_{all.field, this, all.options} {
    task_.field.extent = extent_of(excerpt.box);
    task_.options.threads = 1;
    for (std::size_t c = 0; c < all.field.channels; ++c)
      all.read<Real>(excerpt.box, c, samples_.emplace_back(task_.field.extent));
  }

  void read(const Box& box, std::size_t channel, const Working& out) const override {
    if constexpr (std::is_same_v<Real, float>) {
      copy(samples_[channel].part(box), out.narrow);
    } else {
      copy(samples_[channel].part(box), out.wide);
    }
  }

  BlockCheck check(const Box&, std::span<const Working>, bool) const override { return {}; }

  Estimate predict() {
    std::vector<Buffer<Real>> values;
    std::vector<Channel<Real>> channels;
    for (const auto& samples : samples_) {
      copy<Real>(samples, values.emplace_back(samples.extent));
      channels.push_back({values.back(), values.back()});
    }
    BlockCoder coder;
    code_corrections<Real>(
        coder, Corrections::predicted,
        {task_.field, channels, false, {}, {task_.effort().prediction.reach, false}});
    return {coder.symbols.bits(), mean_square(values)};
  }

  Estimate fit(const SplinePlan& plan, Corrections corrections) {
    if (!fit_ || plan.degree != fitted_.degree || plan.tolerance != fitted_.tolerance)
      fit_ = fit_and_lift<Real>(task_, fitted_ = plan);
    LiftedSpline<Real> spline = copy_of(*fit_);
    quantise_spline(spline, plan.step, 1);
    const GridBasis& basis = spline.basis;
    // Every excerpt has a polynomial of its own, which says nothing about the field.
    SymbolCoder symbols;
    DetailCoder details{{}, {}, &symbols, {}, {}};
    for (int scale = basis.coarsest() - 1; scale >= spline.finest; --scale) {
      if (sizeof(Real) == 4 && spline.totals[scale].largest >= kMaxTableValue) continue;
      code_details<Real>(details, basis, scale, whole(basis.space().size(scale + 1)),
                         spline.channels);
    }

    const Box all = whole(task_.field.extent);
    const auto values = evaluate_spline<Real>(basis, spline.header(), spline.channels, all);
    std::vector<Channel<Real>> channels;
    for (std::size_t c = 0; c < values.size(); ++c) channels.push_back({samples_[c], values[c]});
    Buffer<std::uint8_t> busy;
    if (corrections == Corrections::listed)
      busy = busy_cells<Real>(basis, spline.finest, spline.channels, all);
    BlockCoder coder;
    code_corrections<Real>(coder, corrections, {task_.field, channels, true, busy});
    const auto bytes =
        static_cast<double>(details.mesh.finish().size() + coder.decisions.finish().size());
    return {8 * bytes + symbols.bits() + coder.symbols.bits(), mean_square(values), spline.finest};
  }

  double samples() const { return static_cast<double>(task_.samples()); }

  const double weight;

 private:
  double mean_square(std::span<const Buffer<Real>> values) const {
    Squares squares;
    for (std::size_t c = 0; c < values.size(); ++c)
      squares.add(squared_differences<Real>(samples_[c], values[c], 1));
    return squares.mean();
  }

  Task task_;
  std::vector<Buffer<Real>> samples_;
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
  Estimate total{1, 0, INT32_MAX};
  double samples = 0;
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    samples += parts_[i]->weight * parts_[i]->samples();
    total.bits += parts_[i]->weight * each[i].bits;
    total.mean_square += parts_[i]->weight * parts_[i]->samples() * each[i].mean_square;
    total.finest = std::min(total.finest, each[i].finest);
  }
  total.bits *= static_cast<double>(task_.samples()) / samples;
  // Errors far below the bound matter to nobody.
  constexpr double kNegligible = 1e-3;
  const double step = task_.field.lattice.step;
  total.mean_square = total.mean_square / samples + kNegligible * step * step;
  return total;
}

template <class Real>
Estimate Trials<Real>::of_prediction() {
  return over_parts([](Part& part) { return part.predict(); });
}

template <class Real>
Estimate Trials<Real>::of_spline(const SplinePlan& plan, Corrections corrections) {
  return over_parts([&](Part& part) { return part.fit(plan, corrections); });
}

template class Trials<float>;
template class Trials<double>;

}  // namespace thb::codec
