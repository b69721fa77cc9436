#include "encode/lifted_fit.hpp"

#include <thb/samples.hpp>

#include "encode/bound_keeper.hpp"
#include "encode/frame_encoder.hpp"
#include "fit/grid_fit.hpp"
#include "fit/options.hpp"
#include "format/lifted_coefficients.hpp"
#include "format/numbers.hpp"

namespace thb::codec {
namespace {

using fitting::Measured;
using spline::GridSamples;
using spline::Mesh;

/// Maps the bound to half a working unit, less what rounding to the samples' type takes.
struct Scaling {
  Affine map;
  double high = 0;  ///< The largest working value.
};

std::optional<Scaling> scaling_of(const GridSamples& grid, double bound) {
  const auto [least, greatest] = grid.range();
  const Dtype dtype = grid.layout().dtype;
  const double largest = std::max(-least, greatest) + bound;
  if (!(least < greatest && largest < 0x1p100 && bound > 0x1p-100)) return {};
  const double rounding = is_float(dtype) ? spacing_at(largest, dtype) : 0;
  const double room =
      is_float(dtype) ? bound - rounding / 2 : std::min(bound, std::floor(bound) + 0.499);
  const Affine map{least, shortened(2 * std::min(room, greatest - least), 8)};
  if (!(room > bound / 4 && map.unit > 0x1p-36 * largest)) return {};
  return Scaling{map, (greatest - least) / map.unit};
}

/// Clears the details of `level` that lie away from the elements that the mesh refines for it.
template <class Real>
void clear_unrefined(const GridBasis& basis, const Mesh& mesh, int level,
                     std::span<Details<Real>> channels) {
  const spline::GridSpace& space = basis.space();
  const spline::IndexBox extent = mesh.extent(level - 1);
  Buffer<std::uint8_t> kept(
      {static_cast<std::size_t>(extent.hi[0]), static_cast<std::size_t>(extent.hi[1]),
       static_cast<std::size_t>(extent.hi[2])},
      0);
  for_each(mesh.refined()[level - 1],
           [&](const spline::Index& e) { kept.row(e[1], e[2])[e[0]] = 1; });

  // By axis, low or high, and entry: the element under the middle of its B-spline.
  std::array<std::array<std::vector<std::size_t>, 2>, 3> element;
  for (int a = 0; a < 3; ++a) {
    const spline::LineSpace& line = space.line[a];
    for (int high = 0; high < 2; ++high) {
      element[a][high].resize(basis.entries(level)[a]);
      const int octave = space.octave(level - 1 + high);
      for (std::size_t i = 0; i < element[a][high].size() && line.degree > 0; ++i) {
        const std::size_t function =
            high != 0 ? basis.line(a)->step(octave).first_detail + 2 * i : i;
        const double middle =
            (line.knot(octave, function) + line.knot(octave, function + line.degree + 1)) / 2;
        element[a][high][i] = mesh.axis(a).locate(middle, level - 1).element;
      }
    }
  }
  for (const Details<Real>& details : channels) {
    for (int band = 1; band < kBands; ++band) {
      const Grid<Real>& values = details.levels[level].band[band];
      if (values.data == nullptr) continue;
      for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
        const std::uint8_t* flags =
            kept.row(element[1][band >> 1 & 1][y], element[2][band >> 2][z]);
        for (std::size_t x = 0; x < values.extent[0]; ++x)
          values.row(y, z)[x] = flags[element[0][band & 1][x]] != 0 ? values.row(y, z)[x] : 0;
      });
    }
  }
}

template <class Real>
class LiftedFit {
 public:
  LiftedFit(const GridSamples& grid, const FitOptions& options, const Scaling& scaling,
            const std::array<int, 3>& degrees)
      : grid_(grid),
        options_(options),
        map_(scaling.map),
        meter_(grid, options.max_error),
        settings_(fitting::settings_of(options)),
        keeper_(grid, map_, degrees, options.threads) {
    settings_.max_elements = SIZE_MAX;
    settings_.patient_elements = SIZE_MAX;
    settings_.progress = {};
  }

  std::optional<spline::Fitted> run() {
    const spline::GridSpace space = keeper_.exact().basis.space();
    const bool dense = keeper_.is_dense();
    Mesh mesh(clipped_axes(space, dense ? space.levels() - 1 : 0, kSameOrder));
    if (!dense) mesh = first_mesh(std::move(mesh));
    report(0.3);
    if (!keeper_.find_step(finest_octave(mesh))) return {};
    report(0.7);
    if (dense) return on_finest_level(mesh);
    // A detail that the mesh leaves out may, rarely, be missed further away than marks reach.
    for (const bool pruned : {true, false}) {
      std::optional<LiftedSpline<Real>> rounded;
      const auto approximate = [&](spline::Basis basis, const Measured* earlier) {
        rounded = rounded_on(basis.mesh(), pruned);
        return measure(meter_, function_of(std::move(basis), *rounded), options_.threads, earlier);
      };
      fitting::Outcome outcome =
          refine_until_met(approximate, mesh, fitting::wide_strategy(), settings_);
      if (outcome.stop == fitting::Stop::met)
        return fitted(std::move(outcome.last.function), outcome.last.max_error, encode(*rounded));
    }
    return {};
  }

