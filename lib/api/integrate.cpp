// An integral is the sum of coefficients times the moments of their B-splines, and the moments over
// a box are products of those along each axis.
#include <thb/integrate.hpp>

#include <bit>
#include <unordered_map>
#include <utility>

#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "base/text.hpp"

namespace thb {
namespace {

struct GaussPoint {
  double position, weight;  // On [-1, 1].
};

// Exact up to degree 5, and up to degree 15.
constexpr std::array<GaussPoint, 3> kGauss3 = {
    {{-0.7745966692414833770, 5.0 / 9}, {0, 8.0 / 9}, {0.7745966692414833770, 5.0 / 9}}};
constexpr std::array<GaussPoint, 8> kGauss8 = {{{-0.9602898564975362317, 0.1012285362903762592},
                                                {-0.7966664774136267396, 0.2223810344533744705},
                                                {-0.5255324099163289858, 0.3137066458778872873},
                                                {-0.1834346424956498049, 0.3626837833783619830},
                                                {0.1834346424956498049, 0.3626837833783619830},
                                                {0.5255324099163289858, 0.3137066458778872873},
                                                {0.7966664774136267396, 0.2223810344533744705},
                                                {0.9602898564975362317, 0.1012285362903762592}}};

// A part of an element along one axis.
struct Stretch {
  std::int64_t element;
  Interval span;
};

// The integrals of the B-splines of one level along one axis, within the box.
class Moments {
 public:
  Moments(const spline::Axis& axis, int level, Interval box, const AxisWeight& weight,
          double origin)
      : axis_(axis), level_(level), box_(box), weight_(weight), origin_(origin) {}

  /// Calls visit(stretch) for the part within `span` of each element lo <= e < hi that has one.
  /// All those elements meet the box.
  template <class Visitor>
  void for_each_stretch(std::int64_t lo, std::int64_t hi, Interval span,
                        const Visitor& visit) const {
    for (std::int64_t e = lo; e < hi; ++e) {
      const Interval part = {std::max({span.lo, box_.lo, axis_.breakpoint(level_, e)}),
                             std::min({span.hi, box_.hi, axis_.breakpoint(level_, e + 1)})};
      if (is_cut()) {
        if (span.lo <= box_.lo && box_.lo < span.hi) visit(Stretch{e, box_});
      } else if (part.lo < part.hi) {
        visit(Stretch{e, part});
      }
    }
  }

  spline::Values compute(const Stretch& stretch) const {
    const int p = axis_.degree();
    const spline::LocalKnots knots = axis_.local_knots(level_, stretch.element);
    if (is_cut()) return spline::bspline_values(p, knots, axis_.locate(box_.lo, level_).t);

    const double start = axis_.breakpoint(level_, stretch.element);
    const double width = axis_.breakpoint(level_, stretch.element + 1) - start;
    const auto rule = weight_.density ? std::span<const GaussPoint>(kGauss8) : kGauss3;
    spline::Values sums = {};
    auto next = std::ranges::upper_bound(weight_.breaks, origin_ + stretch.span.lo);
    for (double lo = stretch.span.lo; lo < stretch.span.hi;) {
      const double hi = next == weight_.breaks.end()
                            ? stretch.span.hi
                            : std::clamp(*next++ - origin_, lo, stretch.span.hi);
      for (const GaussPoint& point : rule) {
        const double offset = (hi - lo) * (1 + point.position) / 2;
        const double weight = (hi - lo) * point.weight / 2 * density(origin_ + lo + offset);
        const spline::Values values =
            spline::bspline_values(p, knots, (lo - start + offset) / width);
        for (int i = 0; i <= p; ++i) sums[i] += weight * values[i];
      }
      lo = hi;
    }
    return sums;
  }

  /// The same for stretches that come again. On one level, their ends tell them apart.
  const spline::Values& recall(const Stretch& stretch) {
    const auto [found, added] = known_.try_emplace({std::bit_cast<std::uint64_t>(stretch.span.lo),
                                                    std::bit_cast<std::uint64_t>(stretch.span.hi)});
    if (added) found->second = compute(stretch);
    return found->second;
  }

 private:
  using Ends = std::pair<std::uint64_t, std::uint64_t>;
  struct Hash {
    std::size_t operator()(const Ends& ends) const noexcept {
      const std::uint64_t mixed = ends.first * 31 + ends.second;
      return static_cast<std::size_t>(mixed ^ mixed >> 32);
    }
  };

  bool is_cut() const { return box_.lo == box_.hi; }

