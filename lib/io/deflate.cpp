// zlib streams and gzip files.
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>

#include <thb/bytes.hpp>

#include "io/formats.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kZlibStep = 1 << 16;
constexpr int kGzipWindow = 16 + MAX_WBITS;

Bytes inflate_up_to(ByteSpan stream, int window, std::uint64_t enough, const char* damage) {
  z_stream state = {};
  if (inflateInit2(&state, window) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> guard(&state, inflateEnd);
  Bytes bytes;
  while (bytes.size() <= enough) {
    bytes.resize(bytes.size() + kZlibStep);
    state.next_in = stream.data();
    state.avail_in = std::min(stream.size(), kZlibStep);
    state.next_out = &bytes[bytes.size() - kZlibStep];
    state.avail_out = kZlibStep;
    const int result = inflate(&state, Z_NO_FLUSH);
    require_intact(result == Z_OK || result == Z_STREAM_END, damage);
    bytes.resize(bytes.size() - state.avail_out);
    stream = stream.subspan(state.next_in - stream.data());
    if (result == Z_OK) continue;
    // A gzip file may have several members, as from bgzip.
    if (window != kGzipWindow || !has_magic(stream, "\x1f\x8b")) break;
    inflateReset(&state);
  }
  return bytes;
}

}  // namespace

Bytes deflate_bytes(ByteSpan bytes) {
  uLongf size = compressBound(bytes.size());
  Bytes stream(size);
  const int level = bytes.size() < (1 << 16) ? Z_BEST_COMPRESSION : Z_DEFAULT_COMPRESSION;
  if (compress2(stream.data(), &size, bytes.data(), bytes.size(), level) != Z_OK) {
    throw std::bad_alloc();
  }
  stream.resize(size);
  return stream;
}

Bytes inflate_bytes(ByteSpan stream, std::uint64_t max_bytes) {
  Bytes bytes = inflate_up_to(stream, MAX_WBITS, max_bytes, "its metadata does not inflate");
  if (bytes.size() > max_bytes) {
    throw Error(Status::limit_exceeded,
                "the metadata is larger than the limit of " + std::to_string(max_bytes) + " bytes");
  }
  return bytes;
}

Bytes gunzip(ByteSpan file, std::uint64_t enough) {
  return inflate_up_to(file, kGzipWindow, enough, "its gzip stream is cut short or corrupt");
}

void write_gzip(const std::function<void(const Sink&)>& produce, const Sink& sink) {
  constexpr int kMemoryLevel = 8;
  z_stream state = {};
  if (deflateInit2(&state, Z_BEST_SPEED, Z_DEFLATED, kGzipWindow, kMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    throw std::bad_alloc();
  }
  const std::unique_ptr<z_stream, decltype(&deflateEnd)> guard(&state, deflateEnd);
  Bytes piece(kZlibStep);
  const auto pass_on = [&](ByteSpan bytes, int flush) {
    state.next_in = bytes.data();
    state.avail_in = bytes.size();
    do {
      state.next_out = piece.data();
      state.avail_out = piece.size();
      deflate(&state, flush);
      sink(ByteSpan(piece).first(piece.size() - state.avail_out));
    } while (state.avail_out == 0);
  };
  produce([&](ByteSpan bytes) {
    for (std::size_t at = 0; at < bytes.size(); at += kZlibStep) {
      pass_on(bytes.subspan(at, std::min(kZlibStep, bytes.size() - at)), Z_NO_FLUSH);
    }
  });
  pass_on({}, Z_FINISH);
}

}  // namespace thb::io
