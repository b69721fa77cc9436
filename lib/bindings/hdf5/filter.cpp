#include "bindings/hdf5/filter.hpp"

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <array>
#include <cstdio>
#include <utility>

#include "bindings/hdf5/dataset.hpp"
#include "bindings/hdf5/parameters.hpp"

namespace thb::hdf5 {
namespace {

thread_local int filter_threads = 1;
thread_local std::array<char, 256> last_failure = {};  // Not a string: memory may be short.

// ---- Creating a dataset ----

void add_fill_value(const Host& host, Id settings, Id type, Dtype dtype, Parameters& p) {
  int defined = 0;
  checked(host.call("H5Pfill_value_defined", settings, &defined));
  if (defined != kUserFill) return;
  Array fill = make_array(p.as_unsigned ? unsigned_type(dtype) : dtype, {1});
  checked(host.call("H5Pget_fill_value", settings, type, static_cast<void*>(fill.data.data())));
  if (p.big_endian) std::ranges::reverse(fill.data);
  for_each_value(fill, [&](std::size_t, double value) {
    if (std::isfinite(value) && !p.missing.lists(value)) p.missing.values.push_back(value);
  });
}

void describe_dataset(const Host& host, Id settings, Id type) {
  const std::vector<FilterUse> stages = pipeline_of(host, settings);
  const auto own = std::ranges::find(stages, kFilterId, &FilterUse::id);
  if (own == stages.end()) return;
  Parameters p = parse_parameters(own->words);
  const std::optional<Dtype> dtype = sample_type(host, type);
  // A copy of a dataset gets its parameters, and its decoded samples. Those would move again if
  // they are not rewritable. In another type they may be packed, and so in other units.
  if (p.dtype && (p.once || p.dtype != dtype)) {
    p = {.effort = p.effort, .channels = p.channels, .missing = p.missing};
  }

  p.dtype = dtype;
  unsigned flags = own->flags;
  if (p.dtype) {
    p.big_endian = host.call("H5Tget_order", type) == kBigEndianOrder;
    auto stage = stages.begin();
    p.checksummed = stage->id == kChecksumFilter;
    if (p.checksummed) ++stage;
    p.shuffled = stage->id == kShuffleFilter;
    if (p.shuffled) ++stage;
    if (stage != own) {
      throw Error(Status::invalid_argument,
                  "it needs the samples as they are, so only Fletcher-32 and then shuffle may come "
                  "before it");
    }
    std::array<std::uint64_t, kMaxAxes> chunk = {};
    const int rank = checked(host.call("H5Pget_chunk", settings, int{kMaxAxes}, chunk.data()));
    p.chunk.assign(chunk.begin(), chunk.begin() + rank);
    add_fill_value(host, settings, type, *p.dtype, p);
  } else if (own + 1 == stages.end()) {
    // HDF5 is walking the pipeline, so only its last filter can leave.
    checked(host.call("H5Premove_filter", settings, kFilterId));
    return;
  } else {
    flags |= kOptionalFlag;
  }
  const std::vector<unsigned> words = to_words(p);
  checked(host.call("H5Pmodify_filter", settings, kFilterId, flags, words.size(), words.data()));
}

int set_local(Id settings, Id type, Id) {
  const Host host(__builtin_return_address(0));
  if (!host.exports("H5Pget_nfilters")) return 0;  // Its writer gives all the parameters.
  try {
    describe_dataset(host, settings, type);
    return 0;
  } catch (const std::exception& error) {
    host.report(error.what());
    return -1;
  }
}

// ---- Chunks ----

// As HDF5's shuffle filter, which leaves the bytes after the last whole sample where they are.
Bytes transposed(ByteSpan bytes, std::size_t rows, std::size_t columns) {
  Bytes result(bytes.begin(), bytes.end());
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column < columns; ++column) {
      result[column * rows + row] = bytes[row * columns + column];
    }
  }
  return result;
}

void swap_byte_order(Bytes& bytes, std::size_t size) {
  for (std::size_t at = 0; at < bytes.size(); at += size)
    std::reverse(&bytes[at], &bytes[at] + size);
}

// Whether HDF5 passes the samples as they lie in memory.
bool is_plain(const Parameters& p) {
  return !p.big_endian && !p.shuffled && !p.checksummed;
}

