#include "io/table/numbers.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <ctime>

#include "io/formats.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
constexpr std::string_view kNarrowSpace = "\xe2\x80\xaf";
constexpr std::string_view kMinusSign = "\xe2\x88\x92";
constexpr std::string_view kRightQuote = "\xe2\x80\x99";

bool accept(std::string_view& text, std::string_view token) {
  if (!text.starts_with(token)) return false;
  text.remove_prefix(token.size());
  return true;
}

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits =
      text.substr(0, std::ranges::find_if_not(text, is_digit) - text.begin());
  text.remove_prefix(digits.size());
  return digits;
}

std::string_view trimmed(std::string_view text) {
  while (accept(text, " ") || accept(text, "\t") || accept(text, kNoBreakSpace)) continue;
  while (text.ends_with(' ') || text.ends_with('\t') || text.ends_with(kNoBreakSpace)) {
    text.remove_suffix(text.ends_with(kNoBreakSpace) ? 2 : 1);
  }
  return text;
}

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return value;
}

// Takes exactly `count` digits, or gives -1.
int take_field(std::string_view& text, std::size_t count) {
  if (text.size() < count || !std::ranges::all_of(text.substr(0, count), is_digit)) return -1;
  int value = 0;
  std::from_chars(text.data(), text.data() + count, value);
  text.remove_prefix(count);
  return value;
}

// The seconds in hh:mm, h:mm, hhmm or hh, or NaN.
double take_hours_and_minutes(std::string_view& text) {
  const int hours = take_field(text, text.find(':') == 1 ? 1 : 2);
  accept(text, ":");
  const int minutes = text.empty() ? 0 : take_field(text, 2);
  if (hours < 0 || hours > 24 || minutes < 0 || minutes > 59) return NAN;
  return 3600.0 * hours + 60.0 * minutes;
}

using Date = std::chrono::year_month_day;

std::optional<Date> take_iso_date(std::string_view& text) {
  std::string_view rest = text;
  const int year = take_field(rest, 4);
  const int month = accept(rest, "-") || accept(rest, "/") ? take_field(rest, 2) : -1;
  int day = rest.empty() ? 1 : -1;
  if (accept(rest, "-") || accept(rest, "/")) day = take_field(rest, 2);
  if (year < 0 || month < 0 || day < 0) return {};
  text = rest;
  return std::chrono::year(year) / month / day;
}

std::optional<Date> take_other_date(std::string_view& text, DateOrder order) {
  using enum DateOrder;
  constexpr std::pair<const char*, DateOrder> kForms[] = {
      {"%d.%m.%Y", day_first},   {"%d/%m/%Y", day_first},   {"%d-%m-%Y", day_first},
      {"%m.%d.%Y", month_first}, {"%m/%d/%Y", month_first}, {"%m-%d-%Y", month_first},
      {"%d %b %Y", unknown},     {"%d-%b-%Y", unknown},     {"%d. %b %Y", unknown},
      {"%d/%b/%Y", unknown},     {"%b %d, %Y", unknown},    {"%b %d %Y", unknown},
      {"%b %Y", unknown},        {"%Y-%m-%d", unknown},     {"%Y/%m/%d", unknown},
      {"%Y.%m.%d", unknown}};
  constexpr int kFirstYear = 1000;  // With fewer digits it could be a day, or of any century.
  constexpr std::size_t kLongest = 32;
  if (std::ranges::count_if(text, is_digit) < 4) return {};
  const std::string start(text.substr(0, kLongest));
  for (const auto& [form, needs] : kForms) {
    if (needs != unknown && needs != order) continue;
    std::tm found = {};
    found.tm_mday = 1;
    const char* end = strptime(start.c_str(), form, &found);
    const int year = 1900 + found.tm_year;
    if (end == nullptr || year < kFirstYear) continue;
    text.remove_prefix(end - start.c_str());
    return std::chrono::year(year) / (found.tm_mon + 1) / found.tm_mday;
  }
  return {};
}

