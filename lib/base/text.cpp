#include "base/text.hpp"

#include <array>
#include <charconv>

namespace thb {

std::string to_text(double value, int digits) {
  std::array<char, 32> text;
  char* const last = text.data() + text.size();
  return {text.data(),
          digits == 0
              ? std::to_chars(text.data(), last, value).ptr
              : std::to_chars(text.data(), last, value, std::chars_format::general, digits).ptr};
}

std::string describe_point(std::span<const double> point, int digits) {
  std::string text;
  for (std::size_t a = 0; a < point.size(); ++a) {
    text += std::string(a > 0 ? ", " : "") + "xyz"[a] + " = " + to_text(point[a], digits);
  }
  return text;
}

}  // namespace thb
