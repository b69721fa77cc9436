// Numbers 64-bit keys in the order in which they first come.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

namespace thb::codec {

class IdMap {
 public:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  explicit IdMap(std::size_t expected = 16) {
    keys_.reserve(expected);
    rebuild(std::bit_ceil(kSlotsForEachKey * std::max<std::size_t>(expected, 1)));
  }

  std::uint32_t find(std::uint64_t key) const { return slots_[slot_of(key)]; }

  std::uint32_t add(std::uint64_t key) {
    const std::size_t slot = slot_of(key);
    if (slots_[slot] != kNone) return slots_[slot];
    const auto id = static_cast<std::uint32_t>(keys_.size());
    slots_[slot] = id;
    keys_.push_back(key);
    if (kSlotsForEachKey * keys_.size() > slots_.size()) rebuild(2 * slots_.size());
    return id;
  }

  /// By number.
  const std::vector<std::uint64_t>& keys() const { return keys_; }
  std::size_t size() const { return keys_.size(); }

 private:
  static constexpr std::size_t kSlotsForEachKey = 4;

  std::size_t slot_of(std::uint64_t key) const {
    std::size_t slot = (key ^ key >> 32) * 0x9e3779b97f4a7c15 >> shift_;
    while (slots_[slot] != kNone && keys_[slots_[slot]] != key)
      slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  void rebuild(std::size_t slots) {
    slots_.assign(slots, kNone);
    shift_ = 64 - std::countr_zero(slots);
    for (std::uint32_t id = 0; id < keys_.size(); ++id) slots_[slot_of(keys_[id])] = id;
  }

  std::vector<std::uint32_t> slots_;
  std::vector<std::uint64_t> keys_;
  int shift_ = 0;
};

}  // namespace thb::codec
