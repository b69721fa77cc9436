// The C functions that use a file in its own coordinates.
#include <thb/field.h>

#include "api/c_support.hpp"
#include "api/field_parts.hpp"

struct thb_field {
  thb::Field field;
};

using namespace thb::c_api;

static_assert(THB_OUTSIDE_CLAMP == static_cast<int>(thb::Outside::clamp));

size_t thb_coordinates_size(const void* metadata, size_t metadata_size) {
  if (metadata == nullptr) return 0;
  const thb::ByteSpan all = bytes_of(metadata, metadata_size, "metadata");
  return all.size() - thb::metadata_after_coordinates(all).size();
}

thb_status thb_field_open(const void* file, size_t file_size, const thb_decompress_options* options,
                          thb_field** field, thb_error* error) {
  return guarded(error, [&] {
    deref(field, "field") = nullptr;
    const thb_decompress_options given = read_options(options);
    require(given.region_axes == 0, "a field is opened whole, so it takes no region");
    thb::DecompressOptions decoding{
        .threads = given.threads, .smooth = given.smooth != 0, .levels = given.levels};
    if (given.max_bytes != 0) decoding.max_bytes = given.max_bytes;
    *field = new thb_field{thb::open_field(bytes_of(file, file_size, "file"), decoding)};
  });
}

thb_status thb_field_describe(const thb_field* handle, thb_field_info* out, thb_error* error) {
  return guarded(error, [&] {
    const thb::Field& field = deref(handle, "field").field;
    thb_field_info info{};
    info.channels = field.channels;
    for (const thb::Axis& axis : field.axes) {
      const std::size_t a = info.dimensions++;
      info.names[a] = axis.name.c_str();
      info.units[a] = axis.unit.c_str();
      info.extents[a][0] = extent_of(axis).lo;
      info.extents[a][1] = extent_of(axis).hi;
    }
    write_info(info, out);
  });
}

thb_status thb_field_date(const thb_field* handle, size_t axis, double seconds_since_1970,
                          double* position, thb_error* error) {
  return guarded(error, [&] {
    const thb::Field& field = deref(handle, "field").field;
    require(axis < field.axes.size(), "the field has no such axis");
    deref(position, "position") = position_of_date(field.axes[axis], seconds_since_1970);
  });
}

thb_status thb_field_evaluate(const thb_field* handle, const double* points, size_t count,
                              int outside, double* values, double* gradients, double* hessians,
                              thb_error* error) {
  return guarded(error, [&] {
    const thb::Field& field = deref(handle, "field").field;
    require(outside >= THB_OUTSIDE_ERROR && outside <= THB_OUTSIDE_CLAMP, "unknown thb_outside");
    require(count <= thb::kMaxSamples, "there are too many points");
    const std::size_t d = field.axes.size();
    const auto output = [&](double* start, std::size_t each) {
      return std::span(start, start != nullptr ? count * field.channels * each : 0);
    };
    evaluate(field, span_of(points, count * d, "points"), output(values, 1), output(gradients, d),
             output(hessians, d * d), static_cast<thb::Outside>(outside));
  });
}

thb_status thb_field_integrate(const thb_field* handle, const double* box, thb_integral* results,
                               thb_error* error) {
  return guarded(error, [&] {
    const thb::Field& field = deref(handle, "field").field;
    require(results != nullptr, "results is null");
    std::vector<thb::Interval> sides;
    for (std::size_t a = 0; box != nullptr && a < field.axes.size(); ++a)
      sides.push_back({box[2 * a], box[2 * a + 1]});
    for (const thb::Integral& one : integrate(field, sides))
      *results++ = {one.integral, one.measure, one.mean};
  });
}

void thb_field_free(thb_field* field) {
  delete field;
}
