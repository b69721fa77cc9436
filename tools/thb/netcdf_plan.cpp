#include "netcdf_plan.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <map>
#include <set>

#include "bindings/hdf5/parameters.hpp"
#include "io/netcdf/chunks.hpp"

namespace thb::cli {
namespace {

using netcdf::Role;
using netcdf::Variable;

// The index of a chunked variable takes about this much, so a smaller one cannot gain.
constexpr std::uint64_t kIndexBytes = 2048;

// Up to here coordinates are only deflated, so that any program can open the file and see them.
constexpr std::uint64_t kOpenCoordinateBytes = 1 << 16;

const char* why_exact(Role role) {
  switch (role) {
    case Role::coordinate:
      return "coordinate";
    case Role::bounds:
      return "bounds";
    case Role::flags:
      return "flags";
    case Role::integers:
      return "integers";
    case Role::other:
      return "not numbers";
    case Role::data:
      break;
  }
  return "";
}

std::map<std::size_t, double> named_bounds(const NetcdfInput& file, const Options& options) {
  std::map<std::size_t, double> bounds;
  for (const auto& [name, bound] : options.named_bounds) {
    const std::size_t index = file.find(name);
    const Variable& variable = file.variables()[index];
    if (!variable.kind.empty()) {
      wrong_usage(variable.path + " takes no bound: it is " + describe(variable));
    }
    if (!bounds.emplace(index, bound).second) wrong_usage(variable.path + " is named twice");
  }
  return bounds;
}

VariablePlan plan_variable(const Variable& variable, Role role, const double* bound,
                           const Options& options) {
  VariablePlan plan{.meaning = netcdf::meaning_of(variable)};
  const auto nodata = as_sample(options.nodata.value_or(NAN), plan.meaning.dtype);
  if (nodata && std::isfinite(*nodata)) plan.meaning.missing.values.push_back(*nodata);
  const bool named = bound != nullptr;
  const std::uint64_t bytes = variable.written ? raw_bytes(variable) : 0;
  const bool codable = role != Role::other && bytes > 0 && !variable.shape.empty();
  const bool places = role == Role::coordinate || role == Role::bounds;
  plan.coded = codable && (named || bytes > (places ? kOpenCoordinateBytes : kIndexBytes)) &&
               (named || !variable.coordinate);

  const Target target = options.target.value_or(Target::lossless);
  if (target == Target::lossless) return plan;
  if (!named && role != Role::data) {
    plan.why_exact = why_exact(role);
  } else if (!named && !options.named_bounds.empty()) {
    plan.why_exact = "not named";
  } else if (!plan.coded) {
    plan.why_exact = bytes == 0 ? "empty" : "small";
  } else if (target == Target::pointwise_error && plan.meaning.offset != 0) {
    plan.why_exact = "packed with an offset";
  } else {
    plan.target = target;
    plan.value = named ? *bound : options.compress.value;
  }
  return plan;
}

double width(Interval range) {
  return std::max(0.0, range.hi - range.lo);
}

void extend(Interval& range, double value) {
  range = {std::min(range.lo, value), std::max(range.hi, value)};
}

// Holds customary fill values apart from the range, until it is known whether they lie far from it.
struct SuspectRange {
  static constexpr std::size_t kMostFills = 4;

  Interval range = {HUGE_VAL, -HUGE_VAL};
  std::set<double> suspects = {};

  bool inside(double value) const { return value >= range.lo && value <= range.hi; }

  void add(const Array& samples, const hdf5::Missing& missing) {
    for_each_value(samples, [&](std::size_t, double value) {
      if (inside(value) || !std::isfinite(value) || missing(value)) return;
      if (suspects.contains(value)) return;
      if (!is_customary_fill(value)) return extend(range, value);
      suspects.insert(value);
      if (suspects.size() <= kMostFills) return;
      for (const double suspect : std::exchange(suspects, {})) extend(range, suspect);
    });
  }

