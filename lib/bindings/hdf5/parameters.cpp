#include "bindings/hdf5/parameters.hpp"

#include <array>
#include <bit>
#include <charconv>

#include <thb/samples.hpp>

namespace thb::hdf5 {
namespace {

// A parameter is the place in one of these.
constexpr std::array kTargets = {Target::lossless, Target::max_error, Target::pointwise_error};
constexpr std::array kTypes = {Dtype::u8,  Dtype::i8,  Dtype::u16, Dtype::i16,
                               Dtype::u32, Dtype::i32, Dtype::f32, Dtype::f64,
                               Dtype::u64, Dtype::i64, Dtype::f16};

enum Flag : unsigned {
  kOnce = 1,
  kFast = 2,
  kBest = 4,
  kTuneSize = 8,
  kChannels = 16,
  kUnsigned = 32,
  kValidRange = 64,
  kAllFlags = 127,
};

enum Layout : unsigned {
  kTypeMask = 255,
  kBigEndian = 256,
  kShuffled = 512,
  kChecksummed = 1024,
  kAllLayout = 2047
};

void require(bool condition, const char* cause) {
  if (!condition) throw Error(Status::invalid_argument, cause);
}

// Parameters that the writer leaves out are 0.
struct Words {
  std::span<const unsigned> rest;

  unsigned next() {
    if (rest.empty()) return 0;
    const unsigned word = rest.front();
    rest = rest.subspan(1);
    return word;
  }

  double next_double() {
    require(rest.size() >= 2, "the parameters end before a missing value or the valid range");
    const std::uint64_t low = next();
    return std::bit_cast<double>(std::uint64_t{next()} << 32 | low);
  }
};

void append_double(std::vector<unsigned>& words, double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value);
  words.push_back(static_cast<unsigned>(bits));
  words.push_back(static_cast<unsigned>(bits >> 32));
}

double from_decimal(unsigned digits, unsigned decimals) {
  const std::string text =
      std::to_string(digits) + "e" + std::to_string(-std::int64_t{static_cast<int>(decimals)});
  double value = 0;
  const auto result = std::from_chars(text.data(), text.data() + text.size(), value);
  require(result.ec == std::errc(), "the bound's digits and decimals are out of range");
  return value;
}

// The first digits of the shortest spelling, and their decimal places.
std::array<unsigned, 2> to_decimal(double value) {
  constexpr int kDigits = 9;
  std::array<char, 32> text = {};
  std::to_chars(text.data(), &text.back(), value, std::chars_format::scientific);
  const char* exponent = std::ranges::find(text, 'e');
  unsigned digits = 0;
  int count = 0;
  for (const char* c = text.data(); c < exponent && count < kDigits; ++c) {
    if (*c < '0') continue;
    digits = 10 * digits + static_cast<unsigned>(*c - '0');
    ++count;
  }
  return {digits, static_cast<unsigned>(count - 1 - std::stoi(exponent + 1))};
}

template <class T, std::size_t N>
unsigned place_of(const std::array<T, N>& table, T item) {
  return static_cast<unsigned>(std::ranges::find(table, item) - table.begin());
}

}  // namespace

Parameters parse_parameters(std::span<const unsigned> words) {
  Words in{words};
  Parameters p;
  // NCO hands the last parameter of one variable, a chunk's length, to all that follow it.
  if (words.size() == 1) return p;
  const unsigned target = in.next();
  require(target < kTargets.size(), "the first parameter, the target, must be 0, 1 or 2");
  p.target = kTargets[target];
  const unsigned digits = in.next();
  p.bound = from_decimal(digits, in.next());

  const unsigned flags = in.next();
  require(flags <= kAllFlags, "the fourth parameter has flags that this release does not know");
  p.once = (flags & kOnce) != 0;
  p.effort = (flags & kFast) != 0   ? Effort::fast
             : (flags & kBest) != 0 ? Effort::best
                                    : Effort::normal;
  p.tune = (flags & kTuneSize) != 0 ? Tune::size : Tune::balanced;
  p.channels = (flags & kChannels) != 0;
  p.as_unsigned = (flags & kUnsigned) != 0;
  for (unsigned count = in.next(); count > 0; --count) p.missing.values.push_back(in.next_double());
  if ((flags & kValidRange) != 0) p.missing.valid = {in.next_double(), in.next_double()};
  if (in.rest.empty()) return p;

  const unsigned layout = in.next();
  require(layout <= kAllLayout && (layout & kTypeMask) < kTypes.size() && !in.rest.empty() &&
              in.rest.size() <= kMaxAxes && std::ranges::count(in.rest, 0U) == 0,
          "there are too many parameters, or they describe no chunk");
  p.dtype = kTypes[layout & kTypeMask];
  p.big_endian = (layout & kBigEndian) != 0;
  p.shuffled = (layout & kShuffled) != 0;
  p.checksummed = (layout & kChecksummed) != 0;
  p.chunk.assign(in.rest.begin(), in.rest.end());
  return p;
}

std::vector<unsigned> to_words(const Parameters& p) {
  const auto bit = [](bool set, unsigned flag) { return set ? flag : 0; };
  const auto [digits, decimals] = to_decimal(p.bound);
  const unsigned flags = bit(p.once, kOnce) | bit(p.effort == Effort::fast, kFast) |
                         bit(p.effort == Effort::best, kBest) |
                         bit(p.tune == Tune::size, kTuneSize) | bit(p.channels, kChannels) |
                         bit(p.as_unsigned, kUnsigned) | bit(p.missing.has_range(), kValidRange);
  std::vector<unsigned> words = {place_of(kTargets, p.target), digits, decimals, flags,
                                 static_cast<unsigned>(p.missing.values.size())};
  for (const double value : p.missing.values) append_double(words, value);
  if (p.missing.has_range()) {
    append_double(words, p.missing.valid.lo);
    append_double(words, p.missing.valid.hi);
  }
  if (!p.dtype) return words;
  words.push_back(place_of(kTypes, *p.dtype) | bit(p.big_endian, kBigEndian) |
                  bit(p.shuffled, kShuffled) | bit(p.checksummed, kChecksummed));
  for (const std::size_t length : p.chunk) words.push_back(static_cast<unsigned>(length));
  return words;
}

double storable_bound(double bound) {
  const auto [digits, decimals] = to_decimal(bound);
  return from_decimal(digits, decimals);
}

}  // namespace thb::hdf5
