#include "io/formula/formula.hpp"

#include <muParser.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <numbers>

namespace thb::io {
namespace {

// muparser's own operators and functions differ from C's: it truncates the constants of && and ||,
// reorders sums and products, and takes asinh by a formula that cancels. So these replace them.
struct Operator {
  const char* name;
  double (*apply)(double, double);
  int precedence;
};

// The usual small powers are several times quicker as products.
double power(double x, double y) {
  const double square = x * x;
  return y == 2 ? square : y == 3 ? square * x : y == 4 ? square * square : std::pow(x, y);
}

template <class Operation>
double apply(double x, double y) {
  return Operation()(x, y);
}

constexpr Operator kOperators[] = {
    {"||", apply<std::logical_or<>>, mu::prLOR},    {"&&", apply<std::logical_and<>>, mu::prLAND},
    {"==", apply<std::equal_to<>>, mu::prLOGIC},    {"!=", apply<std::not_equal_to<>>, mu::prLOGIC},
    {"<", apply<std::less<>>, mu::prCMP},           {"<=", apply<std::less_equal<>>, mu::prCMP},
    {">", apply<std::greater<>>, mu::prCMP},        {">=", apply<std::greater_equal<>>, mu::prCMP},
    {"+", apply<std::plus<>>, mu::prADD_SUB},       {"-", apply<std::minus<>>, mu::prADD_SUB},
    {"*", apply<std::multiplies<>>, mu::prMUL_DIV}, {"/", apply<std::divides<>>, mu::prMUL_DIV},
};

constexpr std::pair<const char*, double (*)(double)> kOfOneArgument[] = {
    {"sin", ::sin},     {"cos", ::cos},     {"tan", ::tan},     {"asin", ::asin},
    {"acos", ::acos},   {"atan", ::atan},   {"sinh", ::sinh},   {"cosh", ::cosh},
    {"tanh", ::tanh},   {"asinh", ::asinh}, {"acosh", ::acosh}, {"atanh", ::atanh},
    {"exp", ::exp},     {"exp2", ::exp2},   {"expm1", ::expm1}, {"log", ::log},
    {"ln", ::log},      {"log2", ::log2},   {"log10", ::log10}, {"log1p", ::log1p},
    {"sqrt", ::sqrt},   {"cbrt", ::cbrt},   {"abs", ::fabs},    {"fabs", ::fabs},
    {"floor", ::floor}, {"ceil", ::ceil},   {"rint", ::rint},   {"round", ::round},
    {"trunc", ::trunc}, {"erf", ::erf},     {"erfc", ::erfc},   {"tgamma", ::tgamma},
};

constexpr std::pair<const char*, double (*)(double, double)> kOfTwoArguments[] = {
    {"pow", ::pow},   {"hypot", ::hypot}, {"atan2", ::atan2},
    {"fmod", ::fmod}, {"fmin", ::fmin},   {"fmax", ::fmax},
};

void define_as_in_c(mu::Parser& parser) {
  parser.EnableBuiltInOprt(false);
  for (const Operator& each : kOperators) {
    parser.DefineOprt(each.name, each.apply, each.precedence, mu::oaLEFT, /*foldable=*/true);
  }
  for (const char* name : {"^", "**"}) {
    parser.DefineOprt(name, power, mu::prPOW, mu::oaRIGHT, /*foldable=*/true);
  }
  parser.DefineInfixOprt(
      "!", +[](double x) { return x == 0 ? 1.0 : 0.0; });
  for (const auto& [name, function] : kOfOneArgument) parser.DefineFun(name, function);
  for (const auto& [name, function] : kOfTwoArguments) parser.DefineFun(name, function);
  parser.DefineConst("pi", std::numbers::pi);
  parser.DefineConst("_pi", std::numbers::pi);  // muparser's own has only 13 digits.
  parser.DefineConst("e", std::numbers::e);
}

// A parser holds the addresses of its variables, so each thread needs its own.
class Evaluator {
 public:
  explicit Evaluator(const std::string& text) {
    define_as_in_c(parser_);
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

}  // namespace

void thb_parse_formula(const std::string& text, Formula& formula) {
  try {
    const Evaluator first(text);
    if (first.parser().GetNumResults() != 1)
      throw Error(Status::invalid_argument, "give one formula, not a list");
    const mu::varmap_type& used = first.parser().GetUsedVar();
    formula.dimensions = used.contains("z") ? 3 : used.contains("y") ? 2 : 1;
  } catch (const mu::Parser::exception_type& error) {
    throw Error(Status::invalid_argument, error.GetMsg());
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
}

}  // namespace thb::io
