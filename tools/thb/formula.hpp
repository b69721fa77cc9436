// The formula of --function.
#pragma once

#include "io/formula/formula.hpp"

namespace thb::cli {

using io::Formula;

/// Throws Status::invalid_argument for a formula that is malformed or too long.
Formula parse_formula(const std::string& text);

}  // namespace thb::cli
