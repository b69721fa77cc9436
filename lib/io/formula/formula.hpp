// Formulas in x, y and z. This module is the only part that sees muparser.
#pragma once

#include <thb/thb.hpp>

namespace thb::io {

struct Formula {
  int dimensions = 0;  ///< 3 if it uses z, else 2 if it uses y, else 1.
  Function function;   ///< Any number of threads may call it at once.
};

/// Throws Status::invalid_argument for a formula that is malformed.
extern "C" [[gnu::visibility("default")]] void thb_parse_formula(const std::string& text,
                                                                 Formula& formula);

}  // namespace thb::io