// The seconds since midnight, or NaN.
double take_time_of_day(std::string_view& text) {
  constexpr double kNoon = 12 * 3600;
  double seconds = take_hours_and_minutes(text);
  if (accept(text, ":")) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789."));
    const double part = parse_plain(digits).value_or(NAN);
    seconds += part < 61 ? part : NAN;
    text.remove_prefix(digits.size());
  }
  accept(text, " ");
  const bool morning = accept(text, "AM") || accept(text, "am");
  if (!morning && !accept(text, "PM") && !accept(text, "pm")) return seconds;
  accept(text, " ");
  return seconds < kNoon + 3600 ? std::fmod(seconds, kNoon) + (morning ? 0 : kNoon) : NAN;
}

}  // namespace

std::string_view bare(std::string_view cell) {
  if (!cell.empty() && is_digit(cell.front()) && is_digit(cell.back())) return cell;
  cell = trimmed(cell);
  const bool has_quotes = cell.size() >= 2 && cell.front() == '"' && cell.back() == '"';
  return has_quotes ? trimmed(cell.substr(1, cell.size() - 2)) : cell;
}

std::string cell_text(std::string_view cell) {
  return std::string(trimmed(unquote(trimmed(cell))));
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

bool is_missing(std::string_view cell) {
  constexpr std::array<std::string_view, 14> kSpellings = {
      "", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "--", "?", "\\n", "#nv"};
  if (cell.size() > 4 || (!cell.empty() && is_digit(cell.back()))) return false;
  return std::ranges::count(kSpellings, lower_case(cell)) > 0;
}

bool is_error_cell(std::string_view cell) {
  // LibreOffice has "Err:502", and every spreadsheet "####" where a number does not fit.
  if (cell.starts_with("Err:")) return cell.size() > 4 && is_digit(cell.back());
  return cell.starts_with('#') && cell.find(' ') == cell.npos &&
         (cell.ends_with('!') || cell.ends_with('?') || cell.ends_with("##"));
}

std::optional<double> parse_number(std::string_view cell, char decimal) {
  if (decimal == '.' || cell.find('.') == cell.npos) {
    if (const auto value = parse_plain(cell)) return std::isnan(*value) ? std::nullopt : value;
  }
  std::string plain;
  if (accept(cell, "-") || accept(cell, kMinusSign)) {
    plain += '-';
  } else {
    accept(cell, "+");
  }
  const std::string_view first = take_digits(cell);
  plain += first;
  if (!first.empty() && first.size() <= 3 && first[0] != '0') {
    while (accept(cell, decimal == '.' ? "," : ".") || accept(cell, " ") || accept(cell, "'") ||
           accept(cell, kNoBreakSpace) || accept(cell, kNarrowSpace) || accept(cell, kRightQuote)) {
      const std::string_view group = take_digits(cell);
      if (group.size() != 3) return {};
      plain += group;
    }
  }
  if (accept(cell, {&decimal, 1})) {
    plain += '.';
    plain += take_digits(cell);
  }
  if (cell.starts_with('.') || cell.starts_with('-')) return {};
  const bool fortran = cell.starts_with("D+") || cell.starts_with("D-");
  if (fortran) plain += 'e';
  plain += cell.substr(fortran ? 1 : 0);
  const auto value = parse_plain(plain);
  return value && std::isnan(*value) ? std::nullopt : value;
}

std::optional<double> parse_time(std::string_view cell, DateOrder order) {
  std::optional<Date> date = take_iso_date(cell);
  if (!date) date = take_other_date(cell, order);
  if (!date || !date->ok()) return {};
  double seconds = 86400.0 * std::chrono::sys_days(*date).time_since_epoch().count();
  if (accept(cell, "T") || accept(cell, " ") || accept(cell, ", ")) {
    seconds += take_time_of_day(cell);
    if (accept(cell, "+")) {
      seconds -= take_hours_and_minutes(cell);
    } else if (accept(cell, "-")) {
      seconds += take_hours_and_minutes(cell);
    } else if (!accept(cell, "Z")) {
      accept(cell, "UTC");
    }
  }
  if (!cell.empty() || std::isnan(seconds)) return {};
  return seconds;
}

std::string format_number(double value) {
  if (std::isnan(value)) return "nan";
  const double size = std::abs(value);
  const bool plain = size == 0 || (size >= 1e-4 && size < 1e16);
  std::array<char, 40> text = {};
  const auto format = plain ? std::chars_format::fixed : std::chars_format::scientific;
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value, format).ptr};
}

}  // namespace thb::io
