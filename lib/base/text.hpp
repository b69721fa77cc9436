// Numbers in messages.
#pragma once

#include <span>
#include <string>

namespace thb {

/// The shortest text that reads back as `value`, or with `digits` that many significant ones.
std::string to_text(double value, int digits = 0);

/// Such as "x = 0.5, y = 2", for messages.
std::string describe_point(std::span<const double> point, int digits = 0);

}  // namespace thb
