// Times that count from a date, as in the CF conventions.
#include <chrono>

#include "api/field_parts.hpp"

namespace thb {
namespace {

using Calendar = Axis::Calendar;

constexpr double kDay = 86400;

struct Date {
  int year = 0;
  int month = 1;
  int day = 1;
};

// Empty if the calendar has no such day. The Julian count starts at the Gregorian 1970 too.
std::optional<double> days_since_1970(Date date, Calendar calendar) {
  namespace chrono = std::chrono;
  constexpr int kJulianLag = 13;
  if (date.month < 1 || date.month > 12 || date.day < 1 || date.day > 31) return {};
  const double years = date.year - 1970;
  if (calendar == Calendar::even_months) {
    if (date.day > 30) return {};
    return 360 * years + 30 * (date.month - 1) + date.day - 1;
  }
  const bool leap =
      calendar == Calendar::all_leap || (calendar == Calendar::julian && date.year % 4 == 0);
  const chrono::year like(calendar == Calendar::gregorian ? date.year : leap ? 1972 : 1970);
  const chrono::year_month_day same = like / date.month / date.day;
  if (!same.ok()) return {};
  const chrono::sys_days day(same);
  if (calendar == Calendar::gregorian) return day.time_since_epoch().count();
  const auto within = static_cast<double>((day - chrono::sys_days(like / 1 / 1)).count());
  if (calendar != Calendar::julian) return (leap ? 366 : 365) * years + within;
  return 365 * years + std::floor((years + 1) / 4) + within + kJulianLag;
}

std::optional<Calendar> calendar_named(const std::string& name) {
  if (name == "julian") return Calendar::julian;
  if (name == "noleap" || name == "no_leap" || name == "365_day") return Calendar::no_leap;
  if (name == "all_leap" || name == "366_day") return Calendar::all_leap;
  if (name == "360_day") return Calendar::even_months;
  if (name.empty() || name == "standard" || name.ends_with("gregorian")) return Calendar::gregorian;
  return {};
}

// Months and years have no fixed length.
std::optional<double> seconds_in(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 11> kUnits = {{{"millis", 1e-3},
                                                                           {"ms", 1e-3},
                                                                           {"micros", 1e-6},
                                                                           {"us", 1e-6},
                                                                           {"nanos", 1e-9},
                                                                           {"ns", 1e-9},
                                                                           {"s", 1},
                                                                           {"min", 60},
                                                                           {"h", 3600},
                                                                           {"d", kDay},
                                                                           {"week", 7 * kDay}}};
  for (const auto& [start, seconds] : kUnits) {
    if (unit.starts_with(start)) return seconds;
  }
  return {};
}

// Takes up to three numbers with `mark` between them, of which the last may have a fraction.
std::array<double, 3> take_numbers(std::string_view& text, char mark, std::array<double, 3> parts) {
  const auto at_digit = [&] { return !text.empty() && text[0] >= '0' && text[0] <= '9'; };
  const auto accept = [&](char wanted) {
    const bool found = text.starts_with(wanted);
    text.remove_prefix(found ? 1 : 0);
    return found;
  };
  for (double& part : parts) {
    if (!at_digit()) break;
    for (part = 0; at_digit(); text.remove_prefix(1)) part = 10 * part + (text[0] - '0');
    if (accept('.')) {
      for (double share = 0.1; at_digit(); text.remove_prefix(1), share /= 10)
        part += share * (text[0] - '0');
    }
    if (&part == &parts.back() || !accept(mark)) break;
  }
  text.remove_prefix(std::min(text.find_first_not_of(" t"), text.size()));
  return parts;
}

}  // namespace

void fields::read_epoch(const Coordinate& coordinate, Axis& axis) {
  constexpr std::string_view kSince = " since ";
  constexpr double kLastYear = 30000;
  const std::string unit = lower_case(coordinate.unit);
  const std::string name = lower_case(coordinate.calendar);
  const std::size_t since = unit.find(kSince);
  const std::optional<double> seconds = seconds_in(unit);
  const std::optional<Calendar> calendar = calendar_named(name);
  if (since == unit.npos || !seconds || !calendar) return;

  std::string_view text = std::string_view(unit).substr(since + kSince.size());
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  const auto [year, month, day] = take_numbers(text, '-', {NAN, 1, 1});
  auto [hour, minute, second] = take_numbers(text, ':', {});
  if (text.starts_with('+') || text.starts_with('-')) {
    const double sign = text[0] == '+' ? 1 : -1;
    text.remove_prefix(1);
    const auto [hours, minutes, unused] = take_numbers(text, ':', {});
    // A zone may be written as +0530.
    const double whole = hours < 100 ? hours : std::floor(hours / 100);
    minute -= sign * (60 * whole + (hours < 100 ? minutes : hours - 100 * whole));
  }
  if (!(year <= kLastYear && month <= 12 && day <= 31)) return;
  if (!text.empty() && text != "z" && text != "utc" && text != "gmt") return;

  const Date start = {static_cast<int>(year), static_cast<int>(month), static_cast<int>(day)};
  const bool before_reform = *calendar == Calendar::gregorian && !name.starts_with("proleptic") &&
                             10000 * start.year + 100 * start.month + start.day < 1582'10'15;
  // The standard calendar has no year 0, and programs disagree on what that means.
  if (before_reform && start.year == 0) return;
  const auto days = days_since_1970(start, before_reform ? Calendar::julian : *calendar);
  if (!days) return;
  axis.epoch = kDay * *days + 3600 * hour + 60 * minute + second;
  axis.seconds = *seconds;
  axis.calendar = *calendar;
}

double position_of_date(const Axis& axis, double seconds_since_1970) {
  namespace chrono = std::chrono;
  constexpr double kMostDays = 1e7;
  if (!axis.epoch) {
    fields::refuse(axis.name.empty()
                       ? "a date is no index"
                       : "the axis '" + axis.name + "' takes numbers" +
                             (axis.unit.empty() ? "" : " in " + axis.unit) + ", and no dates");
  }
  const double days = std::floor(seconds_since_1970 / kDay);
  if (axis.calendar != Calendar::gregorian && std::abs(days) < kMostDays) {
    const chrono::year_month_day civil(chrono::sys_days(chrono::days(static_cast<int>(days))));
    const Date date = {static_cast<int>(civil.year()),
                       static_cast<int>(static_cast<unsigned>(civil.month())),
                       static_cast<int>(static_cast<unsigned>(civil.day()))};
    const std::optional<double> own = days_since_1970(date, axis.calendar);
    if (!own) {
      fields::refuse("the calendar of the axis '" + axis.name + "' has no day " +
                     std::to_string(date.day) + " in month " + std::to_string(date.month));
    }
    seconds_since_1970 += kDay * (*own - days);
  }
  return (seconds_since_1970 - *axis.epoch) / axis.seconds;
}

}  // namespace thb
