#include "format/value_map.hpp"

#include <thb/samples.hpp>

#include "format/entropy/bit_coder.hpp"

namespace thb::codec {
namespace {

using Kind = ValueMap::Kind;

// The low two bits of a map's first byte are its kind. What the others mean depends on it.
enum WholeFlag : std::uint8_t { kCodebook = 4, kTable = 8, kStep = 16, kUnit = 32, kOffset = 64 };
enum ScaledFlag : std::uint8_t { kPinnedLow = 4, kPinnedHigh = 8 };

constexpr int kUnitBits = 15;  // A scaled map's unit is the first three bytes of a float.

bool all_single(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) {
    return std::abs(value) <= 0x1p100 && static_cast<float>(value) == value;
  });
}

/// Each rung is coded as its distance, in representable values, from the formula's.
void code_codebook(BitCoder& coder, const ValueMap& map, std::span<double> codebook) {
  // Doubles that were once floats are counted as floats.
  const Dtype dtype = coder.code(all_single(codebook), BitCoder::kHalf) ? Dtype::f32 : map.dtype;
  NumberModel model;
  for (std::size_t k = 0; k < codebook.size(); ++k) {
    const double formula =
        std::clamp(map.offset + map.unit * static_cast<double>(k), map.least, map.greatest);
    const auto expected = static_cast<std::uint64_t>(rank_of(formula, dtype));
    const auto distance =
        model.code_signed(coder, static_cast<std::int64_t>(rank_of(codebook[k], dtype) - expected));
    codebook[k] = sample_of_rank(static_cast<std::int64_t>(expected + distance), dtype);
  }
}

/// Each entry is coded as the distance of its bits from those of the one before.
void code_table(BitCoder& coder, Dtype dtype, double first, std::span<double> entries) {
  if (dtype == Dtype::f64 && coder.code(all_single(entries), BitCoder::kHalf)) dtype = Dtype::f32;
  std::array<NumberModel, 2> models;
  entries[0] = first;
  for (std::size_t k = 1; k < entries.size(); ++k) {
    // The bits of negative floats count downwards.
    const bool down = is_float(dtype) && std::signbit(entries[k - 1]);
    const SampleBits before = bits_of(entries[k - 1], dtype);
    const SampleBits own = bits_of(entries[k], dtype);
    const SampleBits mask = ~SampleBits{0} >> (64 - 8 * size_of(dtype));
    const SampleBits gap = models[down].code(coder, (down ? before - own : own - before) & mask);
    entries[k] = value_of(down ? before - gap : before + gap, dtype);
    require_range(entries[k - 1], entries[k], dtype);
  }
}

bool stored_as_decimal(Dtype dtype) {
  return size_of(dtype) == 8 || (size_of(dtype) == 4 && !is_float(dtype));
}

void write_sample(ByteWriter& out, double sample, Dtype dtype) {
  if (stored_as_decimal(dtype)) return write_decimal(out, sample);
  const SampleBits bits = bits_of(sample, dtype);
  out.raw({reinterpret_cast<const std::uint8_t*>(&bits), size_of(dtype)});
}

double read_sample(ByteReader& in, Dtype dtype) {
  if (stored_as_decimal(dtype)) return read_decimal(in);
  const ByteSpan bytes = in.raw(size_of(dtype));
  return value_of(load_bits(reinterpret_cast<const char*>(bytes.data()), bytes.size()), dtype);
}

int flags_of(const ValueMap& map) {
  if (map.kind == Kind::scaled)
    return (map.pinned_low ? kPinnedLow : 0) | (map.pinned_high ? kPinnedHigh : 0);
  if (map.kind != Kind::whole) return 0;
  if (map.table) return kTable;
  return (map.codebook.empty() ? 0 : kCodebook) | (map.step != 1 ? kStep : 0) |
         (map.unit != 1 ? kUnit : 0) | (map.offset != map.least ? kOffset : 0);
}

void write_whole(ByteWriter& out, const ValueMap& map, int flags) {
  if ((flags & kStep) != 0) out.varint(static_cast<std::uint64_t>(map.step) / 2);
  if ((flags & kUnit) != 0) write_decimal(out, map.unit);
  if ((flags & kOffset) != 0) write_decimal(out, map.offset);
  if (map.codebook.empty()) return;
  BitCoder coder;
  auto coded = map.codebook;
  if (map.table) out.varint(coded.size() - 1);
  map.table ? code_table(coder, map.dtype, map.least, coded) : code_codebook(coder, map, coded);
  out.sized(coder.finish());
}

void read_whole(ByteReader& in, ValueMap& map, int flags, std::size_t samples,
                Allowance& allowance) {
  if ((flags & kTable) != 0) {
    require_intact(flags == kTable, "a value map is of no known kind");
    const std::size_t count = in.varint(most_entries(samples) - 1) + 1;
    allowance.spend(count * sizeof(double));
    map.table = true;
    map.codebook.resize(count);
    BitCoder coder(in.sized());
    code_table(coder, map.dtype, map.least, map.codebook);
    return;
  }
  if ((flags & kStep) != 0) map.step = static_cast<double>(2 * in.varint(UINT32_MAX) + 1);
  if ((flags & kUnit) != 0) map.unit = read_decimal(in);
  if ((flags & kOffset) != 0) map.offset = read_decimal(in);
  if ((flags & kCodebook) == 0) return;
  require_intact((map.dtype == Dtype::f32 || map.dtype == Dtype::f64) && map.high() >= 0 &&
                     map.high() < static_cast<double>(most_entries(samples)),
                 "a ladder has too many rungs");
  map.read_codebook(in.sized(), allowance);
}

}  // namespace

