// Checking, cutting and walking arrays of any type. The conventions of thb.hpp hold.
#pragma once

#include <thb/half.hpp>
#include <thb/thb.hpp>

#include <algorithm>
#include <cmath>
#include <string_view>

namespace thb {

inline constexpr std::size_t kMaxAxes = 32;
inline constexpr std::uint64_t kMaxSamples = std::uint64_t{1} << 40;

/// Calls visit(T{}) with the C++ type of `dtype`. That of a boolean is std::uint8_t.
template <class Visitor>
decltype(auto) with_type(Dtype dtype, Visitor&& visit) {
  switch (dtype) {  // NOLINTBEGIN(bugprone-branch-clone): the branches differ in their types.
    case Dtype::u8:
    case Dtype::boolean:
      return visit(std::uint8_t{});
    case Dtype::i8:
      return visit(std::int8_t{});
    case Dtype::u16:
      return visit(std::uint16_t{});
    case Dtype::i16:
      return visit(std::int16_t{});
    case Dtype::u32:
      return visit(std::uint32_t{});
    case Dtype::i32:
      return visit(std::int32_t{});
    case Dtype::f32:
      return visit(float{});
    case Dtype::f64:
      return visit(double{});
    case Dtype::u64:
      return visit(std::uint64_t{});
    case Dtype::i64:
      return visit(std::int64_t{});
    case Dtype::f16:
      return visit(Half{});
  }  // NOLINTEND(bugprone-branch-clone)
  throw Error(Status::invalid_argument, "unknown sample type");
}

inline bool is_float(Dtype dtype) {
  return dtype == Dtype::f32 || dtype == Dtype::f64 || dtype == Dtype::f16;
}

/// "u8", "f32" and so on.
std::string_view name_of(Dtype dtype);

/// The product of `shape`. Throws Status::limit_exceeded past kMaxAxes or kMaxSamples.
std::size_t sample_count(std::span<const std::size_t> shape);

/// Checks a view and returns its strides, those of C order if it has none.
std::vector<std::ptrdiff_t> checked_strides(const View& view);

/// An array of zeros.
Array make_array(Dtype dtype, std::vector<std::size_t> shape, bool channels = false);

/// Copies between views of one type and shape.
void copy_samples(const View& from, const MutableView& to);

/// The nearest value of type T; ties go up for integers. Files depend on this.
template <class T>
T to_sample(double value) {
  constexpr auto kLowest = static_cast<double>(std::numeric_limits<T>::lowest());
  constexpr auto kHighest = static_cast<double>(std::numeric_limits<T>::max());
  const double within = value > kLowest ? (value < kHighest ? value : kHighest) : kLowest;
  if constexpr (kIsFloat<T>) {
    return static_cast<T>(within);
  } else if constexpr (sizeof(T) == sizeof(double)) {
    // kHighest was rounded up to a power of two, and adding a half to a large value may round too.
    if (within == kHighest) return std::numeric_limits<T>::max();
    const double below = std::floor(within);
    return static_cast<T>(within - below >= 0.5 ? below + 1 : below);
  } else {
    const double raised = within + 0.5;
    const auto whole = static_cast<std::int64_t>(raised);
    return static_cast<T>(whole - (static_cast<double>(whole) > raised ? 1 : 0));
  }
}

/// Booleans are stored as bytes, which could hold more.
inline double within_type(double value, Dtype dtype) {
  return dtype == Dtype::boolean ? std::min(value, 1.0) : value;
}

/// Samples from number `first` on, as many as `out` holds.
template <class Real>
void load_doubles(const Array& samples, std::size_t first, std::span<Real> out) {
  with_type(samples.dtype, [&]<class T>(T) {
    const T* from = reinterpret_cast<const T*>(samples.data.data()) + first;
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = static_cast<Real>(from[i]);
  });
}

/// Calls visit(index, value) for every sample.
template <class Real = double, class Visitor>
void for_each_value(const Array& samples, Visitor&& visit) {
  constexpr std::size_t kBlock = 2048;
  const std::size_t count = samples.data.size() / size_of(samples.dtype);
  std::vector<Real> block(std::min(kBlock, count));
  for (std::size_t first = 0; first < count; first += kBlock) {
    block.resize(std::min(kBlock, count - first));
    load_doubles(samples, first, std::span(block));
    for (std::size_t i = 0; i < block.size(); ++i) visit(first + i, block[i]);
  }
}

inline std::size_t ceil_div(std::size_t a, std::size_t b) {
  return (a + b - 1) / b;
}

inline std::size_t length(Range range) {
  return range.end - range.begin;
}

/// The common part, which has length 0 if there is none.
inline Range intersect(Range a, Range b) {
  const std::size_t begin = std::max(a.begin, b.begin);
  return {begin, std::max(begin, std::min(a.end, b.end))};
}

std::vector<std::size_t> shape_of(std::span<const Range> region);

/// The samples of `view` in `region`, which has a range for its first axes. `view` has strides.
template <class Void>
BasicView<Void> cut(BasicView<Void> view, std::span<const Range> region) {
  using Byte = std::conditional_t<std::is_const_v<Void>, const char, char>;
  for (std::size_t a = 0; a < region.size(); ++a) {
    view.data = static_cast<Byte*>(view.data) +
                static_cast<std::ptrdiff_t>(region[a].begin) * view.strides[a];
    view.shape[a] = length(region[a]);
  }
  return view;
}

/// An array cut into slabs of at most 2^bits samples that follow each other in C order: across the
/// slowest axis, or, where one index of that is too much, across the next. Files depend on this.
class Partition {
 public:
  Partition(std::vector<std::size_t> shape, int bits);

  /// An empty array has none.
  std::size_t size() const { return count_; }

  /// A range for each axis.
  std::vector<Range> operator[](std::size_t index) const;

 private:
  std::vector<std::size_t> shape_;
  std::vector<std::size_t> sides_;
  std::size_t count_ = 1;
};

}  // namespace thb
