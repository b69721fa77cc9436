#include "project/separable.hpp"

#include "spline/multiply.hpp"

namespace thb::project {
namespace {

using spline::IndexBox;
using spline::padded;

// Rows that are summed at a time. Many more would defeat the prefetcher, and rows that are a power
// of two apart would evict each other from the cache.
constexpr std::size_t kSlabRows = 16;

double* room(std::vector<double>& buffer, std::size_t size) {
  if (buffer.size() < size) buffer.resize(size);
  return buffer.data();
}

}  // namespace

// Leaves the sums along y in lines_, as [sums][padded x].
void SeparableKernel::sum_rows(const Source& source, const Strip& strip, std::size_t channel,
                               double offset, IndexBox plane) {
  const Stencil& y = *strip.y;
  const std::size_t width = padded(plane.size(0));
  double* lines = room(lines_, strip.sums_y * width);
  double* samples = room(samples_, std::min(kSlabRows, y.count) * width);
  for (std::size_t j = 0; j < y.count; j += kSlabRows) {
    const std::size_t rows = std::min(kSlabRows, y.count - j);
    plane.lo[1] = y.first + static_cast<std::int64_t>(j);
    plane.hi[1] = plane.lo[1] + static_cast<std::int64_t>(rows);
    source.read(strip.level, plane, channel, offset, samples, width);
    spline::multiply(
        {&y.weights[j * y.stride], 1, y.stride, samples, lines, strip.sums_y, rows, width}, j > 0);
  }
}

void SeparableKernel::apply(const Source& source, const Strip& strip, std::size_t channel) {
  const Stencil& z = *strip.z;
  const std::size_t rows = strip.sums_y;
  IndexBox plane = IndexBox::at({strip.parts[0].x->first, strip.y->first, z.first});

  // Each sum's weights add up to 1, so one sample may be taken off all and put back. Rounding
  // errors then follow the local variation, not the size of the values. A shared sample would tie a
  // box's results to its strip.
  double offset = 0;
  if (!source.shares_samples()) source.read(strip.level, plane, channel, 0, &offset, 1);

  std::size_t size = 0;
  for (const Strip::Part& part : strip.parts) {
    size += z.count * rows * part.x->stride;
    plane.hi[0] = std::max(plane.hi[0], part.x->first + static_cast<std::int64_t>(part.x->count));
  }
  plane.hi[1] = plane.lo[1] + static_cast<std::int64_t>(strip.y->count);
  double* const planes = room(planes_, size);  // [part][z][sums along y][padded sums along x]
  for (std::size_t k = 0; k < z.count; ++k, ++plane.lo[2], ++plane.hi[2]) {
    sum_rows(source, strip, channel, offset, plane);
    double* own = planes;
    for (const Strip::Part& part : strip.parts) {
      const Stencil& x = *part.x;
      spline::multiply({&lines_[x.first - plane.lo[0]], padded(plane.size(0)), 1, x.weights.data(),
                        own + k * rows * x.stride, rows, x.count, x.stride});
      own += z.count * rows * x.stride;
    }
  }

  const double* own = planes;
  for (const Strip::Part& part : strip.parts) {
    const std::size_t stride = part.x->stride;
    const double* result = own;
    if (strip.sums_z > 1) {
      double* volume = room(lines_, strip.sums_z * rows * stride);
      spline::multiply(
          {z.weights.data(), 1, z.stride, own, volume, strip.sums_z, z.count, rows * stride});
      result = volume;
    }
    double* out = part.results + channel * strip.sums_z * rows * part.sums;
    with_row_length(part.sums, [&](auto length) {
      for (std::size_t row = 0; row < strip.sums_z * rows; ++row, result += stride) {
        for (std::size_t i = 0; i < length; ++i) *out++ = result[i] + offset;
      }
    });
    own += z.count * rows * stride;
  }
}

}  // namespace thb::project
