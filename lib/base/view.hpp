// Checking and walking the caller's arrays.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

#include "base/half.hpp"

namespace thb {

inline constexpr std::size_t kMaxAxes = 32;
inline constexpr std::uint64_t kMaxSamples = std::uint64_t{1} << 40;

/// Calls visit(T{}) with the C++ type of `dtype`. That of a boolean is std::uint8_t.
template <class Visitor>
decltype(auto) with_type(Dtype dtype, Visitor&& visit) {
  switch (dtype) {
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
  }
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

}  // namespace thb