 private:
  void report(double share) const {
    if (options_.progress) options_.progress(share);
  }

  spline::Function function_of(spline::Basis basis, const LiftedSpline<Real>& spline) const {
    return function_on<Real>(std::move(basis), {spline.basis, spline.header(), spline.channels},
                             {&map_, 1}, options_.threads);
  }

  Mesh first_mesh(Mesh root) const {
    const auto approximate = [&](spline::Basis basis, const Measured* earlier) {
      return measure(meter_, function_of(std::move(basis), keeper_.exact()), options_.threads,
                     earlier);
    };
    return refine_until_met(approximate, std::move(root), fitting::wide_strategy(), settings_)
        .last.function.basis.mesh();
  }

  /// The finest knot spacing that more than a few of the elements have, as a power of two.
  static int finest_octave(const Mesh& mesh) {
    constexpr std::size_t kFew = 8;
    const int last = mesh.levels() - 1;
    const bool few = kFew * mesh.active_elements(last).size() < mesh.element_count();
    return mesh.max_levels() - 1 - last + (few ? 1 : 0);
  }

  LiftedSpline<Real> rounded_on(const Mesh& mesh, bool pruned) const {
    LiftedSpline<Real> spline = copy_of(keeper_.exact());
    for (auto& details : spline.channels) details.levels.resize(mesh.levels());
    for (int level = 1; level < mesh.levels() && pruned; ++level)
      clear_unrefined<Real>(spline.basis, mesh, level, spline.channels);
    mark_and_round(spline, keeper_.step(), 0, options_.threads);
    return spline;
  }

  /// Noise needs the finest level nearly everywhere, and a hierarchy would only cost memory.
  std::optional<spline::Fitted> on_finest_level(const Mesh& mesh) {
    std::optional rounded = keeper_.take_rounded();
    Bytes frame = encode(*rounded);
    spline::Function function = function_of(spline::Basis(mesh), *rounded);
    rounded.reset();
    const double error = largest_error(meter_, function, options_.threads);
    if (!(error <= options_.max_error)) return {};
    return fitted(std::move(function), error, frame);
  }

  Bytes encode(const LiftedSpline<Real>& spline) const {
    // The learning coder reads a few million details a second.
    constexpr std::size_t kFewDetails = 1 << 17;
    Quantised total;
    for (const Quantised& level : spline.totals) total.add(level);
    Task task = keeper_.task();
    task.options.effort = total.nonzero <= kFewDetails ? Effort::best : Effort::normal;
    return encode_frame(task, Corrections::none, &spline).bytes;
  }

  spline::Fitted fitted(spline::Function function, double error, ByteSpan frame) const {
    report(1);
    return {std::move(function), grid_.layout(), options_.max_error, error,
            write_lifted(keeper_.task().field, map_, frame)};
  }

  const GridSamples& grid_;
  const FitOptions& options_;
  Affine map_;
  fitting::SampleErrors meter_;
  fitting::Settings settings_;
  BoundKeeper<Real> keeper_;
};

}  // namespace

std::optional<spline::Fitted> fit_lifted(const View& samples, const FitOptions& options) {
  // Floats hold working values to a small share of the bound up to here.
  constexpr double kMostNarrow = 0x1p11;
  fitting::settings_of(options);
  const bool usual = (options.scheme == Scheme::automatic || options.scheme == Scheme::wide) &&
                     options.elements.empty() && options.max_levels == 0 && options.theta == 0 &&
                     !options.polish;
  if (!usual) return {};
  const GridSamples grid(samples,
                         spline::Markers::found_in(samples, options.nodata, options.threads),
                         options.threads);
  grid.require_exact_doubles();
  const std::vector<int> asked = fitting::degrees_of(options, grid.layout().dimensions());
  const auto scaling = scaling_of(grid, options.max_error);
  if (!scaling || grid.layout().axes().empty() ||
      grid.layout().channel_count() > Field::kMaxChannels)
    return {};
  std::array<int, 3> degrees = {};
  std::ranges::copy(asked, degrees.begin());
  return scaling->high > kMostNarrow ? LiftedFit<double>(grid, options, *scaling, degrees).run()
                                     : LiftedFit<float>(grid, options, *scaling, degrees).run();
}

}  // namespace thb::codec
