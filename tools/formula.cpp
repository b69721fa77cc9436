#include "formula.hpp"

#include <muParser.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <numbers>

#include "commands.hpp"

namespace thb::cli {
namespace {

constexpr std::size_t kMaxLength = 10000;

// A parser holds the addresses of its variables, so each thread needs its own.
class Evaluator {
 public:
  explicit Evaluator(const std::string& text) {
    parser_.DefineConst("pi", std::numbers::pi);
    parser_.DefineConst("_pi", std::numbers::pi);  // muparser's own has only 13 digits.
    parser_.DefineConst("e", std::numbers::e);
    parser_.DefineFun(
        "pow", +[](double x, double y) { return std::pow(x, y); });
    parser_.DefineFun(
        "hypot", +[](double x, double y) { return std::hypot(x, y); });
    parser_.DefineFun(
        "floor", +[](double x) { return std::floor(x); });
    parser_.DefineFun(
        "ceil", +[](double x) { return std::ceil(x); });
    parser_.DefineFun(
        "erf", +[](double x) { return std::erf(x); });
    parser_.DefineVar("x", &point_[0]);
    parser_.DefineVar("y", &point_[1]);
    parser_.DefineVar("z", &point_[2]);
    parser_.SetExpr(text);
    parser_.Eval();  // The first evaluation parses.
  }

  double operator()(std::span<const double> point) {
    std::ranges::copy(point, point_.begin());
    return parser_.Eval();
  }

  const mu::Parser& parser() const { return parser_; }

 private:
  std::array<double, 3> point_ = {};
  mu::Parser parser_;
};

// muparser would take "x = 1" as an assignment, where a comparison was meant.
bool assigns(std::string_view text) {
  for (std::size_t at = 0; (at = text.find('=', at)) != text.npos; ++at) {
    const bool after_operator = at > 0 && std::string_view("<>!=").find(text[at - 1]) != text.npos;
    if (!after_operator && text.substr(at + 1, 1) != "=") return true;
  }
  return false;
}

}  // namespace

Formula parse_formula(std::string text) {
  if (text.size() > kMaxLength) {
    wrong_usage("--function: the formula is longer than the limit of 10000 characters");
  }
  if (assigns(text)) wrong_usage("--function: give only the right-hand side, and compare with ==");
  for (std::size_t at = 0; (at = text.find("**", at)) != text.npos;) text.replace(at, 2, "^ ");

  Formula formula;
  try {
    const Evaluator first(text);
    if (first.parser().GetNumResults() != 1)
      wrong_usage("--function: give one formula, not a list");
    const mu::varmap_type& used = first.parser().GetUsedVar();
    formula.dimensions = used.contains("z") ? 3 : used.contains("y") ? 2 : 1;
  } catch (const mu::Parser::exception_type& error) {
    wrong_usage("--function: " + error.GetMsg());
  }
  formula.function =
      [shared = std::make_shared<const std::string>(text)](std::span<const double> point) {
        thread_local std::shared_ptr<const std::string> source;
        thread_local std::optional<Evaluator> evaluator;
        if (source != shared) {
          static std::mutex constructing;  // Parsers share a locale and a table of messages.
          const std::lock_guard lock(constructing);
          evaluator.emplace(*shared);
          source = shared;
        }
        return (*evaluator)(point);
      };
  return formula;
}

}  // namespace thb::cli
