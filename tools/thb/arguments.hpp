// The values of options. Each parser throws Status::invalid_argument, saying what it expected.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

namespace thb::cli {

/// Any number, or "nan".
double parse_real(std::string_view text);

/// A finite number that is not negative.
double parse_bound(std::string_view text);

struct Bound {
  Target target = Target::lossless;
  double value = 0;
  bool operator==(const Bound&) const = default;
};

struct NamedTarget {
  std::string name;  ///< Of a column or a variable, or a channel's number.
  Bound bound;
};

struct ChunkSide {
  std::string dimension;
  std::size_t length = 0;
};

/// "SST=0.05,AIRT=0.1". A lone number has the name "*".
std::vector<NamedTarget> parse_named_targets(std::string_view text, Target target);

/// "time=1,lat=90".
std::vector<ChunkSide> parse_chunks(std::string_view text);

struct Period {
  std::string axis;
  std::optional<double> length;
};

/// "angle,t=24".
std::vector<Period> parse_periods(std::string_view text);

/// "0,-1,2.5".
std::vector<double> parse_reals(std::string_view text);

std::size_t parse_count(std::string_view text, std::size_t lo, std::size_t hi);

/// "41,128,128" or "41x128x128".
std::vector<std::size_t> parse_counts(std::string_view text, std::size_t lo, std::size_t hi);

/// The same, but the first may be ":", which gives 0.
std::vector<std::size_t> parse_raw_shape(std::string_view text);

/// "Easting,Northing". A name with a comma is quoted, as in a CSV file.
std::vector<std::string> parse_names(std::string_view text);

/// "100:200,:64,7". An open end is infinite, and a lone i stands for i:i+1.
std::vector<Interval> parse_intervals(std::string_view text);

/// A part of one axis. An open end is empty, and a cut has equal ends.
struct Stretch {
  std::string axis;  ///< Empty if it goes by its place in the list.
  std::string from;
  std::string to;
};

/// "0:10,:,5" or "time=2024-01-01,lat=-30:30".
std::vector<Stretch> parse_stretches(std::string_view text);

/// "500", "64K", "2G": K, M, G and T are powers of 1024.
std::uint64_t parse_size(std::string_view text);

/// "f32" or "float32".
Dtype parse_dtype(std::string_view text);

/// The index of `text` among `names`.
std::size_t parse_choice(std::string_view text, std::initializer_list<std::string_view> names);

}  // namespace thb::cli
