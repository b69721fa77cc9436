#include "formula.hpp"

#include "files.hpp"

namespace thb::cli {
namespace {

constexpr std::size_t kMaxLength = 10000;

// Such as "z = x*y", or "x = 1" where a comparison was meant.
bool assigns(std::string_view text) {
  for (std::size_t at = 0; (at = text.find('=', at)) != text.npos; ++at) {
    const bool after_operator = at > 0 && std::string_view("<>!=").find(text[at - 1]) != text.npos;
    if (!after_operator && text.substr(at + 1, 1) != "=") return true;
  }
  return false;
}

}  // namespace

Formula parse_formula(const std::string& text) {
  if (text.size() > kMaxLength) {
    wrong_usage("--function: the formula is longer than the limit of 10000 characters");
  }
  if (assigns(text)) wrong_usage("--function: give only the right-hand side, and compare with ==");

  Formula formula;
  about("--function", [&] { io::thb_parse_formula(text, formula); });
  return formula;
}

}  // namespace thb::cli
