#include "bindings/hdf5/dataset.hpp"

#include <algorithm>

namespace thb::hdf5 {
namespace {

std::optional<Dtype> of_size(std::size_t size, std::initializer_list<Dtype> types) {
  for (const Dtype dtype : types) {
    if (size_of(dtype) == size) return dtype;
  }
  return {};
}

std::optional<Dtype> integer_type(std::size_t size, bool is_signed) {
  return is_signed ? of_size(size, {Dtype::i8, Dtype::i16, Dtype::i32, Dtype::i64})
                   : of_size(size, {Dtype::u8, Dtype::u16, Dtype::u32, Dtype::u64});
}

// Whether the fields lie as in IEEE 754, and not as in bfloat16, say.
bool is_ieee(const Host& host, Id type, std::size_t size) {
  std::size_t sign = 0;
  std::size_t exponent = 0;
  std::size_t exponent_bits = 0;
  std::size_t mantissa = 0;
  std::size_t mantissa_bits = 0;
  checked(host.call("H5Tget_fields", type, &sign, &exponent, &exponent_bits, &mantissa,
                    &mantissa_bits));
  const std::size_t usual = size == 2 ? 5 : size == 4 ? 8 : 11;
  return exponent_bits == usual && mantissa == 0 && exponent == mantissa_bits &&
         sign == 8 * size - 1 && exponent + usual == sign &&
         host.call<std::size_t>("H5Tget_ebias", type) == (std::size_t{1} << (usual - 1)) - 1;
}

}  // namespace

int checked(int result) {
  if (result < 0) throw Error(Status::bad_data, "cannot read the dataset's properties");
  return result;
}

std::optional<Dtype> sample_type(const Host& host, Id type) {
  const int kind = host.call("H5Tget_class", type);
  if (kind != kIntegerClass && kind != kFloatClass) return {};
  const auto size = host.call<std::size_t>("H5Tget_size", type);
  const int order = host.call("H5Tget_order", type);
  if (order != kLittleEndianOrder && order != kBigEndianOrder) return {};
  if (host.call<std::size_t>("H5Tget_precision", type) != 8 * size) return {};
  if (kind == kIntegerClass) return integer_type(size, host.call("H5Tget_sign", type) != 0);
  if (!is_ieee(host, type, size)) return {};
  return of_size(size, {Dtype::f16, Dtype::f32, Dtype::f64});
}

Dtype unsigned_type(Dtype dtype) {
  const std::size_t size = size_of(dtype);
  return dtype == integer_type(size, true) ? integer_type(size, false).value_or(dtype) : dtype;
}

Dtype signed_type(Dtype dtype) {
  const std::size_t size = size_of(dtype);
  return dtype == integer_type(size, false) ? integer_type(size, true).value_or(dtype) : dtype;
}

void append_checksum(Bytes& chunk) {
  const auto folded = [](std::uint32_t sum) { return (sum & 0xffff) + (sum >> 16); };
  std::uint32_t low = 0;
  std::uint32_t high = 0;
  for (std::size_t at = 0; at < chunk.size(); at += 2) {
    low = folded(low + 256U * chunk[at] + (at + 1 < chunk.size() ? chunk[at + 1] : 0U));
    high = folded(high + low);
  }
  for (const std::uint32_t byte : {low, low >> 8, high, high >> 8}) {
    chunk.push_back(static_cast<std::uint8_t>(byte));
  }
}

std::vector<FilterUse> pipeline_of(const Host& host, Id settings) {
  constexpr std::size_t kMostWords = 256;  // HDF5 refuses to look at more.
  std::vector<FilterUse> stages(checked(host.call("H5Pget_nfilters", settings)));
  for (unsigned i = 0; i < stages.size(); ++i) {
    FilterUse& stage = stages[i];
    std::size_t count = kMostWords;
    stage.words.resize(count);
    stage.id = checked(host.call("H5Pget_filter2", settings, i, &stage.flags, &count,
                                 stage.words.data(), std::size_t{0}, static_cast<char*>(nullptr),
                                 static_cast<unsigned*>(nullptr)));
    stage.words.resize(std::min(count, kMostWords));
  }
  return stages;
}

}  // namespace thb::hdf5