  double density(double position) const {
    const double value = weight_.density ? weight_.density(position) : 1;
    if (std::isfinite(value)) return value;
    throw Error(Status::invalid_argument, "a weight is not finite at " + to_text(position));
  }

  const spline::Axis& axis_;
  int level_;
  Interval box_;
  const AxisWeight& weight_;
  double origin_;
  std::unordered_map<Ends, spline::Values, Hash> known_;
};

// The positions whose nearest sample is one of lo <= i < hi, of `count`.
Interval nearest_to(std::int64_t lo, std::int64_t hi, std::int64_t count) {
  return {lo == 0 ? -HUGE_VAL : static_cast<double>(lo) - 0.5,
          hi == count ? HUGE_VAL : static_cast<double>(hi) - 0.5};
}

// Sums over the active elements of one level, a run along x at a time.
class LevelIntegrator {
 public:
  LevelIntegrator(const spline::Fitted& fitted, int level, std::vector<Moments> along)
      : function_(fitted.function),
        level_(level),
        along_(std::move(along)),
        finder_(function_.basis) {
    if (!fitted.grid || fitted.grid->missing.begins.empty()) return;
    missing_ = &fitted.grid->missing;
    samples_ = fitted.grid->size();
  }

  void add_run(const spline::IndexBox& run, std::span<Integral> sums) {
    for_each_row(2, run, [&](std::int64_t z, const spline::Values& along_z) {
      for_each_row(1, run, [&](std::int64_t y, const spline::Values& along_y) {
        for (std::size_t c = 0; c < sums.size(); ++c) {
          const double across = contract(run, c, along_y, along_z);
          const auto row = ((static_cast<std::int64_t>(c) * samples_[2] + z) * samples_[1] + y);
          const Integral line = along_x(run, row * samples_[0]);
          sums[c].integral += line.integral;
          sums[c].measure += line.measure * across;
        }
      });
    });
  }

 private:
  // The samples that are nearest to the elements lo <= e < hi of an axis. Without missing data, all
  // count as one.
  std::pair<std::int64_t, std::int64_t> samples_near(int a, std::int64_t lo,
                                                     std::int64_t hi) const {
    if (samples_[a] == 1) return {0, 1};
    const auto nearest = [&](std::int64_t e) {
      const double x = function_.basis.mesh().axis(a).breakpoint(level_, e);
      return std::clamp<std::int64_t>(std::llround(x), 0, samples_[a] - 1);
    };
    return {nearest(lo), nearest(hi) + 1};
  }

  // Calls visit(sample, moments) for each sample along y or z that is nearest to a part of the run.
  void for_each_row(int a, const spline::IndexBox& run,
                    Callback<std::int64_t, const spline::Values&> visit) {
    if (a >= std::ssize(along_)) return visit(0, {1});
    const auto [first, end] = samples_near(a, run.lo[a], run.hi[a]);
    for (std::int64_t i = first; i < end; ++i) {
      along_[a].for_each_stretch(
          run.lo[a], run.hi[a], nearest_to(i, i + 1, samples_[a]),
          [&](const Stretch& stretch) { visit(i, along_[a].recall(stretch)); });
    }
  }

  // Integrates a channel over y and z, which leaves coefficients along x in `line_`. Returns the
  // measure of that section.
  double contract(const spline::IndexBox& run, std::size_t channel, const spline::Values& along_y,
                  const spline::Values& along_z) {
    const spline::Index p = function_.basis.mesh().degrees();
    const std::span<const std::size_t> rows = finder_.rows({level_, run});
    line_.assign(run.size(0) + p[0], 0);
    double measure = 0;
    for (std::size_t r = 0; r < rows.size(); ++r) {
      const double weight = along_y[r % (p[1] + 1)] * along_z[r / (p[1] + 1)];
      const double* from = &function_.channel(channel)[rows[r]];
      for (std::size_t i = 0; i < line_.size(); ++i) line_[i] += weight * from[i];
      measure += weight;
    }
    return measure;
  }

