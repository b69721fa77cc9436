#pragma once
#include <cstdlib>
inline double tune_env(const char* name, double value) {
  const char* s = std::getenv(name);
  return s ? std::atof(s) : value;
}
#define tune(name, value)                          \
  ([] {                                            \
    static const double v = tune_env(name, value); \
    return v;                                      \
  }())
