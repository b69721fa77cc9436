// What must be known of a whole variable before any of its chunks is coded.
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <cstring>
#include <random>

#include "difference.hpp"
#include "netcdf_plan.hpp"

namespace thb::cli {
namespace {

// Without a range to find, this much of a variable is read.
constexpr std::uint64_t kSurveyedBytes = std::uint64_t{64} << 20;

std::vector<NoData> marks_of(const hdf5::Missing& missing) {
  std::vector<NoData> marks;
  marks.reserve(missing.values.size() + 2);
  for (const double value : missing.values) marks.push_back({value, value});
  if (missing.valid.lo > -HUGE_VAL)
    marks.push_back({-HUGE_VAL, std::nextafter(missing.valid.lo, -HUGE_VAL)});
  if (missing.valid.hi < HUGE_VAL)
    marks.push_back({std::nextafter(missing.valid.hi, HUGE_VAL), HUGE_VAL});
  return marks;
}

// Samples at uneven steps, which no length of a row can fall in with.
struct Subsample {
  static constexpr std::size_t kWanted = 1 << 14;

  std::size_t step;
  std::minstd_rand random = {};
  std::size_t next = 0;
  std::vector<double> values = {};

  void add(const Array& samples) {
    const std::size_t count = sample_count(samples.shape);
    for (; next < count; next += 1 + random() % (2 * step + 1)) {
      load_doubles(samples, next, std::span(&values.emplace_back(), 1));
    }
    next -= count;
  }
};

double spread_of(std::vector<double> values) {
  const auto low = values.begin() + std::ssize(values) / 100;
  const auto high = values.end() - 1 - std::ssize(values) / 100;
  std::nth_element(values.begin(), low, values.end());
  const double lowest = *low;
  std::nth_element(low, high, values.end());
  return *high - lowest;
}

// By the rule that compare goes by.
std::vector<double> shared_among(std::span<const double> values) {
  constexpr std::size_t kMostShared = 4;
  Array samples = make_array(Dtype::f64, {values.size()});
  std::memcpy(samples.data.data(), values.data(), values.size_bytes());
  Difference finder;
  finder.look_for_shared(samples);
  std::vector<double> shared;
  shared.reserve(finder.shared.size());
  for (const SharedValue& one : finder.shared) shared.push_back(static_cast<double>(one.value));
  std::ranges::stable_sort(shared, std::greater(),
                           [&](double value) { return std::ranges::count(values, value); });
  shared.resize(std::min(shared.size(), kMostShared));
  return shared;
}

bool has_several_chunks(const netcdf::Variable& variable, const VariablePlan& plan) {
  return !plan.chunk.empty() &&
         !std::ranges::equal(plan.chunk, variable.shape, std::greater_equal());
}

}  // namespace

bool needs_survey(const netcdf::Variable& variable, const VariablePlan& plan) {
  return plan.needs_range() ||
         (plan.target != Target::lossless && has_several_chunks(variable, plan));
}

std::vector<double> survey(const NetcdfInput& file, std::size_t index, VariablePlan& plan,
                           const std::function<void(std::size_t)>& advance) {
  const netcdf::Variable& variable = file.variables()[index];
  hdf5::Missing& missing = plan.meaning.missing;
  const std::size_t stride = plan.needs_range() ? 1 : ceil_div(raw_bytes(variable), kSurveyedBytes);
  RangeFinder finder(marks_of(missing));
  Subsample some{sample_count(variable.shape) / stride / Subsample::kWanted};
  const netcdf::Shape piece =
      variable.sparse ? variable.storage.chunk : netcdf::piece_shape(variable);
  std::size_t number = 0;
  netcdf::for_each_chunk(file.reader(), index, piece, [&](const netcdf::Region& region) {
    advance(sample_count(shape_of(region)) * variable.sample_size);
    if (number++ % stride != 0) return;
    const Array samples = file.read(index, plan.meaning, region);
    if (plan.needs_range()) finder.add(samples.view());
    some.add(samples);
  });
  const DataRange found = finder.finish();
  plan.range = found.lo <= found.hi ? Interval{found.lo, found.hi} : Interval{0, 0};
  missing.values.insert(missing.values.end(), found.fills.begin(), found.fills.end());
  std::erase_if(some.values, [&](double value) { return !std::isfinite(value) || missing(value); });
  if (some.values.empty()) return found.fills;
  plan.spread = spread_of(some.values);
  if (has_several_chunks(variable, plan)) plan.shared = shared_among(some.values);
  return found.fills;
}

}  // namespace thb::cli
