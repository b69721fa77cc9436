#include "arguments.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "commands.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::cli {
namespace {

[[noreturn]] void expected(const std::string& what, std::string_view text) {
  wrong_usage("expected " + what + ", not " + io::quoted(text));
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; end != text.npos; text.remove_prefix(end + 1)) {
    end = text.find_first_of(separators);
    parts.push_back(io::bare(text.substr(0, end)));
  }
  return parts;
}

template <class T>
std::optional<T> parse_all(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  T value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return value;
}

// A name may hold commas, as a column's can: an item ends at the first comma after its '='.
std::vector<std::pair<std::string, std::string_view>> assignments(std::string_view text,
                                                                  const std::string& form) {
  std::vector<std::pair<std::string, std::string_view>> items;
  std::string_view rest = text;
  do {
    const std::size_t equals = rest.find('=');
    const std::string_view name = io::bare(rest.substr(0, equals));
    if (name.empty() || equals == rest.npos) expected(form, text);
    const std::string_view item = rest.substr(0, rest.find(',', equals));
    items.emplace_back(name, io::bare(item.substr(equals + 1)));
    rest.remove_prefix(std::min(item.size() + 1, rest.size()));
  } while (!rest.empty());
  return items;
}

}  // namespace

double parse_real(std::string_view text) {
  const auto value = parse_all<double>(text);
  if (!value) expected("a number", text);
  return *value;
}

double parse_bound(std::string_view text) {
  const double value = parse_real(text);
  if (!std::isfinite(value) || value < 0) expected("a finite number that is not negative", text);
  return std::abs(value);
}

std::size_t parse_count(std::string_view text, std::size_t lo, std::size_t hi) {
  const auto value = parse_all<std::size_t>(text);
  if (!value || *value < lo || *value > hi) {
    expected("a whole number from " + std::to_string(lo) + " to " + std::to_string(hi), text);
  }
  return *value;
}

std::vector<std::size_t> parse_counts(std::string_view text, std::size_t lo, std::size_t hi) {
  std::vector<std::size_t> counts;
  for (const std::string_view part : split(text, ",x")) counts.push_back(parse_count(part, lo, hi));
  return counts;
}

std::vector<std::size_t> parse_raw_shape(std::string_view text) {
  std::vector<std::size_t> shape;
  for (const std::string_view part : split(text, ",x")) {
    if (part == ":" && !shape.empty()) expected("a length for each axis but the first", text);
    shape.push_back(part == ":" ? 0 : parse_count(part, 1, kMaxSamples));
  }
  return shape;
}

std::vector<std::string> parse_names(std::string_view text) {
  io::Record record;
  io::RecordReader{text}.next(record);
  std::vector<std::string> names;
  for (const std::string_view cell : record.cells) names.push_back(io::cell_text(cell));
  if (names.empty() || std::ranges::count(names, "") > 0) expected("names of columns", text);
  return names;
}

std::vector<Interval> parse_intervals(std::string_view text) {
  std::vector<Interval> intervals;
  for (const std::string_view part : split(text, ",")) {
    const auto ends = split(part, ":");
    if (ends.size() > 2 || part.empty()) expected("ranges such as 100:200,0:64", text);
    const double lo = ends[0].empty() ? -HUGE_VAL : parse_real(ends[0]);
    const double hi = ends.size() == 1 ? lo + 1 : ends[1].empty() ? HUGE_VAL : parse_real(ends[1]);
    if (!(lo < hi)) expected("a range that starts below its end", part);
    intervals.push_back({lo, hi});
  }
  return intervals;
}

