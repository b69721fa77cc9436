// The tagged records in which metadata is stored.
#pragma once

#include <thb/bytes.hpp>

#include <utility>

namespace thb::io {

/// Collects a record's payload, and appends the record when add() is called.
struct Records {
  ByteWriter all;
  ByteWriter payload;

  void add(std::uint64_t tag) {
    all.varint(tag);
    all.sized(std::exchange(payload.bytes, {}));
  }

  void add_number(std::uint64_t tag, std::uint32_t number) {
    if (number == 0) return;
    payload.varint(number);
    add(tag);
  }

  void add_bytes(std::uint64_t tag, ByteSpan bytes) {
    if (bytes.empty()) return;
    payload.raw(bytes);
    add(tag);
  }
};

/// `budget` is the memory that the metadata may still take.
inline void spend(std::uint64_t& budget, std::uint64_t cost, const char* what) {
  if (cost > budget) {
    throw Error(Status::limit_exceeded, std::string(what) + " exceed the size limit");
  }
  budget -= cost;
}

}  // namespace thb::io
