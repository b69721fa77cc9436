#pragma once

#include <thb/thb.hpp>

#include <atomic>

namespace thb::test {

/// A function that counts its calls.
class Counted {
 public:
  explicit Counted(const Function& inner)
      : function([this, inner](std::span<const double> point) {
          ++calls_;
          return inner(point);
        }) {}

  /// The calls since the last time that this was asked.
  std::size_t take() { return calls_.exchange(0); }

  const Function function;

 private:
  std::atomic<std::size_t> calls_ = 0;
};

}  // namespace thb::test
