#include "netcdf_plan.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <map>
#include <set>

#include "bindings/hdf5/dataset.hpp"
#include "bindings/hdf5/parameters.hpp"
#include "io/formats.hpp"
#include "io/netcdf/roles.hpp"

namespace thb::cli {
namespace {

using netcdf::Role;
using netcdf::Variable;

// A smaller variable has too little to gain, and stays readable without the plugin.
constexpr std::uint64_t kSmallBytes = 2048;

// Up to here a variable that is not coded lies in its header, where it needs no index.
constexpr std::uint64_t kCompactBytes = 4096;

// Coding a chunk takes several times its size in memory.
constexpr std::uint64_t kLargestAskedChunk = std::uint64_t{64} << 20;

// Up to here coordinates are only deflated, so that any program can open the file and see them.
constexpr std::uint64_t kOpenCoordinateBytes = 1 << 16;

const char* why_exact(Role role) {
  switch (role) {
    case Role::coordinate:
      return "coordinate";
    case Role::bounds:
      return "bounds";
    case Role::measure:
      return "cell measure";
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

std::map<std::size_t, Bound> named_bounds(const NetcdfInput& file, const Options& options) {
  std::map<std::size_t, Bound> bounds;
  for (const auto& [name, bound] : options.named) {
    const std::size_t index = file.find(name);
    const Variable& variable = file.variables()[index];
    if (!variable.kind.empty() && bound.target != Target::lossless) {
      wrong_usage(variable.path + " takes no bound: it is " + describe(variable));
    }
    if (!bounds.emplace(index, bound).second) wrong_usage(variable.path + " is named twice");
  }
  return bounds;
}

void refuse_unknown_dimensions(const NetcdfInput& file, const Options& options) {
  for (const ChunkSide& side : options.chunks) {
    if (file.has_dimension(side.dimension)) continue;
    std::set<std::string> names;
    for (const Variable& variable : file.variables()) {
      for (const netcdf::Dimension& dimension : variable.dimensions) names.insert(dimension.path);
    }
    std::string list;
    for (const std::string& name : names) list += name.empty() ? "" : name + ", ";
    wrong_usage(
        fmt::format("there is no dimension {}; --chunks takes {}{}the number of an axis from 0",
                    io::quoted(side.dimension), list, list.empty() ? "" : "or "));
  }
}

// Empty if --chunks names none of its dimensions.
netcdf::Shape asked_chunk(const Variable& variable, const Options& options) {
  netcdf::Shape asked(variable.shape.size());
  for (const ChunkSide& side : options.chunks) {
    for (std::size_t axis = 0; axis < asked.size(); ++axis) {
      if (names_axis(side.dimension, variable, axis)) asked[axis] = side.length;
    }
  }
  if (std::ranges::count(asked, 0) == std::ssize(asked)) return {};
  netcdf::Shape chunk = netcdf::chunk_shape(variable, asked);
  if (const std::uint64_t bytes = sample_count(chunk) * variable.sample_size;
      bytes > kLargestAskedChunk) {
    wrong_usage(fmt::format("--chunks gives {} chunks of {} bytes; the limit is {}", variable.path,
                            bytes, kLargestAskedChunk));
  }
  return chunk;
}

// With its own chunks, a variable's unwritten ones stay unwritten. Tiny ones would not compress.
netcdf::Shape default_chunk(const Variable& variable, bool coded) {
  constexpr std::size_t kFewestCodedSamples = 1024;
  const netcdf::Shape& own = variable.storage.chunk;
  const bool keeps = variable.sparse && sample_count(own) >= (coded ? kFewestCodedSamples : 1) &&
                     sample_count(own) * variable.sample_size <= kLargestAskedChunk;
  return keeps ? own : netcdf::chunk_shape(variable);
}

bool needs_chunks(const Variable& variable) {
  return variable.sparse || std::ranges::any_of(variable.dimensions, &netcdf::Dimension::grows);
}

// A filter would see only where strings and sequences lie.
bool takes_filters(const Variable& variable) {
  return variable.written && !variable.varies_in_length && !variable.shape.empty();
}

VariablePlan plan_variable(const Variable& variable, Role role, const Bound* named,
                           const Options& options) {
  VariablePlan plan{.meaning = netcdf::meaning_of(variable),
                    .chunk = asked_chunk(variable, options)};
  plan.meaning.missing = plan.meaning.guarded;
  const auto nodata = as_sample(options.nodata.value_or(NAN), plan.meaning.dtype);
  if (nodata && std::isfinite(*nodata)) plan.meaning.missing.values.push_back(*nodata);
  const Bound bound = named != nullptr ? *named : options.rest.value_or(Bound());
  const bool forced = named != nullptr && bound.target != Target::lossless;
  const std::uint64_t bytes = variable.written ? raw_bytes(variable) : 0;
  const bool codable = role != Role::other && bytes > 0 && !variable.shape.empty();
  const bool places = role == Role::coordinate || role == Role::bounds;
  plan.coded =
      codable &&
      (forced || (!variable.coordinate && bytes > (places ? kOpenCoordinateBytes : kSmallBytes)));
  if (plan.coded && plan.chunk.empty()) plan.chunk = default_chunk(variable, true);

  if (!options.lossy()) return plan;
  if (named == nullptr && role != Role::data) {
    plan.why_exact = why_exact(role);
  } else if (bound.target == Target::lossless) {
    plan.why_exact = named != nullptr ? "as asked" : "not named";
  } else if (!plan.coded) {
    plan.why_exact = bytes == 0 ? "empty" : "small";
  } else if (bound.target == Target::pointwise_error && plan.meaning.offset != 0) {
    plan.why_exact = "packed with an offset";
  } else {
    plan.target = bound.target;
    plan.value = bound.value;
    plan.keeps_ends = netcdf::states_its_range(variable);
  }
  return plan;
}

double width(Interval range) {
  return std::max(0.0, range.hi - range.lo);
}

}  // namespace

bool VariablePlan::is_inflated(double bound) const {
  constexpr double kWidening = 10;
  constexpr double kNoticeableShare = 0.01;
  return (target == Target::rel_error || target == Target::psnr) && spread > 0 &&
         width(range) > kWidening * spread &&
         bound > kNoticeableShare * spread * std::abs(meaning.scale);
}

double VariablePlan::max_error() const {
  if (target != Target::rel_error) return value;
  return DataRange{range.lo, range.hi}.share(value) * std::abs(meaning.scale);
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
  if (settings.target == Target::lossless) {
    settings.value = 0;
    settings.rewritable = false;
  }
  for (double& kept : settings.keep) {
    if (meaning.packed) kept = (kept - meaning.offset) / meaning.scale;
    if (meaning.packed && !is_float(meaning.dtype)) kept = std::round(kept);
  }
  settings.keep.insert(settings.keep.end(), shared.begin(), shared.end());
  for (const double end : {range.lo, range.hi}) {
    if (keeps_ends && (end == chunk_range.lo || end == chunk_range.hi))
      settings.keep.push_back(end);
  }
  std::erase_if(settings.keep, [&](double kept) { return !as_sample(kept, meaning.dtype); });
  return settings;
}

std::vector<VariablePlan> plan_variables(const NetcdfInput& file, const Options& options) {
  refuse_unknown_dimensions(file, options);
  const std::map<std::size_t, Bound> bounds = named_bounds(file, options);
  const std::vector<Role> roles = netcdf::roles_of(file.reader());
  std::vector<VariablePlan> plans;
  for (std::size_t i = 0; i < roles.size(); ++i) {
    const Bound* bound = bounds.contains(i) ? &bounds.at(i) : nullptr;
    plans.push_back(plan_variable(file.variables()[i], roles[i], bound, options));
  }
  return plans;
}

Interval range_of(const Array& samples, const hdf5::Missing& missing) {
  Interval range = {HUGE_VAL, -HUGE_VAL};
  for_each_value(samples, [&](std::size_t, double value) {
    if (std::isfinite(value) && !missing(value))
      range = {std::min(range.lo, value), std::max(range.hi, value)};
  });
  return range;
}

netcdf::Storage storage_for(const Variable& variable, const VariablePlan& plan,
                            const Options& options) {
  const bool checksummed = variable.storage.checksummed && !variable.varies_in_length;
  if (!plan.coded) {
    // Either way the samples get a checksum: their header's, the zlib stream's, or Fletcher-32.
    const bool chunked = needs_chunks(variable) || checksummed;
    const std::uint64_t bytes = variable.written ? raw_bytes(variable) : 0;
    if (!chunked && bytes <= kCompactBytes) return {.compact = bytes > 0};
    if (!chunked && !takes_filters(variable)) return {};
    return {.chunk = plan.chunk.empty() ? default_chunk(variable, false) : plan.chunk,
            .deflated = takes_filters(variable) && (!checksummed || bytes > kCompactBytes),
            .checksummed = checksummed};
  }
  // These parameters govern what other programs write later. They would add their error to ours
  // in a chunk that they change, so they get none unless the chunks are rewritable. The
  // parameters cannot hold fences.
  const CompressOptions settings = plan.settings(options);
  hdf5::Parameters later{.effort = settings.effort,
                         .as_unsigned = hdf5::signed_type(plan.meaning.dtype) == variable.dtype &&
                                        plan.meaning.dtype != variable.dtype};
  later.missing.values = plan.meaning.missing.values;
  if (settings.rewritable && plan.meaning.missing.fences.empty()) {
    later.target = settings.target;
    later.bound = settings.value;
    later.missing.valid = plan.meaning.missing.valid;
    for (const double kept : settings.keep) later.missing.values.push_back(kept);
  } else {
    // They only help to compress, and NCO has room for just 200 characters of parameters.
    constexpr std::size_t kMostHints = 4;
    later.missing.values.resize(std::min(later.missing.values.size(), kMostHints));
  }
  return {.chunk = plan.chunk, .checksummed = checksummed, .thb = hdf5::to_words(later)};
}

netcdf::Storage plain_storage(const Variable& variable) {
  netcdf::Storage storage{
      .deflated = variable.storage.deflated && takes_filters(variable),
      .checksummed = variable.storage.checksummed && !variable.varies_in_length};
  if (needs_chunks(variable) || storage.deflated || storage.checksummed)
    storage.chunk = default_chunk(variable, false);
  return storage;
}

}  // namespace thb::cli
