#include "encode/lifted_fit.hpp"

#include <thb/samples.hpp>

#include "encode/frame_encoder.hpp"
#include "encode/lifting.hpp"
#include "encode/step_search.hpp"
#include "fit/grid_fit.hpp"
#include "fit/options.hpp"
#include "format/layout.hpp"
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

/// Clears the details that lie away from the elements that the mesh refines for its `level`.
template <class Real>
void clear_unrefined(const GridBasis& basis, const Mesh& mesh, int level,
                     std::span<Details<Real>> channels) {
  const spline::GridSpace& space = basis.space();
  const int own = level + space.levels() - mesh.max_levels();  // Among the space's levels.
  Buffer<std::uint8_t> kept(extent_of(box_of(mesh.extent(level - 1))), 0);
  for_each(mesh.refined()[level - 1],
           [&](const spline::Index& e) { kept.row(e[1], e[2])[e[0]] = 1; });

  // By axis, low or high, and entry: the element under the middle of its B-spline.
  std::array<std::array<std::vector<std::size_t>, 2>, 3> element;
  for (int a = 0; a < 3; ++a) {
    const spline::LineSpace& line = space.line[a];
    for (int high = 0; high < 2; ++high) {
      element[a][high].resize(basis.entries(own)[a]);
      const int octave = space.octave(own - 1 + high);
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
      const Grid<Real>& values = details.levels[own].band[band];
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

/// The details before rounding, the step to round them to, and a mesh to start from.
template <class Real>
struct Draft {
  LiftedSpline<Real> exact;
  double step;
  Mesh mesh;
};

/// For each axis of a draft, that of the grid. Work goes by rows, so short axes come last.
AxisOrder long_axes_first(const spline::GridSpace& space) {
  AxisOrder order = kSameOrder;
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
    const auto length = [&](int i) { return std::min(space.line[i].samples, Layout::kThin); };
    return length(a) > length(b);
  });
  return order;
}

View reordered(const View& samples, const AxisOrder& order) {
  const std::vector<std::size_t> axes = dimensions_of(samples.shape, samples.channels);
  const std::vector<std::ptrdiff_t> strides = checked_strides(samples);
  View view = samples;
  view.strides = strides;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    view.shape[axes[a]] = samples.shape[axes[order[a]]];
    view.strides[axes[a]] = strides[axes[order[a]]];
  }
  return view;
}

/// Takes a draft of the reordered grid back to `space`. The basis is the same along every axis.
template <class Real>
Draft<Real> in_grid_order(const Draft<Real>& draft, const AxisOrder& order,
                          const spline::GridSpace& space) {
  const auto back = [&](const auto& index) {
    auto moved = index;
    for (int a = 0; a < 3; ++a) moved[order[a]] = index[a];
    return moved;
  };
  LiftedSpline<Real> exact{GridBasis(space), {}, draft.exact.mixing};
  for (const Details<Real>& from : draft.exact.channels) {
    Details<Real>& to = exact.channels.emplace_back();
    const Grid<Real> all = to.storage.emplace_back(space.samples());
    for_each_index(whole(from.storage[0].extent),
                   [&](const Extent& at) { all[back(at)] = from.storage[0][at]; });
    for (int level = 0; level < draft.exact.levels(); ++level)
      to.levels.push_back(bands_in(exact.basis, all, level));
  }
  spline::LevelSets refined;
  for (const spline::IndexSet& set : draft.mesh.refined()) {
    refined.push_back(transformed(set, [&](const spline::IndexBox& run) {
      return spline::IndexBox{back(run.lo), back(run.hi)};
    }));
  }
  return {std::move(exact), draft.step,
          Mesh(clipped_axes(space, space.levels() - draft.mesh.max_levels(), kSameOrder),
               std::move(refined))};
}

/// The level of the start mesh: a single element, unless a limit on levels would then keep the
/// mesh from reaching the samples.
int start_level(const spline::GridSpace& space, int max_levels) {
  constexpr int kEightElements = 3, kMostBisections = 11;
  return std::clamp(space.levels() - max_levels, 0,
                    std::max(kEightElements, space.levels() - 1 - kMostBisections));
}

