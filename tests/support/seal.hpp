#pragma once

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "format/header.hpp"

namespace thb::test {

/// Recomputes the checksums of `file` as far as it parses, so that a change gets past them.
inline void seal(std::span<std::uint8_t> file) try {
  const auto end_in_sum = [&](ByteSpan bytes, std::size_t size, std::uint64_t seed) {
    require_intact(bytes.size() >= size, "");
    const std::uint64_t sum = XXH3_64bits_withSeed(bytes.data(), bytes.size() - size, seed);
    std::memcpy(&file[bytes.data() - file.data() + bytes.size() - size], &sum, size);
  };
  ByteReader in{file};
  in.raw(4);
  const int version = in.fixed<std::uint8_t>();
  int tag = in.fixed<std::uint8_t>();
  while (version > 1 && tag >= 128) {
    in.sized();
    tag = in.fixed<std::uint8_t>();
  }
  if (version < 2 || tag != 4) return end_in_sum(file, 8, 0);

  const codec::Header header = codec::Header::read(in, version);
  const std::size_t parts = header.parts().size();
  const std::size_t head = file.size() - in.rest.size();
  const std::uint64_t seed = XXH3_64bits(file.data(), head);
  if (parts == 1) return end_in_sum(in.rest, 4, seed);
  in.raw(4);
  end_in_sum(file.first(head + 4), 4, 0);
  for (std::size_t i = 0; i < parts; ++i) end_in_sum(in.sized(), 4, seed + i);
  for (std::uint64_t next = seed; header.stream;) {
    const std::uint8_t* start = in.rest.data();
    const std::size_t steps = in.varint(kMaxSamples);
    if (steps == 0) return end_in_sum({start, std::to_address(in.raw(12).end())}, 4, seed);
    std::vector<std::size_t> sizes;
    for (const std::size_t count = header.parts(steps).size(); sizes.size() < count;)
      sizes.push_back(in.varint(INT32_MAX));
    end_in_sum({start, std::to_address(in.raw(4).end())}, 4, next);
    for (const std::size_t size : sizes) end_in_sum(in.raw(size + 4), 4, next++);
  }
} catch (const Error&) {
}

}  // namespace thb::test