std::vector<Stretch> parse_stretches(std::string_view text) {
  std::vector<Stretch> stretches;
  for (const std::string_view part : split(text, ",")) {
    const auto sides = split(part, "=");
    // A time of day has colons of its own.
    const bool instant = io::parse_time(sides.back()).has_value();
    auto ends = instant ? std::vector{sides.back()} : split(sides.back(), ":");
    for (std::size_t at = 0; ends.size() > 2 && at < sides.back().size(); ++at) {
      const std::vector two = {sides.back().substr(0, at), sides.back().substr(at + 1)};
      const auto is_end = [](std::string_view end) { return end.empty() || io::parse_time(end); };
      if (sides.back()[at] == ':' && std::ranges::all_of(two, is_end)) ends = two;
    }
    if (sides.size() > 2 || ends.size() > 2 || sides.back().empty())
      expected("ranges such as 0:10,-5:5 or lat=-30:30", text);
    stretches.push_back({std::string(sides.size() > 1 ? sides[0] : ""), std::string(ends[0]),
                         std::string(ends.back())});
  }
  return stretches;
}

std::uint64_t parse_size(std::string_view text) {
  const std::size_t unit = text.empty() ? text.npos : std::string_view("KMGT").find(text.back());
  const std::size_t shift = unit == text.npos ? 0 : 10 * (unit + 1);
  const auto value = parse_all<std::uint64_t>(text.substr(0, text.size() - (shift > 0 ? 1 : 0)));
  if (!value || *value > UINT64_MAX >> shift) expected("a size such as 4096, 500M or 2G", text);
  return *value << shift;
}

std::vector<NamedTarget> parse_named_targets(std::string_view text, Target target) {
  if (text.find('=') == text.npos) return {{"*", {target, parse_bound(text)}}};
  std::vector<NamedTarget> targets;
  for (const auto& [name, value] : assignments(text, "E, or NAME=E,NAME=E")) {
    targets.push_back({name, {target, parse_bound(value)}});
  }
  return targets;
}

std::vector<ChunkSide> parse_chunks(std::string_view text) {
  std::vector<ChunkSide> sides;
  for (const auto& [name, value] : assignments(text, "DIM=N,DIM=N")) {
    if (std::ranges::count(sides, name, &ChunkSide::dimension) > 0) {
      expected("each dimension once", text);
    }
    sides.push_back({name, parse_count(value, 1, kMaxSamples)});
  }
  return sides;
}

std::vector<Period> parse_periods(std::string_view text) {
  std::vector<Period> periods;
  for (const std::string_view part : split(text, ",")) {
    const auto sides = split(part, "=");
    periods.push_back({std::string(sides[0]), {}});
    if (sides.size() == 2) periods.back().length = parse_bound(sides[1]);
    if (sides.size() > 2 || sides[0].empty() || periods.back().length == 0.0) {
      expected("AXIS or AXIS=PERIOD, with a period above 0", part);
    }
  }
  return periods;
}

std::vector<double> parse_reals(std::string_view text) {
  std::vector<double> numbers;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.find(',', begin), text.size());
    numbers.push_back(parse_real(text.substr(begin, end - begin)));
    begin = end + 1;
  }
  return numbers;
}

Dtype parse_dtype(std::string_view text) {
  constexpr std::array<std::string_view, 11> kNumpyNames = {"uint8",  "int8",  "uint16",  "int16",
                                                            "uint32", "int32", "float32", "float64",
                                                            "uint64", "int64", "float16"};
  const auto* name = std::ranges::find(kNumpyNames, text);
  if (name != kNumpyNames.end()) return static_cast<Dtype>(name - kNumpyNames.begin());
  return static_cast<Dtype>(parse_choice(
      text, {"u8", "i8", "u16", "i16", "u32", "i32", "f32", "f64", "u64", "i64", "f16", "bool"}));
}

std::size_t parse_choice(std::string_view text, std::initializer_list<std::string_view> names) {
  const auto* found = std::ranges::find(names, text);
  if (found != names.end()) return found - names.begin();
  std::string list;
  for (const std::string_view name : names) list.append(list.empty() ? "" : " or ").append(name);
  expected(list, text);
}

}  // namespace thb::cli