std::size_t passed_size(const Parameters& p, Dtype dtype) {
  return sample_count(p.chunk) * size_of(dtype) + (p.checksummed ? kChecksumBytes : 0);
}

Bytes encode(const Parameters& p, Dtype dtype, ByteSpan chunk) {
  require_intact(chunk.size() == passed_size(p, dtype), "a chunk has the wrong size");
  const std::size_t size = size_of(dtype);
  Bytes native;
  if (!is_plain(p)) {
    native = p.shuffled ? transposed(chunk, size, chunk.size() / size)
                        : Bytes(chunk.begin(), chunk.end());
    native.resize(sample_count(p.chunk) * size);
    if (p.big_endian) swap_byte_order(native, size);
    chunk = native;
  }
  const Target target = p.bound > 0 ? p.target : Target::lossless;
  return encode_padded_chunk({chunk.data(), dtype, p.chunk, {}, p.channels && p.chunk.size() > 1},
                             p.missing,
                             {.target = target,
                              .value = p.bound,
                              .effort = p.effort,
                              .threads = filter_threads,
                              .tune = p.tune,
                              .rewritable = !p.once && target != Target::lossless});
}

void decode(const Parameters& p, Dtype dtype, ByteSpan stored, std::uint8_t* chunk) {
  if (is_plain(p)) return decode_chunk(stored, {chunk, dtype, p.chunk}, filter_threads);
  const std::size_t size = size_of(dtype);
  Bytes bytes(sample_count(p.chunk) * size);
  decode_chunk(stored, {bytes.data(), dtype, p.chunk}, filter_threads);
  if (p.big_endian) swap_byte_order(bytes, size);
  if (p.checksummed) append_checksum(bytes);
  if (p.shuffled) bytes = transposed(bytes, bytes.size() / size, size);
  std::ranges::copy(bytes, chunk);
}

// Returns the size of the new `buffer`, or 0 to leave the chunk unfiltered.
std::size_t run_filter(const Host& host, unsigned flags, const Parameters& p, std::size_t size,
                       void*& buffer) {
  // HDF5 also skips set_local for strings and other types of variable length.
  if (!p.dtype) return 0;
  const Dtype dtype = p.as_unsigned ? unsigned_type(*p.dtype) : *p.dtype;
  const ByteSpan input(static_cast<const std::uint8_t*>(buffer), size);
  const bool decoding = (flags & kReverseFlag) != 0;
  const Bytes encoded = decoding ? Bytes() : encode(p, dtype, input);
  const std::size_t new_size = decoding ? passed_size(p, dtype) : encoded.size();

  const auto release = [&](void* memory) { host.release(memory); };
  std::unique_ptr<void, decltype(release)> output(host.allocate(new_size), release);
  if (!output) throw std::bad_alloc();
  auto* bytes = static_cast<std::uint8_t*>(output.get());
  if (decoding) decode(p, dtype, input, bytes);
  std::ranges::copy(encoded, bytes);
  release(buffer);
  buffer = output.release();
  return new_size;
}

std::size_t filter(unsigned flags, std::size_t count, const unsigned* words, std::size_t size,
                   std::size_t* capacity, void** buffer) {
  const Host host(__builtin_return_address(0));
  try {
    const std::size_t new_size =
        run_filter(host, flags, parse_parameters({words, count}), size, *buffer);
    if (new_size > 0) *capacity = new_size;
    return new_size;
  } catch (const std::exception& error) {
    std::snprintf(last_failure.data(), last_failure.size(), "thb filter: %s", error.what());
    host.report(error.what());
    return 0;
  }
}

}  // namespace

const FilterClass& filter_class() {
  static constexpr FilterClass kClass = {.version = 1,
                                         .id = kFilterId,
                                         .can_encode = 1,
                                         .can_decode = 1,
                                         .name = "thb",
                                         .can_apply = nullptr,
                                         .set_local = set_local,
                                         .filter = filter};
  return kClass;
}

std::string take_filter_failure() {
  return std::exchange(last_failure, {}).data();
}

void set_filter_threads(int threads) {
  filter_threads = threads;
}

}  // namespace thb::hdf5
