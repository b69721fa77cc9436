// Reads parts of a .npy or raw file through windows of mapped memory.
#include <thb/samples.hpp>

#include <algorithm>

#include "io/formats.hpp"
#include "io/slabs.hpp"

namespace thb::io {
namespace {

// A copy maps about this much of the file at a time.
constexpr std::size_t kWindowBytes = std::size_t{64} << 20;

// Version 1 of .npy cannot have a longer header, and NumPy needs none for a plain array.
constexpr std::uint64_t kLongestHeader = 1 << 20;

class PlainFile {
 public:
  PlainFile(Descriptor file, PlainLayout layout)
      : file_(std::move(file)), layout_(std::move(layout)), strides_(layout_.shape.size()) {
    auto stride = static_cast<std::ptrdiff_t>(size_of(layout_.dtype));
    for (std::size_t i = 0; i < strides_.size(); ++i) {
      const std::size_t axis = layout_.fortran_order ? i : strides_.size() - 1 - i;
      strides_[axis] = stride;
      stride *= static_cast<std::ptrdiff_t>(layout_.shape[axis]);
    }
  }

  View borrow(std::span<const Range> region) {
    View view{nullptr, layout_.dtype, {}, strides_};
    std::uint64_t first = layout_.offset;
    for (std::size_t axis = 0; axis < region.size(); ++axis) {
      view.shape.push_back(region[axis].end - region[axis].begin);
      first += region[axis].begin * strides_[axis];
    }
    const std::size_t bytes = sample_count(view.shape) * size_of(view.dtype);
    window_ = {};
    if (bytes > 0) window_ = Mapping(file_, first, reach(region), reach(region) == bytes);
    view.data = window_.bytes().data();
    return view;
  }

  void read(std::span<const Range> region, void* samples) {
    MutableView out{samples, layout_.dtype};
    for (const Range& range : region) out.shape.push_back(range.end - range.begin);
    const std::size_t bytes = sample_count(out.shape) * size_of(out.dtype);
    if (bytes == 0) return;
    out.strides = checked_strides({samples, out.dtype, out.shape});
    copy({region.begin(), region.end()}, out);
    window_ = {};
    if (layout_.big_endian) {
      swap_bytes({static_cast<std::uint8_t*>(samples), bytes}, size_of(out.dtype));
    }
  }

 private:
  // The bytes from a region's first sample to the end of its last.
  std::size_t reach(std::span<const Range> region) const {
    std::size_t bytes = size_of(layout_.dtype);
    for (std::size_t axis = 0; axis < region.size(); ++axis) {
      bytes += (region[axis].end - region[axis].begin - 1) * strides_[axis];
    }
    return bytes;
  }

  // Halves the region across the file's slowest axis until it fits in a window.
  void copy(std::vector<Range> region, MutableView out) {
    if (reach(region) <= kWindowBytes) return copy_samples(borrow(region), out);
    std::size_t axis = 0;
    for (std::size_t other = 0; other < region.size(); ++other) {
      if (out.shape[other] > 1 && (out.shape[axis] == 1 || strides_[other] > strides_[axis])) {
        axis = other;
      }
    }
    const Range all = region[axis];
    const std::size_t half = out.shape[axis] / 2;
    region[axis].end = all.begin + half;
    out.shape[axis] = half;
    copy(region, out);
    region[axis] = {all.begin + half, all.end};
    out.shape[axis] = all.end - all.begin - half;
    out.data = static_cast<char*>(out.data) + static_cast<std::ptrdiff_t>(half) * out.strides[axis];
    copy(region, out);
  }

  Descriptor file_;
  PlainLayout layout_;
  std::vector<std::ptrdiff_t> strides_;
  Mapping window_;
};

}  // namespace

std::optional<Slabs> open_array_file(const std::string& path, const ReadOptions& options) {
  std::optional<Descriptor> file = open_regular(path);
  if (!file) return {};
  const std::uint64_t size = regular_size(*file).value_or(0);
  Mapping start;
  try {
    start = Mapping(*file, 0, std::min(size, kLongestHeader), false);
  } catch (const Error&) {
    return {};  // Some file systems cannot map.
  }
  if (!options.raw_dtype && !has_magic(start.bytes(), "\x93NUMPY")) return {};

  // Samples that the file really holds are no surprise, however many they are.
  ReadOptions limits = options;
  if (limits.max_bytes == ReadOptions().max_bytes)
    limits.max_bytes = std::max(limits.max_bytes, size);
  const PlainLayout layout =
      options.raw_dtype ? raw_layout(size, limits) : npy_layout(start.bytes(), size, limits);
  Slabs slabs{.head = {{layout.dtype, layout.shape}}, .file_size = size};
  if (options.raw_dtype) slabs.head.ending = "raw";
  const auto plain = std::make_shared<PlainFile>(std::move(*file), layout);
  slabs.read = [plain](std::span<const Range> region, void* out) { plain->read(region, out); };
  if (!layout.big_endian && !layout.fortran_order) {
    slabs.borrow = [plain](std::span<const Range> region) { return plain->borrow(region); };
  }
  return slabs;
}

}  // namespace thb::io
