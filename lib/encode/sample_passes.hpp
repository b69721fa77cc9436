// The encoder's passes over the caller's samples. Each takes a volume of one channel, whose extent
// equals that of the grid beside it.
#pragma once

#include <thb/nodata.hpp>

#include "format/id_map.hpp"
#include "format/value_map.hpp"
#include "format/verbatim.hpp"

namespace thb::codec {

/// Samples that are stored apart, bit for bit, as NaN and infinities always are. The others are
/// called ordinary.
using Holes = std::span<const NoData>;

inline bool is_ordinary(double sample, Holes holes) {
  return std::isfinite(sample) &&
         std::ranges::none_of(holes, [&](const NoData& hole) { return hole.marks(sample); });
}

/// What the ordinary samples are like.
struct Survey {
  double least = INFINITY;
  double greatest = -INFINITY;
  std::size_t count = 0;
  std::size_t at_least = 0;  ///< How many equal `least`.
  std::size_t at_greatest = 0;
  SampleBits bits_set = 0;  ///< In any of them, as a double or, if that holds the type, a float.

  void add(const Survey& other);
  double largest_magnitude() const { return std::max(std::abs(least), std::abs(greatest)); }
};

Survey survey(const Volume& samples, Holes holes, int threads = 1);

/// Calls `visit` with one run of samples after another until it returns false. Holes are not
/// finite.
void visit_samples(const Volume& samples, Holes holes,
                   const std::function<bool(std::span<const double>)>& visit);

/// Sets each flag to whether its sample is a hole, or else to whether it is ordinary and negative.
void flag_samples(const Volume& samples, Holes holes, bool negative,
                  const Grid<std::uint8_t>& flags);

/// How one channel becomes working values, and what the decoder must return for it.
struct Mapping {
  ValueMap map = {};
  std::vector<NoData> holes = {};
  std::vector<NoData> reserved = {};  ///< No ordinary sample may turn into one of these.
  double bound = 0;                   ///< At 0 the bits must match. A share, if logarithmic.
  double mean_limit = INFINITY;       ///< How far the mean of the ordinary samples may move.
  std::size_t ordinary = 0;
  std::shared_ptr<const IdMap> places = {};  ///< In a table, by the bits of a sample as a double.
};

/// Holes become NaN.
void load_working(const Mapping& mapping, const Volume& samples, const Working& working);

struct Outcome {
  double worst = 0;    ///< Of the samples that need no mend.
  double squares = 0;  ///< The sum of their squared errors, in working units.
  double sum = 0;      ///< Of the errors, in working units, if the mean has a limit.
  std::vector<Mend> mends = {};
};

/// Compares what a decoder makes of `working` with the samples, which are numbered from `first`.
void check_working(const Mapping& mapping, const Working& working, const Volume& samples,
                   std::size_t first, bool count_squares, Outcome& outcome);

/// Whether |a - b| is at most `bound`, without rounding.
inline bool within(double a, double b, double bound) {
  const double rounded = a - b;
  if (std::abs(rounded) != bound || std::isinf(bound)) return std::abs(rounded) <= bound;
  const double b_part = a - rounded;
  const double lost = (a - (rounded + b_part)) + (b_part - b);
  return lost == 0 || (lost < 0) != (rounded < 0);
}

}  // namespace thb::codec
