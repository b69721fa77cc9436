#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "base/parallel.hpp"
#include "codec/format/container.hpp"
#include "codec/format/spline_body.hpp"
#include "fit/function_fit.hpp"
#include "fit/grid_fit.hpp"
#include "fit/scattered/noisy/estimate.hpp"
#include "fit/scattered/scattered_fit.hpp"
#include "project/source.hpp"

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
void hide_missing(const fitting::GridLayout& grid, std::span<const double> points,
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

}  // namespace

const spline::Evaluator& Spline::Impl::evaluator() const {
  const std::lock_guard lock(mutex_);
  if (!evaluator_) evaluator_.emplace(fitted.function);
  return *evaluator_;
}

Spline make_spline(fitting::Fitted fitted) {
  return Spline(std::make_shared<const Spline::Impl>(std::move(fitted)));
}

void require_inside(const spline::Mesh& mesh, std::span<const double> point, std::size_t index) {
  for (std::size_t a = 0; a < point.size(); ++a) {
    const spline::Axis& axis = mesh.axes()[a];
    if (point[a] >= axis.lo() && point[a] <= axis.hi()) [[likely]]
      continue;
    throw Error(Status::invalid_argument,
                "point " + std::to_string(index) + " (" + project::describe_point(point) +
                    ") is outside the domain, where " + "xyz"[a] + " runs from " +
                    project::to_text(axis.lo()) + " to " + project::to_text(axis.hi()));
  }
}

Bytes Spline::save(ByteSpan metadata) const {
  const StandardArithmetic arithmetic;
  const Bytes body = codec::write_spline(impl_->fitted);
  return codec::write_container({.spline = body, .metadata = metadata});
}

int Spline::dimensions() const {
  return impl_->fitted.function.basis.mesh().dimensions();
}

std::size_t Spline::channels() const {
  return impl_->fitted.function.channels;
}

std::size_t Spline::dofs() const {
  return impl_->fitted.function.basis.dofs();
}

std::vector<Interval> Spline::domain() const {
  std::vector<Interval> intervals;
  for (const spline::Axis& axis : impl_->fitted.function.basis.mesh().axes()) {
    intervals.push_back({axis.lo(), axis.hi()});
  }
  return intervals;
}

double Spline::reached_error() const {
  return impl_->fitted.reached_error;
}

void Spline::evaluate(std::span<const double> points, std::span<double> values,
                      std::span<double> gradients, std::span<double> hessians, int threads) const {
  const StandardArithmetic arithmetic;
  const fitting::Fitted& fitted = impl_->fitted;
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
    require_inside(fitted.function.basis.mesh(), points.subspan(i * n, n), i);
  }

  const spline::Evaluator& evaluator = impl_->evaluator();
  parallel_for((count + kPointsInTask - 1) / kPointsInTask, threads, [&](std::size_t task) {
    const std::size_t first = task * kPointsInTask;
    const std::size_t size = std::min(kPointsInTask, count - first);
    const std::span<const double> own = points.subspan(first * n, size * n);
    const std::array outputs = {part_of(values, first, size, c),
                                part_of(gradients, first, size, c * n),
                                part_of(hessians, first, size, c * n * n)};
    evaluator.evaluate(own, outputs[0], outputs[1], outputs[2]);
    if (fitted.grid && !fitted.grid->missing.begins.empty())
      hide_missing(*fitted.grid, own, outputs);
  });
}

Spline fit(const View& samples, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  return make_spline(fitting::fit_grid(samples, options));
}

Spline fit(const Function& function, std::span<const Interval> domain, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  return make_spline(fitting::fit_function(function, domain, options));
}

Spline fit_scattered(std::span<const double> points, int dimensions, std::span<const double> values,
                     const FitOptions& options) {
  const StandardArithmetic arithmetic;
  return make_spline(fitting::fit_points(points, dimensions, values, options));
}

Estimate estimate_scattered(std::span<const double> points, int dimensions,
                            std::span<const double> values, const FitOptions& options) {
  const StandardArithmetic arithmetic;
  fitting::Estimated estimated = fitting::estimate_points(points, dimensions, values, options);
  return {make_spline(std::move(estimated.fitted)), std::move(estimated.channels)};
}

}  // namespace thb
