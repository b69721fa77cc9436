#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstring>

namespace thb {

const char* version() {
  return THB_VERSION;
}

std::size_t size_of(Dtype dtype) {
  return with_type(dtype, [](auto sample) { return sizeof sample; });
}

std::string_view name_of(Dtype dtype) {
  constexpr std::array kNames = {"u8",  "i8",  "u16", "i16", "u32", "i32",
                                 "f32", "f64", "u64", "i64", "f16", "bool"};
  return kNames.at(static_cast<std::size_t>(dtype));
}

std::size_t sample_count(std::span<const std::size_t> shape) {
  if (shape.size() > kMaxAxes) {
    throw Error(Status::limit_exceeded,
                "the array has " + std::to_string(shape.size()) + " axes; the limit is 32");
  }
  // Empty axes are left out of the check, so that the strides of an empty array fit too.
  constexpr auto kMost = std::min<std::uint64_t>(kMaxSamples, std::uint64_t{PTRDIFF_MAX} + 1);
  std::size_t count = 1;
  for (const std::size_t length : shape) {
    if (length > kMost / count) {
      throw Error(Status::limit_exceeded, "the array has more than the limit of 2^" +
                                              std::to_string(std::countr_zero(kMost)) + " samples");
    }
    count *= std::max<std::size_t>(length, 1);
  }
  return std::ranges::count(shape, 0) > 0 ? 0 : count;
}

std::vector<std::ptrdiff_t> checked_strides(const View& view) {
  auto stride = static_cast<std::ptrdiff_t>(size_of(view.dtype));
  if (sample_count(view.shape) > 0 && view.data == nullptr) {
    throw Error(Status::invalid_argument, "the array's data pointer is null");
  }
  if (view.channels && view.shape.empty()) {
    throw Error(Status::invalid_argument, "an array without axes cannot have a channel axis");
  }
  if (!view.strides.empty()) {
    if (view.strides.size() != view.shape.size()) {
      throw Error(Status::invalid_argument, "the array needs one stride for each axis");
    }
    return view.strides;
  }
  std::vector<std::ptrdiff_t> strides(view.shape.size());
  for (std::size_t axis = strides.size(); axis-- > 0;) {
    strides[axis] = stride;
    stride *= static_cast<std::ptrdiff_t>(view.shape[axis]);
  }
  return strides;
}

Array make_array(Dtype dtype, std::vector<std::size_t> shape, bool channels) {
  if (sample_count(shape) > PTRDIFF_MAX / size_of(dtype)) throw std::bad_alloc();
  Bytes data(sample_count(shape) * size_of(dtype));
  return {dtype, std::move(shape), channels, std::move(data)};
}

Partition::Partition(std::vector<std::size_t> shape, int bits)
    : shape_(std::move(shape)), sides_(shape_) {
  if (sample_count(shape_) == 0) {
    count_ = 0;
    return;
  }
  std::size_t room = std::size_t{1} << bits;
  for (std::size_t a = shape_.size(); a-- > 0;) {
    sides_[a] = ceil_div(shape_[a], ceil_div(shape_[a], std::max<std::size_t>(room, 1)));
    count_ *= ceil_div(shape_[a], sides_[a]);
    room /= shape_[a];
  }
}

std::vector<Range> Partition::operator[](std::size_t index) const {
  std::vector<Range> region(shape_.size());
  for (std::size_t a = shape_.size(); a-- > 0;) {
    const std::size_t count = ceil_div(shape_[a], sides_[a]);
    const std::size_t begin = index % count * sides_[a];
    region[a] = {begin, std::min(begin + sides_[a], shape_[a])};
    index /= count;
  }
  return region;
}

std::vector<std::size_t> shape_of(std::span<const Range> region) {
  std::vector<std::size_t> shape(region.size());
  std::ranges::transform(region, shape.begin(), length);
  return shape;
}

void copy_samples(const View& from, const MutableView& to) {
  assert(from.dtype == to.dtype && from.shape == to.shape);
  const auto from_strides = checked_strides(from);
  const auto to_strides = checked_strides({to.data, to.dtype, to.shape, to.strides});
  if (sample_count(from.shape) == 0) return;

  // Trailing axes that are contiguous on both sides move as one run.
  std::size_t axes = from.shape.size();
  auto run = static_cast<std::ptrdiff_t>(size_of(from.dtype));
  while (axes > 0 && from_strides[axes - 1] == run && to_strides[axes - 1] == run) {
    run *= static_cast<std::ptrdiff_t>(from.shape[--axes]);
  }
  const auto copy = [&](const auto& self, std::size_t axis, const char* source,
                        char* target) -> void {
    if (axis == axes) {
      std::memcpy(target, source, run);
      return;
    }
    for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(from.shape[axis]); ++i) {
      self(self, axis + 1, source + i * from_strides[axis], target + i * to_strides[axis]);
    }
  };
  copy(copy, 0, static_cast<const char*>(from.data), static_cast<char*>(to.data));
}

}  // namespace thb