/// The finest knot spacing that more than a few of the elements have, as a power of two.
int finest_octave(const Mesh& mesh) {
  constexpr std::size_t kFew = 8;
  const int last = mesh.levels() - 1;
  const bool few = kFew * mesh.active_elements(last).size() < mesh.element_count();
  return mesh.max_levels() - 1 - last + (few ? 1 : 0);
}

template <class Real>
class LiftedFit {
 public:
  LiftedFit(const GridSamples& grid, const FitOptions& options, const Affine& map,
            const std::array<int, 3>& degrees)
      : grid_(grid),
        options_(options),
        map_(map),
        space_(spline::GridSpace::of(grid.extent(), degrees)),
        meter_(grid, options.max_error),
        strategy_(fitting::strategy_of(Scheme::wide, options.theta)),
        settings_(fitting::settings_of(options)) {
    settings_.max_elements = SIZE_MAX;
    settings_.progress = {};
  }

  std::optional<spline::Fitted> run(const View& samples, const spline::Markers& markers) const {
    std::optional<Draft<Real>> first;
    if (const AxisOrder order = long_axes_first(space_); order == kSameOrder) {
      first = draft();
    } else {
      const GridSamples turned(reordered(samples, order), markers, options_.threads);
      const std::array degrees = space_.degrees();
      const LiftedFit other(turned, options_, map_,
                            {degrees[order[0]], degrees[order[1]], degrees[order[2]]});
      if (const auto theirs = other.draft()) first = in_grid_order(*theirs, order, space_);
    }
    if (!first) return {};
    report(0.7);
    std::optional fitted =
        first->mesh.max_levels() == 1 ? on_finest_level(std::move(*first)) : on_hierarchy(*first);
    if (fitted && options_.polish) polish(*fitted);
    if (fitted) report(1);
    return fitted;
  }

 private:
  void report(double share) const {
    if (options_.progress) options_.progress(share);
  }

  spline::Function function_of(spline::Basis basis, const LiftedSpline<Real>& spline) const {
    return function_on<Real>(std::move(basis), {spline.basis, spline.header(), spline.channels},
                             {&map_, 1}, options_.threads);
  }

  std::optional<Draft<Real>> draft() const {
    const int start = start_level(space_, settings_.max_levels);
    const int levels = std::min(start + settings_.max_levels, space_.levels());
    StepSearch<Real> search(grid_, map_, space_.degrees(), levels, options_.threads);
    // Noise needs the finest level nearly everywhere, and a hierarchy would only cost memory.
    const bool dense = search.is_dense();
    Mesh mesh(clipped_axes(space_, dense ? levels - 1 : start, kSameOrder));
    if (!dense) {
      fitting::Settings settings = settings_;
      // The rounded spline needs a finer mesh still, so this one need only reach the samples.
      settings.enough_levels = mesh.max_levels();
      const auto approximate = [&](spline::Basis basis, const Measured* earlier) {
        return measure(meter_, function_of(std::move(basis), search.exact()), options_.threads,
                       earlier);
      };
      const fitting::Outcome outcome = refine_until_met(approximate, mesh, strategy_, settings);
      if (levels < space_.levels()) require_met(outcome, settings);
      mesh = outcome.last.function.basis.mesh();
    }
    report(0.3);
    const std::optional<double> step = search.find_step(finest_octave(mesh));
    if (!step) return {};
    return Draft<Real>{search.take_exact(), *step, std::move(mesh)};
  }

  LiftedSpline<Real> rounded_on(const Mesh& mesh, const Draft<Real>& draft) const {
    LiftedSpline<Real> spline = copy_of(draft.exact);
    for (auto& details : spline.channels)
      details.levels.resize(space_.levels() - mesh.max_levels() + mesh.levels());
    for (int level = 1; level < mesh.levels(); ++level)
      clear_unrefined<Real>(spline.basis, mesh, level, spline.channels);
    mark_and_round(spline, draft.step, 0, options_.threads);
    return spline;
  }