  // Integrates `line_` between the missing samples of the row that begins with sample `row`.
  Integral along_x(const spline::IndexBox& run, std::uint64_t row) {
    const spline::Axis& axis = function_.basis.mesh().axis(0);
    Integral sum;
    const auto add = [&](const Stretch& stretch) {
      const spline::Values moments =
          along_.size() > 1 ? along_[0].recall(stretch) : along_[0].compute(stretch);
      for (int i = 0; i <= axis.degree(); ++i) {
        sum.integral += moments[i] * line_[stretch.element - run.lo[0] + i];
        sum.measure += moments[i];
      }
    };
    const auto add_samples = [&](std::int64_t lo, std::int64_t hi) {
      if (lo >= hi) return;
      const Interval span = nearest_to(lo, hi, samples_[0]);
      const auto element = [&](double x) {
        return axis.locate(std::clamp(x, axis.lo(), axis.hi()), level_).element;
      };
      along_[0].for_each_stretch(std::max(run.lo[0], element(span.lo) - 1),
                                 std::min(run.hi[0], element(span.hi) + 2), span, add);
    };
    auto [valid, end] = samples_near(0, run.lo[0], run.hi[0]);
    if (missing_ != nullptr) {
      for (std::size_t hole = missing_->run_from(row + valid);
           hole < missing_->begins.size() && missing_->begins[hole] < row + end; ++hole) {
        add_samples(valid, static_cast<std::int64_t>(missing_->begins[hole] - row));
        valid = static_cast<std::int64_t>(missing_->ends[hole] - row);
      }
    }
    add_samples(valid, end);
    return sum;
  }

  const spline::Function& function_;
  int level_;
  std::vector<Moments> along_;
  spline::SlotFinder finder_;
  const spline::Mask* missing_ = nullptr;
  spline::Index samples_ = {1, 1, 1};
  std::vector<double> line_;
};

// The coordinates of `fitted` count from `origin`.
void add_integrals(const spline::Fitted& fitted, std::span<const double> origin,
                   std::span<const Interval> box, std::span<const AxisWeight> weights,
                   std::span<Integral> sums) {
  const spline::Mesh& mesh = fitted.function.basis.mesh();
  for (int level = 0; level < mesh.levels(); ++level) {
    std::vector<Moments> along;
    spline::IndexBox within;
    for (int a = 0; a < mesh.dimensions(); ++a) {
      const Interval own = {box[a].lo - origin[a], box[a].hi - origin[a]};
      along.emplace_back(mesh.axis(a), level, own, weights[a], origin[a]);
      within.lo[a] = mesh.axis(a).locate(own.lo, level).element;
      within.hi[a] = mesh.axis(a).locate(own.hi, level).element + 1;
    }
    LevelIntegrator integrator(fitted, level, std::move(along));
    const spline::IndexSet& active = mesh.active_elements(level);
    for (std::size_t i = 0; i < active.runs(); ++i) {
      const spline::IndexBox run = intersection(active.run(i), within);
      if (!run.empty()) integrator.add_run(run, sums);
    }
  }
}

std::vector<Interval> checked_box(const IntegrateOptions& options, std::vector<Interval> domain) {
  if (std::max(options.box.size(), options.weights.size()) > domain.size()) {
    throw Error(
        Status::invalid_argument,
        "the box or the weights have more axes than the spline's " + std::to_string(domain.size()));
  }
  for (std::size_t a = 0; a < options.box.size(); ++a) {
    const auto [lo, hi] = options.box[a];
    if (!(domain[a].lo <= lo && lo <= hi && hi <= domain[a].hi)) {
      throw Error(Status::invalid_argument,
                  std::string("the box has ") + "xyz"[a] + " from " + to_text(lo) + " to " +
                      to_text(hi) + ", which is not an interval within " + to_text(domain[a].lo) +
                      " to " + to_text(domain[a].hi));
    }
    domain[a] = options.box[a];
  }
  for (std::size_t a = 0; a < options.weights.size(); ++a) {
    double before = -HUGE_VAL;
    for (const double position : options.weights[a].breaks) {
      if (position >= std::exchange(before, position)) continue;
      throw Error(Status::invalid_argument,
                  std::string("the breaks of the weight along ") + "xyz"[a] + " do not ascend");
    }
  }
  return domain;
}

}  // namespace

std::vector<Integral> integrate(const Spline& spline, const IntegrateOptions& options) {
  const StandardArithmetic arithmetic;
  const std::vector<Interval> box = checked_box(options, spline.domain());
  std::vector<AxisWeight> weights = options.weights;
  weights.resize(box.size());
  std::vector<Integral> sums(spline.channels());
  spline.impl().for_each_piece(box, options.threads, [&](const Piece& piece) {
    add_integrals(piece.fitted, piece.origin, piece.box, weights, sums);
  });
  for (Integral& sum : sums) sum.mean = sum.measure != 0 ? sum.integral / sum.measure : NAN;
  return sums;
}

}  // namespace thb