  // Returns the fills, and puts the other suspects in the range.
  std::vector<double> settle() {
    const Interval rest = range;
    std::vector<double> fills;
    for (const double suspect : suspects) {
      if (is_fill(suspect, 1, rest.lo, rest.hi)) {
        fills.push_back(suspect);
      } else {
        extend(range, suspect);
      }
    }
    if (range.lo > range.hi) range = {0, 0};
    return fills;
  }
};

}  // namespace

double VariablePlan::max_error() const {
  if (target != Target::rel_error) return value;
  // The width itself may overflow.
  return std::max(0.0, value * range.hi - value * range.lo) * std::abs(meaning.scale);
}

CompressOptions VariablePlan::settings(const Options& options, Interval chunk_range) const {
  CompressOptions settings = options.compress;
  settings.threads = options.threads;
  settings.target = target;
  settings.value = value;
  if (target == Target::max_error || target == Target::rel_error) {
    settings.target = Target::max_error;
    settings.value = meaning.stored_bound(max_error(), range);
  } else if (target == Target::psnr && meaning.dtype != Dtype::u8) {
    // The codec takes the chunk's range for the peak.
    const double share = width(chunk_range) / width(range);
    settings.value = std::max(0.0, value + 20 * std::log10(share));
    if (!(share > 0)) settings.target = Target::lossless;
  }
  // A later writer must get the very same bound from the filter's parameters.
  if (settings.rewritable) settings.value = hdf5::storable_bound(settings.value);
  if (settings.value == 0 && target != Target::psnr) settings.target = Target::lossless;
  if (settings.target == Target::lossless) settings.rewritable = false;
  for (double& kept : settings.keep) {
    if (meaning.packed) kept = (kept - meaning.offset) / meaning.scale;
    if (meaning.packed && !is_float(meaning.dtype)) kept = std::round(kept);
  }
  std::erase_if(settings.keep, [&](double kept) { return !as_sample(kept, meaning.dtype); });
  return settings;
}

std::vector<VariablePlan> plan_variables(const NetcdfInput& file, const Options& options) {
  const std::map<std::size_t, double> bounds = named_bounds(file, options);
  const std::vector<Role> roles = netcdf::roles_of(file.variables());
  std::vector<VariablePlan> plans;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    const double* bound = bounds.contains(i) ? &bounds.at(i) : nullptr;
    plans.push_back(plan_variable(file.variables()[i], roles[i], bound, options));
  }
  return plans;
}

void extend_range(Interval& range, const Array& samples, const hdf5::Missing& missing) {
  for_each_value(samples, [&](std::size_t, double value) {
    if (std::isfinite(value) && !missing(value)) extend(range, value);
  });
}

std::vector<double> measure_range(const NetcdfInput& file, std::size_t variable, VariablePlan& plan,
                                  const std::function<void(std::size_t)>& advance) {
  SuspectRange finder;
  netcdf::for_each_chunk(file.variables()[variable], [&](const netcdf::Region& region) {
    const Array samples = file.read(variable, plan.meaning, region);
    finder.add(samples, plan.meaning.missing);
    advance(samples.data.size());
  });
  std::vector<double> fills = finder.settle();
  plan.range = finder.range;
  plan.meaning.missing.values.insert(plan.meaning.missing.values.end(), fills.begin(), fills.end());
  return fills;
}

netcdf::Storage storage_for(const Variable& variable, const VariablePlan& plan,
                            const Options& options) {
  if (!plan.coded) return plain_storage(variable, raw_bytes(variable) > 2 * kIndexBytes);
  // These parameters govern what other programs write later. They would add their error to ours
  // in a chunk that they change, so they get none unless the chunks are rewritable.
  const CompressOptions settings = plan.settings(options);
  hdf5::Parameters later{.effort = settings.effort,
                         .as_unsigned = plan.meaning.dtype != variable.dtype};
  later.missing.values = plan.meaning.missing.values;
  if (settings.rewritable) {
    later.target = settings.target;
    later.bound = settings.value;
    later.missing.valid = plan.meaning.missing.valid;
    for (const double kept : settings.keep) later.missing.values.push_back(kept);
  }
  return {.chunk = netcdf::coded_chunk_shape(variable), .thb = hdf5::to_words(later)};
}

netcdf::Storage plain_storage(const Variable& variable, bool deflated) {
  const bool grows = std::ranges::any_of(variable.dimensions, &netcdf::Dimension::grows);
  // Deflate would see only where the strings and sequences lie.
  deflated = deflated && variable.written && !variable.varies_in_length && !variable.shape.empty();
  if (!grows && !deflated) return {};
  return {netcdf::chunk_shape(variable.shape, variable.sample_size), deflated};
}

}  // namespace thb::cli
