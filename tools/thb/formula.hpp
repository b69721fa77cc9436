// Formulas in x, y and z. This is the only part that sees muparser.
#pragma once

#include <thb/thb.hpp>

namespace thb::cli {

struct Formula {
  int dimensions = 0;  ///< 3 if it uses z, else 2 if it uses y, else 1.
  Function function;   ///< Any number of threads may call it at once.
};

/// Throws Status::invalid_argument for a formula that is malformed or too long.
Formula parse_formula(const std::string& text);

}  // namespace thb::cli
