#include <thb/parallel.hpp>

#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "base/text.hpp"
#include "format/container.hpp"
#include "format/spline_body.hpp"

namespace thb {
namespace {

constexpr std::size_t kPointsInTask = 4096;

void require_size(std::span<const double> output, std::size_t size, const char* name) {
  if (!output.empty() && output.size() != size) {
    throw Error(Status::invalid_argument, std::string("the ") + name + " need room for " +
                                              std::to_string(size) + " numbers, not " +
                                              std::to_string(output.size()));
  }
}

std::span<double> part_of(std::span<double> output, std::size_t first, std::size_t count,
                          std::size_t each) {
  return output.empty() ? output : output.subspan(first * each, count * each);
}

// Writes NaN wherever the nearest sample is missing.
void hide_missing(const spline::GridLayout& grid, std::span<const double> points,
                  const std::array<std::span<double>, 3>& outputs) {
  const spline::Index size = grid.size();
  const std::size_t n = grid.dimensions();
  const std::size_t channels = grid.channel_count();
  for (std::size_t i = 0; i < points.size() / n; ++i) {
    std::uint64_t sample = 0;
    for (std::size_t a = n; a-- > 0;) {
      sample =
          sample * size[a] + std::min<std::int64_t>(std::llround(points[i * n + a]), size[a] - 1);
    }
    for (std::size_t c = 0; c < channels; ++c, sample += size[0] * size[1] * size[2]) {
      if (!grid.missing.contains(sample)) continue;
      std::size_t each = 1;
      for (const std::span<double> output : outputs) {
        std::ranges::fill(part_of(output, i * channels + c, 1, each), NAN);
        each *= n;
      }
    }
  }
}

/// A spline that is all in memory.
class WholeSpline final : public Spline::Impl {
 public:
  explicit WholeSpline(spline::Fitted fitted) : fitted_(std::move(fitted)) {
    domain = domain_of(fitted_.function.basis.mesh());
    channels = fitted_.function.channels;
    reached_error = fitted_.reached_error;
  }

  const spline::Fitted& fitted() const override { return fitted_; }

  void evaluate(std::span<const double> points, const Outputs& outputs,
                int threads) const override {
    const std::size_t n = domain.size();
    const std::size_t count = points.size() / n;
    const spline::Evaluator& ready = evaluator();
    parallel_for(ceil_div(count, kPointsInTask), threads, [&](std::size_t task) {
      const std::size_t first = task * kPointsInTask;
      const std::size_t size = std::min(kPointsInTask, count - first);
      const std::span<const double> own = points.subspan(first * n, size * n);
      const Outputs parts = {part_of(outputs[0], first, size, channels),
                             part_of(outputs[1], first, size, channels * n),
                             part_of(outputs[2], first, size, channels * n * n)};
      ready.evaluate(own, parts[0], parts[1], parts[2]);
      if (fitted_.grid && !fitted_.grid->missing.begins.empty())
        hide_missing(*fitted_.grid, own, parts);
    });
  }

 private:
  /// Built on first use, since a spline that is only saved needs none.
  const spline::Evaluator& evaluator() const {
    const std::lock_guard lock(mutex_);
    if (!evaluator_) evaluator_.emplace(fitted_.function);
    return *evaluator_;
  }

  const spline::Fitted fitted_;
  mutable std::mutex mutex_;
  mutable std::optional<spline::Evaluator> evaluator_;
};

}  // namespace

Spline make_spline(spline::Fitted fitted) {
  return Spline(std::make_shared<const WholeSpline>(std::move(fitted)));
}

std::vector<Interval> domain_of(const spline::Mesh& mesh) {
  std::vector<Interval> intervals;
  for (const spline::Axis& axis : mesh.axes()) intervals.push_back({axis.lo(), axis.hi()});
  return intervals;
}

void require_inside(std::span<const Interval> domain, std::span<const double> point,
                    std::size_t index) {
  for (std::size_t a = 0; a < point.size(); ++a) {
    if (point[a] >= domain[a].lo && point[a] <= domain[a].hi) [[likely]]
      continue;
    throw Error(Status::invalid_argument,
                "point " + std::to_string(index) + " (" + describe_point(point) +
                    ") is outside the domain, where " + "xyz"[a] + " runs from " +
                    to_text(domain[a].lo) + " to " + to_text(domain[a].hi));
  }
}

Bytes Spline::save(ByteSpan metadata) const {
  const StandardArithmetic arithmetic;
  const Bytes body = codec::write_spline(impl_->fitted());
  return codec::write_container({.spline = body, .metadata = metadata});
}

int Spline::dimensions() const {
  return static_cast<int>(impl_->domain.size());
}

std::size_t Spline::channels() const {
  return impl_->channels;
}

std::size_t Spline::dofs() const {
  return impl_->dofs();
}

std::vector<Interval> Spline::domain() const {
  return impl_->domain;
}

double Spline::reached_error() const {
  return impl_->reached_error;
}

void Spline::evaluate(std::span<const double> points, std::span<double> values,
                      std::span<double> gradients, std::span<double> hessians, int threads) const {
  const StandardArithmetic arithmetic;

  const std::size_t n = dimensions();
  const std::size_t c = channels();
  const std::size_t count = points.size() / n;
  if (points.size() % n != 0) {
    throw Error(Status::invalid_argument, "each point needs " + std::to_string(n) + " coordinates");
  }
  require_size(values, count * c, "values");
  require_size(gradients, count * c * n, "gradients");
  require_size(hessians, count * c * n * n, "Hessians");
  for (std::size_t i = 0; i < count; ++i) {
    require_inside(impl_->domain, points.subspan(i * n, n), i);
  }
  impl_->evaluate(points, {values, gradients, hessians}, threads);
}

}  // namespace thb
