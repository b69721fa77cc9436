// Emscripten's C++ library reads no floats with from_chars. This is included before lib/io's files.
#pragma once

#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <string>

namespace std {

inline from_chars_result from_chars(const char* first, const char* last, double& value,
                                    chars_format /*format*/ = chars_format::general) {
  // strtod would also take spaces, a plus sign and hexadecimal digits.
  string text(first, last);
  text.resize(min(text.find_first_of(" \t\n\v\f\rxX"), text.size()));
  char* end = nullptr;
  errno = 0;
  const double parsed = strtod(text.c_str(), &end);
  if (end == text.c_str() || text[0] == '+') return {first, errc::invalid_argument};
  const char* const rest = first + (end - text.c_str());
  if (errno == ERANGE && (parsed == 0 || isinf(parsed))) return {rest, errc::result_out_of_range};
  value = parsed;
  return {rest, errc()};
}

}  // namespace std
