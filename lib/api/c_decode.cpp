// The C functions that read files.
#include "api/c_support.hpp"

using namespace thb;
using namespace thb::c_api;

namespace {

using Work = std::function<void()>;

DecompressOptions convert(const thb_decompress_options& given) {
  require(given.region_axes >= 0 && given.region_axes <= THB_MAX_AXES,
          "region_axes must be from 0 to THB_MAX_AXES");
  DecompressOptions options{.threads = given.threads,
                            .progress = progress_of(given),
                            .smooth = given.smooth != 0,
                            .levels = given.levels,
                            .partial = given.partial != 0};
  for (const thb_range& range : span_of(given.region, given.region_axes, "region")) {
    options.region.push_back({range.begin, range.end});
  }
  if (given.max_bytes != 0) options.max_bytes = given.max_bytes;
  if (given.runner == nullptr) return options;
  options.runner = [run = given.runner, context = given.context](int threads, Work work) {
    run(
        threads, [](void* job) { (*static_cast<Work*>(job))(); }, &work, context);
  };
  return options;
}

}  // namespace

const char* thb_version(void) {
  return version();
}

void thb_file_free(thb_file* file) {
  if (file == nullptr) return;
  delete[] file->data;
  *file = {};
}

thb_status thb_describe(const void* file, size_t file_size, thb_info* out, thb_error* error) {
  return guarded(error, [&] {
    const Reader reader(bytes_of(file, file_size, "file"));
    const Info found = reader.outline();
    const bool has_samples = !found.fitted || !found.shape.empty();
    thb_info result{};
    result.bytes =
        has_samples ? std::uint64_t{sample_count(found.shape)} * size_of(found.dtype) : 0;
    result.max_error = found.max_error;
    result.metadata = reader.metadata().data();
    result.metadata_size = reader.metadata().size();
    result.unfinished = found.unfinished;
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
    decompress(bytes_of(file, file_size, "file"), view_of(samples, layout),
               convert(read_options(options)));
  });
}

thb_status thb_decompress_slabs(const void* file, size_t file_size,
                                const thb_decompress_options* options, thb_slab_sink sink,
                                void* context, thb_error* error) {
  return guarded(error, [&] {
    require(sink != nullptr, "sink is null");
    const auto give = [&](std::span<const Range> slab, const View& samples) {
      const std::size_t size = sample_count(samples.shape) * size_of(samples.dtype);
      go_on(sink(ranges_of(slab).data(), samples.data, size, context));
    };
    Reader(bytes_of(file, file_size, "file")).read_slabs(convert(read_options(options)), give);
  });
}

thb_status thb_spline_load(const void* file, size_t file_size,
                           const thb_decompress_options* options, thb_spline** spline,
                           thb_error* error) {
  return make_spline(spline, error, [&] {
    return Spline::load(bytes_of(file, file_size, "file"), convert(read_options(options)));
  });
}

thb_status thb_spline_save(const thb_spline* spline, thb_file* file, thb_error* error) {
  return thb_spline_save_with_metadata(spline, nullptr, 0, file, error);
}

thb_status thb_spline_save_with_metadata(const thb_spline* spline, const void* metadata,
                                         size_t metadata_size, thb_file* file, thb_error* error) {
  return make_file(file, error, [&] {
    return deref(spline, "spline").spline.save(bytes_of(metadata, metadata_size, "metadata"));
  });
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
