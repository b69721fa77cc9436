// Writing and reading little-endian fields, as in a file's metadata. Every read is checked against
// the end.
#pragma once

#include <thb/thb.hpp>

#include <bit>
#include <cstring>

namespace thb {

static_assert(std::endian::native == std::endian::little, "big-endian machines are not supported");

[[noreturn]] inline void throw_damaged(const char* cause) {
  throw Error(Status::bad_data, std::string("the file is damaged: ") + cause);
}

inline void require_intact(bool condition, const char* cause) {
  if (!condition) [[unlikely]] {
    throw_damaged(cause);
  }
}

struct ByteWriter {
  Bytes bytes;

  void raw(ByteSpan data) {
    if (data.empty()) return;
    bytes.resize(bytes.size() + data.size());
    std::memcpy(bytes.data() + bytes.size() - data.size(), data.data(), data.size());
  }

  template <class T>
  void fixed(T value) {
    raw({reinterpret_cast<const std::uint8_t*>(&value), sizeof value});
  }

  /// Seven bits a byte, lowest first; the top bit says that more follow.
  void varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<std::uint8_t>(value | 0x80));
    bytes.push_back(static_cast<std::uint8_t>(value));
  }

  /// A varint length, then the bytes.
  void sized(ByteSpan data) {
    varint(data.size());
    raw(data);
  }
};

struct ByteReader {
  ByteSpan rest;

  ByteSpan raw(std::uint64_t size) {
    require_intact(size <= rest.size(), "it ends too early");
    const ByteSpan data = rest.first(size);
    rest = rest.subspan(size);
    return data;
  }

  template <class T>
  T fixed() {
    T value;
    std::memcpy(&value, raw(sizeof value).data(), sizeof value);
    return value;
  }

  /// A varint of at most `max`.
  std::uint64_t varint(std::uint64_t max = UINT64_MAX) {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const std::uint64_t byte = raw(1)[0];
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) {
        require_intact(value <= max, "a field is out of range");
        return value;
      }
    }
    throw_damaged("a number is too long");
  }

  ByteSpan sized() { return raw(varint()); }
};

}  // namespace thb
