// The system headers that most units include, for gcc to precompile. The project's own must stay
// out, as gcc does not report a unit's dependence on what is in here. Builds with clang see
// nothing, and so find an include that is missing.
#ifndef __clang__

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <numbers>
#include <numeric>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#endif
