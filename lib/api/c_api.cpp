// <thb/thb.h> on top of <thb/thb.hpp>. No exception leaves this file.
#include <thb/thb.h>
#include <thb/estimate.hpp>
#include <thb/thb.hpp>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>

#include "base/view.hpp"

struct thb_spline {
  thb::Spline spline;
};

namespace thb {
namespace {

static_assert(THB_MAX_AXES == kMaxAxes);
static_assert(THB_BOOL == static_cast<int>(Dtype::boolean));
static_assert(THB_POINTWISE_ERROR == static_cast<int>(Target::pointwise_error));
static_assert(THB_TUNE_SIZE == static_cast<int>(Tune::size));
static_assert(THB_TARGET_NOT_MET == static_cast<int>(Status::target_not_met));

template <class Body>
thb_status guarded(thb_error* error, const Body& body) noexcept {
  const auto end = [&](thb_status status, const char* message) {
    if (error != nullptr) std::snprintf(error->message, sizeof error->message, "%s", message);
    return status;
  };
  try {
    body();
    return end(THB_OK, "");
  } catch (const Error& failure) {
    return end(static_cast<thb_status>(failure.status()), failure.what());
  } catch (const std::bad_alloc&) {
    return end(THB_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& failure) {
    return end(THB_INTERNAL_ERROR, failure.what());
  }
}

void require(bool condition, const char* cause) {
  if (!condition) throw Error(Status::invalid_argument, cause);
}

template <class T>
T& deref(T* pointer, const char* name) {
  if (pointer == nullptr) throw Error(Status::invalid_argument, std::string(name) + " is null");
  return *pointer;
}

template <class T>
std::span<const T> span_of(const T* data, std::size_t size, const char* name) {
  return size == 0 ? std::span<const T>() : std::span(&deref(data, name), size);
}

ByteSpan file_bytes(const void* file, std::size_t size) {
  return span_of(static_cast<const std::uint8_t*>(file), size, "file");
}

// The size of a struct in its first release, which callers built then still pass.
template <class Struct>
constexpr std::size_t kFirstSize = sizeof(Struct);
template <>
constexpr std::size_t kFirstSize<thb_compress_options> = offsetof(thb_compress_options, tune);
template <>
constexpr std::size_t kFirstSize<thb_decompress_options> = offsetof(thb_decompress_options, smooth);

template <class Struct>
void check_size(const Struct& sized) {
  require(sized.size >= kFirstSize<Struct>, "a struct's `size` must be set to its sizeof");
}

// A caller built against a later header passes a longer struct. That is fine as long as it leaves
// the members that this release does not know at zero.
template <class Options>
Options read_options(const Options* options) {
  if (options == nullptr) return {};
  check_size(*options);
  const auto* bytes = reinterpret_cast<const char*>(options);
  const std::size_t known = std::min(options->size, sizeof(Options));
  require(std::all_of(bytes + known, bytes + options->size, std::logical_not()),
          "the options set a member that this release does not have");
  Options copy{};
  std::memcpy(&copy, bytes, known);
  return copy;
}

template <class Struct>
void write_info(Struct info, Struct* out) {
  check_size(deref(out, "info"));
  info.size = out->size;
  std::memset(out, 0, info.size);
  std::memcpy(out, &info, std::min(info.size, sizeof info));
}

template <class Void>
BasicView<Void> view_of(Void* samples, const thb_layout* given) {
  const thb_layout& layout = deref(given, "layout");
  require(layout.dtype >= THB_U8 && layout.dtype <= THB_BOOL, "unknown sample type");
  require(layout.axes <= THB_MAX_AXES, "the layout has more than THB_MAX_AXES axes");
  BasicView<Void> view{.data = samples,
                       .dtype = static_cast<Dtype>(layout.dtype),
                       .shape = {layout.shape, layout.shape + layout.axes},
                       .channels = layout.channels != 0};
  if (layout.strides != nullptr) view.strides.assign(layout.strides, layout.strides + layout.axes);
  return view;
}

CompressOptions convert(const thb_compress_options& given) {
  require(given.target >= THB_LOSSLESS && given.target <= THB_POINTWISE_ERROR, "unknown target");
  require(given.tune == THB_TUNE_BALANCED || given.tune == THB_TUNE_SIZE, "unknown tuning");
  require(given.effort >= THB_EFFORT_FAST && given.effort <= THB_EFFORT_BEST, "unknown effort");
  constexpr std::array kEfforts = {Effort::fast, Effort::normal, Effort::best};
  CompressOptions options{.target = static_cast<Target>(given.target),
                          .value = given.value,
                          .effort = kEfforts[given.effort - THB_EFFORT_FAST],
                          .degree = given.degree,
                          .threads = given.threads,
                          .tune = static_cast<Tune>(given.tune),
                          .rewritable = given.rewritable != 0};
  if (given.nodata != nullptr) options.nodata = *given.nodata;
  const auto bounds = span_of(given.channel_errors, given.channel_error_count, "channel_errors");
  options.channel_errors.assign(bounds.begin(), bounds.end());
  const auto kept = span_of(given.keep, given.keep_count, "keep");
  options.keep.assign(kept.begin(), kept.end());
  return options;
}

DecompressOptions convert(const thb_decompress_options& given) {
  require(given.region_axes >= 0 && given.region_axes <= THB_MAX_AXES,
          "region_axes must be from 0 to THB_MAX_AXES");
  DecompressOptions options{
      .threads = given.threads, .smooth = given.smooth != 0, .levels = given.levels};
  for (const thb_range& range : span_of(given.region, given.region_axes, "region")) {
    options.region.push_back({range.begin, range.end});
  }
  if (given.max_bytes != 0) options.max_bytes = given.max_bytes;
  return options;
}

FitOptions convert(const thb_fit_options& given) {
  FitOptions options{.max_error = given.max_error,
                     .max_levels = given.max_levels,
                     .polish = given.polish != 0,
                     .threads = given.threads};
  options.degree.assign(given.degree, given.degree + 3);
  while (!options.degree.empty() && options.degree.back() == 0) options.degree.pop_back();
  if (given.nodata != nullptr) options.nodata = *given.nodata;
  return options;
}

// These two empty the result first, so that freeing it after a failure is harmless.
template <class Make>
thb_status make_file(thb_file* file, thb_error* error, const Make& make) {
  return guarded(error, [&] {
    deref(file, "file") = {};
    const Bytes bytes = make();
    *file = {new std::uint8_t[bytes.size()], bytes.size()};
    std::ranges::copy(bytes, file->data);
  });
}

template <class Make>
thb_status make_spline(thb_spline** spline, thb_error* error, const Make& make) {
  return guarded(error, [&] {
    deref(spline, "spline") = nullptr;
    *spline = new thb_spline{make()};
  });
}

}  // namespace
}  // namespace thb

using namespace thb;

const char* thb_version(void) {
  return version();
}

void thb_file_free(thb_file* file) {
  if (file == nullptr) return;
  delete[] file->data;
  *file = {};
}

thb_status thb_compress(const void* samples, const thb_layout* layout,
                        const thb_compress_options* options, thb_file* file, thb_error* error) {
  return make_file(file, error, [&] {
    return compress(view_of(samples, layout), convert(read_options(options)));
  });
}

thb_status thb_describe(const void* file, size_t file_size, thb_info* out, thb_error* error) {
  return guarded(error, [&] {
    const Info found = info(file_bytes(file, file_size));
    const bool has_samples = !found.fitted || !found.shape.empty();
    thb_info result{};
    result.bytes = has_samples ? sample_count(found.shape) * size_of(found.dtype) : 0;
    result.max_error = found.max_error;
    result.layout.dtype = static_cast<int>(found.dtype);
    result.layout.channels = found.channels;
    result.layout.axes = found.shape.size();
    std::ranges::copy(found.shape, result.layout.shape);
    write_info(result, out);
  });
}

thb_status thb_decompress(const void* file, size_t file_size, const thb_decompress_options* options,
                          void* samples, const thb_layout* layout, thb_error* error) {
  return guarded(error, [&] {
    decompress(file_bytes(file, file_size), view_of(samples, layout),
               convert(read_options(options)));
  });
}

thb_status thb_fit(const void* samples, const thb_layout* layout, const thb_fit_options* options,
                   thb_spline** spline, thb_error* error) {
  return make_spline(spline, error,
                     [&] { return fit(view_of(samples, layout), convert(read_options(options))); });
}

thb_status thb_fit_scattered(const double* points, const double* values, size_t count,
                             int dimensions, size_t channels, const thb_fit_options* options,
                             thb_spline** spline, thb_error* error) {
  return make_spline(spline, error, [&] {
    require(dimensions >= 1 && dimensions <= 3, "points have 1 to 3 dimensions");
    return fit_scattered(span_of(points, count * dimensions, "points"), dimensions,
                         span_of(values, sample_count(std::array{count, channels}), "values"),
                         convert(read_options(options)));
  });
}

thb_status thb_estimate_scattered(const double* points, const double* values, size_t count,
                                  int dimensions, size_t channels, const thb_fit_options* options,
                                  thb_spline** spline, double* noise, double* expected_error,
                                  uint8_t* outliers, thb_error* error) {
  return make_spline(spline, error, [&] {
    require(dimensions >= 1 && dimensions <= 3, "points have 1 to 3 dimensions");
    const std::size_t size = sample_count(std::array{count, channels});
    const Estimate estimate =
        estimate_scattered(span_of(points, count * dimensions, "points"), dimensions,
                           span_of(values, size, "values"), convert(read_options(options)));
    if (outliers != nullptr) std::fill_n(outliers, size, 0);
    for (std::size_t c = 0; c < channels; ++c) {
      const Estimate::Channel& channel = estimate.channels[c];
      if (noise != nullptr) noise[c] = channel.noise;
      if (expected_error != nullptr) expected_error[c] = channel.expected_error;
      if (outliers == nullptr) continue;
      for (const std::size_t point : channel.outliers) outliers[point * channels + c] = 1;
    }
    return estimate.spline;
  });
}

thb_status thb_spline_load(const void* file, size_t file_size,
                           const thb_decompress_options* options, thb_spline** spline,
                           thb_error* error) {
  return make_spline(spline, error, [&] {
    return Spline::load(file_bytes(file, file_size), convert(read_options(options)));
  });
}

thb_status thb_spline_save(const thb_spline* spline, thb_file* file, thb_error* error) {
  return make_file(file, error, [&] { return deref(spline, "spline").spline.save(); });
}

thb_status thb_spline_describe(const thb_spline* handle, thb_spline_info* out, thb_error* error) {
  return guarded(error, [&] {
    const Spline& spline = deref(handle, "spline").spline;
    thb_spline_info result{};
    result.channels = spline.channels();
    result.dofs = spline.dofs();
    result.reached_error = spline.reached_error();
    for (const Interval& interval : spline.domain()) {
      result.domain[result.dimensions][0] = interval.lo;
      result.domain[result.dimensions++][1] = interval.hi;
    }
    write_info(result, out);
  });
}

thb_status thb_spline_evaluate(const thb_spline* handle, const double* points, size_t count,
                               double* values, double* gradients, double* hessians,
                               thb_error* error) {
  return guarded(error, [&] {
    const Spline& spline = deref(handle, "spline").spline;
    const std::size_t d = spline.dimensions();
    const auto output = [&](double* data, std::size_t each) {
      return std::span(data, data == nullptr ? 0 : count * spline.channels() * each);
    };
    spline.evaluate(span_of(points, count * d, "points"), output(values, 1), output(gradients, d),
                    output(hessians, d * d));
  });
}

void thb_spline_free(thb_spline* spline) {
  delete spline;
}
