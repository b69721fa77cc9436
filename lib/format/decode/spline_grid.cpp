// Decoding a fitted grid: the spline at each sample, rounded to the array's type, and the mask.
#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <cstring>

#include "format/spline_body.hpp"
#include "spline/sampler.hpp"

namespace thb::codec {
namespace {

using spline::Index;
using spline::IndexBox;

// The caller's array, addressed by the samples' own coordinates.
struct Output {
  char* data;
  IndexBox window = {};
  Range channels = {0, 1};
  std::array<std::ptrdiff_t, 4> strides = {};

  char* at(const Index& i, std::size_t channel) const {
    auto offset = static_cast<std::ptrdiff_t>(channel - channels.begin) * strides[3];
    for (int a = 0; a < 3; ++a) offset += (i[a] - window.lo[a]) * strides[a];
    return data + offset;
  }
};

Output output_of(const spline::GridLayout& grid, std::span<const Range> region,
                 const MutableView& out) {
  const std::vector<std::ptrdiff_t> strides =
      checked_strides({out.data, out.dtype, out.shape, out.strides});
  Output output{static_cast<char*>(out.data)};
  std::size_t a = 0;
  for (const std::size_t axis : grid.axes()) {
    output.window.lo[a] = static_cast<std::int64_t>(region[axis].begin);
    output.window.hi[a] = static_cast<std::int64_t>(region[axis].end);
    output.strides[a++] = strides[axis];
  }
  if (grid.channels) {
    output.channels = region.back();
    output.strides[3] = strides.back();
  }
  return output;
}

void store(const spline::Slab& slab, Dtype dtype, const Output& output, std::size_t channel) {
  with_type(dtype, [&](auto type) {
    const std::ptrdiff_t step = output.strides[0];
    const std::int64_t count = slab.points.size(0);
    for (std::int64_t y = 0; y < slab.points.size(1); ++y) {
      char* row = output.at(slab.points.lo, channel) + y * output.strides[1];
      const double* values = slab.values + y * slab.stride;
      for (std::int64_t x = 0; x < count; ++x) {
        const auto sample = to_sample<decltype(type)>(within_type(values[x], dtype));
        std::memcpy(row + x * step, &sample, sizeof sample);
      }
    }
  });
}

void store_missing(const spline::GridLayout& grid, const Output& output, std::size_t channel) {
  const spline::Mask& mask = grid.missing;
  if (mask.begins.empty()) return;
  const Index size = grid.size();
  const std::size_t bytes = size_of(grid.dtype);
  IndexBox rows = output.window;
  rows.hi[0] = rows.lo[0] + 1;
  for_each(rows, [&](const Index& start) {
    const std::uint64_t first =
        ((channel * size[2] + start[2]) * size[1] + start[1]) * size[0] + start[0];
    const std::uint64_t end = first + output.window.size(0);
    char* row = output.at(start, channel);
    for (std::size_t run = mask.run_from(first); run < mask.begins.size() && mask.begins[run] < end;
         ++run) {
      for (auto i = std::max(first, mask.begins[run]); i < std::min(end, mask.ends[run]); ++i) {
        std::memcpy(row + static_cast<std::ptrdiff_t>(i - first) * output.strides[0],
                    &mask.bits[run], bytes);
      }
    }
  });
}

}  // namespace

void decode_spline_grid(ByteSpan body, std::span<const Range> region, const MutableView& out,
                        int threads, std::uint64_t max_bytes) {
  const spline::Fitted fitted = read_spline(body, max_bytes, threads);
  if (!fitted.grid) {
    throw Error(Status::invalid_argument, "the file holds a function, not a grid of samples");
  }
  if (sample_count(out.shape) == 0) return;
  const spline::Function& function = fitted.function;
  const Output output = output_of(*fitted.grid, region, out);
  const std::vector<spline::Cell> cells = tiles(function.basis.mesh());
  const std::size_t workers = thread_count(threads);
  const std::size_t parts = std::min(cells.size(), workers == 1 ? 1 : 8 * workers);
  parallel_for(parts, threads, [&](std::size_t part) {
    spline::Sampler sampler(function.basis.mesh(), output.window);
    spline::SlotFinder finder(function.basis);
    std::vector<double> local;
    for (std::size_t i = cells.size() * part / parts; i < cells.size() * (part + 1) / parts; ++i) {
      if (sampler.points_in(cells[i]).empty()) continue;
      for (std::size_t c = output.channels.begin; c < output.channels.end; ++c) {
        finder.gather(cells[i], function.channel(c), local);
        sampler.sample(cells[i], local,
                       [&](const spline::Slab& slab) { store(slab, out.dtype, output, c); });
      }
    }
  });
  for (std::size_t c = output.channels.begin; c < output.channels.end; ++c) {
    store_missing(*fitted.grid, output, c);
  }
}

}  // namespace thb::codec
