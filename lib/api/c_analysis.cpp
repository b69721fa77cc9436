// The C functions that integrate a spline, or take it apart.
#include <thb/integrate.hpp>
#include <thb/space.hpp>

#include <utility>

#include "api/c_support.hpp"

using namespace thb;
using namespace thb::c_api;

namespace {

/// What the pointers of a thb_spline_parts lead to.
struct PartsOwner {
  std::vector<Space::Axis> axes;
  Elements elements;
  std::vector<double> coefficients;
  std::vector<double> bezier_patches;
  Extraction extraction;
};

IntegrateOptions convert(const thb_integrate_options& given, std::size_t dimensions) {
  IntegrateOptions options{.threads = given.threads};
  for (std::size_t a = 0; a < dimensions; ++a) {
    if (given.box != nullptr) options.box.push_back({given.box[2 * a], given.box[2 * a + 1]});
    const thb_axis_weight own = given.weights[a];
    const auto breaks = span_of(own.breaks, own.break_count, "breaks");
    AxisWeight& weight = options.weights.emplace_back();
    weight.breaks.assign(breaks.begin(), breaks.end());
    if (own.density != nullptr)
      weight.density = [own](double position) { return own.density(position, own.context); };
  }
  return options;
}

}  // namespace

thb_status thb_spline_integrate(const thb_spline* handle, const thb_integrate_options* options,
                                thb_integral* results, thb_error* error) {
  return guarded(error, [&] {
    const Spline& spline = deref(handle, "spline").spline;
    require(results != nullptr, "results is null");
    for (const Integral& one :
         integrate(spline, convert(read_options(options), spline.dimensions())))
      *results++ = {one.integral, one.measure, one.mean};
  });
}

thb_status thb_spline_get_parts(const thb_spline* handle, int wanted, thb_spline_parts* out,
                                thb_error* error) {
  return guarded(error, [&] {
    thb_spline_parts parts{};
    write_info(parts, out);
    require(out->size >= offsetof(thb_spline_parts, owner) + sizeof parts.owner,
            "a struct's `size` must be set to its sizeof");
    require(wanted >= 0 && wanted < 2 * THB_EXTRACTION, "unknown parts");
    const Spline& spline = deref(handle, "spline").spline;
    const Space space(spline);
    auto owner = std::make_unique<PartsOwner>();
    owner->axes = space.axes();
    owner->elements = space.elements();
    parts.levels = space.levels();
    parts.bernstein_count = 1;
    for (std::size_t a = 0; a < owner->axes.size(); ++a) {
      parts.degree[a] = owner->axes[a].degree;
      parts.breakpoints[a] = owner->axes[a].breakpoints.data();
      parts.breakpoint_count[a] = owner->axes[a].breakpoints.size();
      parts.bernstein_count *= parts.degree[a] + 1;
    }
    parts.element_count = owner->elements.size();
    parts.element_levels = owner->elements.levels.data();
    parts.element_indices = owner->elements.indices.data();
    parts.element_bounds = owner->elements.bounds.data();
    if ((wanted & THB_COEFFICIENTS) != 0) {
      owner->coefficients = coefficients(spline);
      parts.coefficients = owner->coefficients.data();
    }
    if ((wanted & THB_BEZIER_PATCHES) != 0) {
      owner->bezier_patches = bezier_patches(spline);
      parts.bezier_patches = owner->bezier_patches.data();
    }
    if ((wanted & THB_EXTRACTION) != 0) {
      owner->extraction = space.extraction();
      parts.row_starts = owner->extraction.starts.data();
      parts.row_dofs = owner->extraction.dofs.data();
      parts.extraction = owner->extraction.matrix.data();
    }
    parts.owner = owner.release();
    write_info(parts, out);
  });
}

void thb_spline_parts_free(thb_spline_parts* parts) {
  if (parts != nullptr) delete static_cast<PartsOwner*>(std::exchange(parts->owner, nullptr));
}