double ValueMap::high() const {
  if (table) return static_cast<double>(codebook.size() - 1);
  if (kind == Kind::logarithmic) return top;
  return working(greatest) + (pinned_high ? kPinMargin : 0);
}

Lattice ValueMap::lattice() const {
  Lattice result{kind == Kind::whole ? Lattice::Kind::whole : Lattice::Kind::scaled, low(), high(),
                 step};
  if (kind != Kind::precise) return result;
  result.kind = Lattice::Kind::precise;
  result.precision = dtype == Dtype::f64 ? Dtype::f64 : Dtype::f32;
  result.unit = unit;
  result.zero_bits = zero_bits;
  return result;
}

double ValueMap::counted_from() const {
  // Below this, rounding to the type takes less than the 1/64 of the bound that the step leaves.
  if (step * unit < 256 * spacing_at(0, dtype)) return 0;
  return step * (dtype == Dtype::f32 ? 0x1p17 : 0x1p46);
}

void ValueMap::scale(double largest_unit, bool pin_low, bool pin_high) {
  kind = Kind::scaled;
  unit = shortened(largest_unit, kUnitBits);
  step = 1;
  pinned_low = pin_low;
  pinned_high = pin_high;
  offset = pin_low ? least - kPinMargin * unit : least;
}

void ValueMap::write(ByteWriter& out) const {
  const int flags = flags_of(*this);
  out.fixed<std::uint8_t>(static_cast<int>(kind) | flags);
  write_sample(out, least, dtype);
  write_sample(out, greatest, dtype);
  if (kind == Kind::whole) return write_whole(out, *this, flags);
  if (kind == Kind::scaled) {
    const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(unit));
    return out.raw({reinterpret_cast<const std::uint8_t*>(&bits) + 1, 3});
  }
  write_number(out, unit);
  if (kind == Kind::precise) {
    write_number(out, step);
    out.varint(zero_bits);
  } else {
    write_decimal(out, offset);
    out.varint(static_cast<std::uint64_t>(top));
  }
}

ValueMap ValueMap::read(ByteReader& in, Dtype dtype, std::size_t samples, Allowance& allowance) {
  const auto first = in.fixed<std::uint8_t>();
  const int flags = first & ~3;
  ValueMap map{static_cast<Kind>(first & 3), dtype};
  require_intact(flags < (map.kind == Kind::whole    ? 2 * kOffset
                          : map.kind == Kind::scaled ? 2 * kPinnedHigh
                                                     : 1) &&
                     (map.kind != Kind::precise || is_float(dtype)),
                 "a value map is of no known kind");
  map.offset = map.least = read_sample(in, dtype);
  map.greatest = read_sample(in, dtype);
  require_range(map.least, map.greatest, dtype);
  if (map.kind == Kind::whole) {
    read_whole(in, map, flags, samples, allowance);
  } else if (map.kind == Kind::scaled) {
    const ByteSpan bytes = in.raw(3);
    const std::uint32_t bits = bytes[0] << 8 | bytes[1] << 16 | std::uint32_t{bytes[2]} << 24;
    map.scale(std::bit_cast<float>(bits), (flags & kPinnedLow) != 0, (flags & kPinnedHigh) != 0);
  } else if (map.kind == Kind::precise) {
    map.offset = 0;
    map.unit = read_number(in);
    map.step = read_number(in);
    map.zero_bits = static_cast<int>(in.varint(dtype == Dtype::f64 ? 52 : 23));
  } else {
    map.unit = read_number(in);
    map.offset = read_decimal(in);
    map.top = static_cast<double>(in.varint());
  }
  // Written so that NaN fails.
  require_intact(map.unit > 0 && std::isfinite(map.unit) && map.low() >= -kMostWorking &&
                     map.low() <= map.high() && map.high() <= kMostWorking && map.step >= 0 &&
                     map.step <= 2 * kMostWorking,
                 "a value map is out of range");
  return map;
}

void ValueMap::read_codebook(ByteSpan stream, Allowance& allowance) {
  const auto count = static_cast<std::size_t>(high()) + 1;
  allowance.spend(count * sizeof(double));
  codebook.resize(count);
  BitCoder coder(stream);
  code_codebook(coder, *this, codebook);
}

bool share_a_lattice(const ValueMap& a, const ValueMap& b) {
  return a.kind == b.kind && a.step == b.step &&
         (a.kind != Kind::precise || (a.unit == b.unit && a.zero_bits == b.zero_bits));
}

void require_range(double least, double greatest, Dtype dtype) {
  const auto is_sample = [&](double value) {
    return with_type(dtype, [&]<class T>(T) {
      using Limits = std::numeric_limits<T>;
      return value >= static_cast<double>(Limits::lowest()) &&
             value <= static_cast<double>(Limits::max()) &&
             (kIsFloat<T> || std::abs(value) <= ValueMap::kLargestInteger);
    });
  };
  require_intact(least <= greatest && is_sample(least) && is_sample(greatest),
                 "a value map is out of range");
}

}  // namespace thb::codec
