#include "codec/format/value_map.hpp"

#include "base/view.hpp"
#include "entropy/bit_coder.hpp"

namespace thb::codec {
namespace {

constexpr std::uint8_t kHasRungs = 4;

void write_sample(ByteWriter& out, double sample, Dtype dtype) {
  with_type(dtype, [&](auto type) { out.fixed(static_cast<decltype(type)>(sample)); });
}

double read_sample(ByteReader& in, Dtype dtype) {
  return with_type(dtype,
                   [&](auto type) { return static_cast<double>(in.fixed<decltype(type)>()); });
}

/// Each rung is coded as its distance, in representable values, from the formula's.
void code_rungs(BitCoder& coder, const ValueMap& map, std::span<double> rungs) {
  // Doubles that were once floats are counted as floats.
  const auto is_single = [](double rung) {
    return std::abs(rung) <= 0x1p100 && static_cast<float>(rung) == rung;
  };
  const bool single = coder.code(std::ranges::all_of(rungs, is_single), BitCoder::kHalf);
  const Dtype dtype = single ? Dtype::f32 : map.dtype;
  NumberModel model;
  for (std::size_t k = 0; k < rungs.size(); ++k) {
    const double formula =
        std::clamp(map.offset + map.unit * static_cast<double>(k), map.least, map.greatest);
    const auto expected = static_cast<std::uint64_t>(rank_of(formula, dtype));
    const auto distance =
        model.code_signed(coder, static_cast<std::int64_t>(rank_of(rungs[k], dtype) - expected));
    rungs[k] = sample_of_rank(static_cast<std::int64_t>(expected + distance), dtype);
  }
}

}  // namespace

std::int64_t rank_of(double sample, Dtype dtype) {
  if (dtype == Dtype::f32) {
    const auto bits = std::bit_cast<std::int32_t>(static_cast<float>(sample));
    return bits < 0 ? bits ^ INT32_MAX : bits;
  }
  const auto bits = std::bit_cast<std::int64_t>(sample);
  return bits < 0 ? bits ^ INT64_MAX : bits;
}

double sample_of_rank(std::int64_t rank, Dtype dtype) {
  if (dtype == Dtype::f32) {
    constexpr std::int64_t kLargest = 0x7f7fffff;
    const auto bits = static_cast<std::int32_t>(std::clamp(rank, -kLargest - 1, kLargest));
    return std::bit_cast<float>(bits < 0 ? bits ^ INT32_MAX : bits);
  }
  constexpr std::int64_t kLargest = 0x7fefffffffffffff;
  rank = std::clamp(rank, -kLargest - 1, kLargest);
  return std::bit_cast<double>(rank < 0 ? rank ^ INT64_MAX : rank);
}

double spacing_at(double sample, Dtype dtype) {
  const double power =
      std::bit_cast<double>(std::bit_cast<std::uint64_t>(sample) & 0x7ff0000000000000);
  return dtype == Dtype::f32 ? std::max(power * 0x1p-23, 0x1p-149)
                             : std::max(power * 0x1p-52, 0x1p-1074);
}

void write_number(ByteWriter& out, double number) {
  out.varint(__builtin_bswap64(std::bit_cast<std::uint64_t>(number)));
}

double read_number(ByteReader& in) {
  return std::bit_cast<double>(__builtin_bswap64(in.varint()));
}

double shortened(double number, int bits) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(number) >> (52 - bits) << (52 - bits));
}

double ValueMap::counted_from() const {
  // Below this, rounding to the type takes less than the 1/64 of the bound that the step leaves.
  if (step * unit < 256 * spacing_at(0, dtype)) return 0;
  return step * (dtype == Dtype::f32 ? 0x1p17 : 0x1p46);
}

void ValueMap::write(ByteWriter& out) const {
  out.fixed<std::uint8_t>(static_cast<int>(kind) | (rungs.empty() ? 0 : kHasRungs));
  write_sample(out, least, dtype);
  write_sample(out, greatest, dtype);
  if (kind == Kind::whole) {
    out.varint(static_cast<std::uint64_t>(step) / 2);
    if (!is_float(dtype)) return out.varint(static_cast<std::uint64_t>(unit));
    write_number(out, offset);
  }
  write_number(out, unit);
  if (kind == Kind::precise) {
    write_number(out, step);
    out.varint(zero_bits);
  }
  if (!rungs.empty()) {
    BitCoder coder;
    auto coded = rungs;
    code_rungs(coder, *this, coded);
    out.sized(coder.finish());
  }
}

ValueMap ValueMap::read(ByteReader& in, Dtype dtype) {
  const auto flags = in.fixed<std::uint8_t>();
  const bool floats = is_float(dtype);
  require_intact(flags <= (floats ? 2 : 1) || (floats && flags == kHasRungs),
                 "a value map is of no known kind");
  ValueMap map{static_cast<Kind>(flags & 3), dtype};
  map.least = read_sample(in, dtype);
  map.greatest = read_sample(in, dtype);
  if (map.kind != Kind::precise) map.offset = map.least;
  if (map.kind == Kind::whole) {
    map.step = static_cast<double>(2 * in.varint(UINT32_MAX) + 1);
    if (floats) {
      map.offset = read_number(in);
    } else {
      map.unit = static_cast<double>(in.varint(UINT32_MAX));
    }
  }
  if (floats || map.kind != Kind::whole) map.unit = read_number(in);
  if (map.kind == Kind::precise) {
    map.step = read_number(in);
    map.zero_bits = static_cast<int>(in.varint(dtype == Dtype::f32 ? 23 : 52));
  }
  // Written so that NaN fails.
  require_intact(map.unit > 0 && std::isfinite(map.unit) && map.least <= map.greatest &&
                     map.low() >= -0x1p33 && map.high() <= 0x1p33 && map.step >= 0 &&
                     map.step <= 0x1p34 && (map.kind == Kind::precise || map.low() == 0),
                 "a value map is out of range");
  if (flags == kHasRungs) {
    require_intact(map.high() < 0x1p20, "a ladder has too many rungs");
    BitCoder coder(in.sized());
    map.rungs.resize(static_cast<std::size_t>(map.high()) + 1);
    code_rungs(coder, map, map.rungs);
  }
  return map;
}

}  // namespace thb::codec