  std::optional<spline::Fitted> on_hierarchy(const Draft<Real>& draft) const {
    std::optional<LiftedSpline<Real>> rounded;
    const auto approximate = [&](spline::Basis basis, const Measured* earlier) {
      rounded.reset();
      rounded = rounded_on(basis.mesh(), draft);
      return measure(meter_, function_of(std::move(basis), *rounded), options_.threads, earlier);
    };
    fitting::Settings settings = settings_;
    settings.far_reaching = true;  // A detail reaches further than a B-spline.
    fitting::Outcome outcome = refine_until_met(approximate, draft.mesh, strategy_, settings);
    if (outcome.stop != fitting::Stop::met) return {};
    return fitted(std::move(outcome.last.function), outcome.last.max_error, encode(*rounded));
  }

  std::optional<spline::Fitted> on_finest_level(Draft<Real> draft) const {
    mark_and_round(draft.exact, draft.step, 0, options_.threads);
    const Bytes frame = encode(draft.exact);
    spline::Function function = function_of(spline::Basis(draft.mesh), draft.exact);
    draft.exact.channels.clear();
    const double error = largest_error(meter_, function, options_.threads);
    if (!(error <= options_.max_error)) return {};
    return fitted(std::move(function), error, frame);
  }

  /// The projection's coefficients have no rounded details, so they are stored one by one.
  void polish(spline::Fitted& fitted) const {
    const fitting::GridSource source(grid_, fitted.function.basis.mesh().axes());
    Measured polished = fitting::polished(source, meter_, fitted.function,
                                          fitting::rounding_step(options_.max_error), settings_);
    if (polished.max_error < fitted.reached_error)
      fitted = {std::move(polished.function), fitted.grid, fitted.max_error, polished.max_error};
  }

  Field field() const {
    return lifted_field(grid_.extent(), grid_.layout().channel_count(), sizeof(Real) == 8);
  }

  Bytes encode(const LiftedSpline<Real>& spline) const {
    // The learning coder reads a few million details a second.
    constexpr std::size_t kFewDetails = 1 << 17;
    Quantised total;
    for (const Quantised& level : spline.totals) total.add(level);
    const NoSamples none;
    const Task task{field(),
                    &none,
                    {.effort = total.nonzero <= kFewDetails ? Effort::best : Effort::normal,
                     .threads = options_.threads}};
    return encode_frame(task, Corrections::none, &spline).bytes;
  }

  spline::Fitted fitted(spline::Function function, double error, ByteSpan frame) const {
    return {std::move(function), grid_.layout(), options_.max_error, error,
            write_lifted(field(), map_, frame)};
  }

  const GridSamples& grid_;
  const FitOptions& options_;
  Affine map_;
  spline::GridSpace space_;
  fitting::SampleErrors meter_;
  fitting::Strategy strategy_;
  fitting::Settings settings_;
};

}  // namespace

std::optional<spline::Fitted> fit_lifted(const View& samples, const spline::Markers& markers,
                                         const FitOptions& options) {
  // Floats hold working values to a small share of the bound up to here.
  constexpr double kMostNarrow = 0x1p11;
  const GridSamples grid(samples, markers, options.threads);
  grid.require_exact_doubles();
  const std::vector<int> asked = fitting::degrees_of(options, grid.layout().dimensions());
  const auto scaling = scaling_of(grid, options.max_error);
  if (!scaling || grid.layout().axes().empty() ||
      grid.layout().channel_count() > Field::kMaxChannels)
    return {};
  std::array<int, 3> degrees = {};
  std::ranges::copy(asked, degrees.begin());
  return scaling->high > kMostNarrow
             ? LiftedFit<double>(grid, options, scaling->map, degrees).run(samples, markers)
             : LiftedFit<float>(grid, options, scaling->map, degrees).run(samples, markers);
}

}  // namespace thb::codec
