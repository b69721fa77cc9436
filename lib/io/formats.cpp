#include "io/formats.hpp"

#include <algorithm>
#include <cstdio>
#include <cstring>

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

namespace thb::io {
namespace {

constexpr std::size_t kMostListed = 12;

ByteSpan field_at(ByteSpan file, std::size_t offset, std::size_t size) {
  ByteReader in{file};
  in.raw(offset);
  return in.raw(size);
}

}  // namespace

void LeftOut::add(const std::string& what) {
  if (items_.size() <= kMostListed && std::ranges::count(items_, what) == 0) items_.push_back(what);
}

void LeftOut::note_in(Dataset& dataset) const {
  if (items_.empty()) return;
  std::string note = "not kept: " + items_[0];
  for (std::size_t i = 1; i < items_.size(); ++i) {
    note += i < kMostListed ? ", " + items_[i] : " and more";
  }
  dataset.notes.push_back(note);
}

std::uint64_t little_endian(ByteSpan file, std::size_t offset, std::size_t size) {
  std::uint64_t value = 0;
  std::memcpy(&value, field_at(file, offset, size).data(), size);
  return value;
}

std::uint64_t big_endian(ByteSpan file, std::size_t offset, std::size_t size) {
  std::uint64_t value = 0;
  for (const std::uint8_t byte : field_at(file, offset, size)) value = value << 8 | byte;
  return value;
}

void put_field(std::span<std::uint8_t> field, std::uint64_t value, bool high_byte_first) {
  std::memcpy(field.data(), &value, field.size());
  if (high_byte_first) std::ranges::reverse(field);
}

void swap_bytes(std::span<std::uint8_t> samples, std::size_t sample_size) {
  for (std::size_t i = 0; i + sample_size <= samples.size(); i += sample_size) {
    std::reverse(samples.data() + i, samples.data() + i + sample_size);
  }
}

std::size_t checked_size(Dtype dtype, std::span<const std::size_t> shape,
                         const ReadOptions& options) {
  const std::size_t size = sample_count(shape) * size_of(dtype);
  if (size > options.max_bytes) {
    throw Error(Status::limit_exceeded, "an array of " + describe(dtype, shape) + " takes " +
                                            std::to_string(size) + " bytes; the limit is " +
                                            std::to_string(options.max_bytes));
  }
  return size;
}

void require_stored(std::uint64_t needed, std::uint64_t stored) {
  if (needed <= stored) return;
  refuse("the file is cut short or its header is wrong: the samples need at least " +
         std::to_string(needed) + " bytes, and it has " + std::to_string(stored));
}

std::string describe(Dtype dtype, std::span<const std::size_t> shape) {
  std::string text(name_of(dtype));
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    text += axis == 0 ? ' ' : 'x';
    text += std::to_string(shape[axis]);
  }
  return shape.empty() ? text + " scalar" : text;
}

std::string Quoted::operator()(std::string_view text) const {
  constexpr std::size_t kLongest = 40;
  std::string shown(1, '\'');
  for (const char c : text.substr(0, kLongest)) {
    shown += static_cast<unsigned char>(c) < ' ' || c == 0x7f ? '?' : c;
  }
  return shown + (text.size() > kLongest ? "...'" : "'");
}

void refuse_output(const Array& array, const std::string& holds) {
  refuse(holds + ", so it cannot hold this array of " + describe(array.dtype, array.shape) +
         "; .npy can");
}

std::size_t MemoryFile::read(void* target, std::size_t size) noexcept {
  const ByteSpan all = contents();
  if (position >= all.size() || size == 0) return 0;
  size = std::min<std::size_t>(size, all.size() - position);
  std::memcpy(target, all.data() + position, size);
  position += size;
  return size;
}

std::size_t MemoryFile::write(const void* source, std::size_t size) noexcept {
  if (size == 0) return 0;
  try {
    output.resize(std::max<std::size_t>(output.size(), position + size));
  } catch (const std::exception&) {
    return 0;
  }
  std::memcpy(output.data() + position, source, size);
  position += size;
  return size;
}

std::uint64_t MemoryFile::seek(std::int64_t offset, int whence) noexcept {
  const std::uint64_t origin = whence == SEEK_CUR   ? position
                               : whence == SEEK_END ? contents().size()
                                                    : 0;
  return position = origin + static_cast<std::uint64_t>(offset);
}

}  // namespace thb::io
