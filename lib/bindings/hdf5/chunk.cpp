#include "bindings/hdf5/chunk.hpp"

#include <thb/bytes.hpp>
#include <thb/file.hpp>
#include <thb/samples.hpp>

namespace thb::hdf5 {
namespace {

// Starts a chunk that has exceptions. No .thb file starts with it.
constexpr std::uint8_t kWithExceptions = 0;

// Samples that a decoder puts in place of what the chunk's first file gives.
struct Exceptions {
  Array where;  // 1 at each of them.
  Array values;
};

// The codec names its no-data value by a double, which stands for many wide integers at once.
bool is_nodata_of(Dtype dtype, double value) {
  constexpr double kLastExact = 0x1p53;
  if (dtype == Dtype::u64 || dtype == Dtype::i64) return std::abs(value) < kLastExact;
  return std::isfinite(value);
}

EncodedChunk encode_plainly(const Array& samples, const CompressOptions& options) {
  EncodedChunk chunk{compress(samples.view(), options)};
  if (options.target == Target::lossless) return chunk;
  const Info described = info(chunk.bytes);
  chunk.max_error = described.max_error;
  chunk.reached_error = described.reached_error;
  return chunk;
}

struct Survey {
  Interval range = {HUGE_VAL, -HUGE_VAL};  // Of the samples that are not missing.
  std::optional<double> hole = {};         // One missing value, a listed one if there is any,
  std::size_t hole_index = 0;              // and a sample that has it.
  bool other_missing = false;
};

Survey survey(const Array& samples, const Missing& missing) {
  Survey found;
  bool listed = false;
  for_each_value(samples, [&](std::size_t index, double value) {
    if (!std::isfinite(value) || value == found.hole) return;
    if (!missing(value)) {
      found.range = {std::min(found.range.lo, value), std::max(found.range.hi, value)};
      return;
    }
    const bool usable = is_nodata_of(samples.dtype, value);
    found.other_missing |= found.hole || !usable;
    if (usable && (!found.hole || (!listed && missing.lists(value)))) {
      found.hole = value;
      found.hole_index = index;
      listed = missing.lists(value);
    }
  });
  return found;
}

// Whether a sample that moves by `error` could become missing. The codec keeps it off the hole.
bool within_reach(const Survey& found, const Missing& missing, double error) {
  const Interval reach = {found.range.lo - error, found.range.hi + error};
  const auto in_reach = [&](double edge) { return edge >= reach.lo && edge <= reach.hi; };
  return reach.lo < missing.valid.lo || reach.hi > missing.valid.hi ||
         std::ranges::any_of(
             missing.fences,
             [&](Interval fence) { return in_reach(fence.lo) || in_reach(fence.hi); }) ||
         std::ranges::any_of(missing.values,
                             [&](double value) { return value != found.hole && in_reach(value); });
}

Array with_one_hole(const Array& samples, const Missing& missing, std::size_t hole_index) {
  const std::size_t size = size_of(samples.dtype);
  Array merged = samples;
  for_each_value(samples, [&](std::size_t index, double value) {
    if (!std::isfinite(value) || !missing(value)) return;
    std::memcpy(&merged.data[index * size], &samples.data[hole_index * size], size);
  });
  return merged;
}

Exceptions find_exceptions(const Array& samples, const Array& decoded, const Missing& missing) {
  const std::size_t size = size_of(samples.dtype);
  Exceptions found{make_array(Dtype::u8, samples.shape), {samples.dtype}};
  const auto side_of = [&](double value) {
    unsigned side = missing(value) ? 1 : 0;
    for (std::size_t i = 0; i < missing.fences.size(); ++i) {
      if (value >= missing.fences[i].lo && value <= missing.fences[i].hi) side |= 2U << i;
    }
    return static_cast<std::uint8_t>(side);
  };
  for_each_value(
      decoded, [&](std::size_t index, double value) { found.where.data[index] = side_of(value); });
  for_each_value(samples, [&](std::size_t index, double value) {
    std::uint8_t& marked = found.where.data[index];
    marked = marked != side_of(value) || missing(value) ? 1 : 0;
    if (marked == 0) return;
    const std::uint8_t* sample = &samples.data[index * size];
    marked = std::memcmp(sample, &decoded.data[index * size], size) != 0 ? 1 : 0;
    if (marked != 0) found.values.data.insert(found.values.data.end(), sample, sample + size);
  });
  found.values.shape = {found.values.data.size() / size};
  return found;
}

void apply_exceptions(const Exceptions& exceptions, Array& samples) {
  const std::size_t size = size_of(samples.dtype);
  require_intact(exceptions.where.dtype == Dtype::u8 && exceptions.where.shape == samples.shape &&
                     size_of(exceptions.values.dtype) == size,
                 "a chunk's exceptions do not fit its samples");
  ByteReader values{exceptions.values.data};
  for (std::size_t i = 0; i < exceptions.where.data.size(); ++i) {
    if (exceptions.where.data[i] == 0) continue;
    std::memcpy(&samples.data[i * size], values.raw(size).data(), size);
  }
  require_intact(values.rest.empty(), "a chunk has too many exceptions");
}

// The smallest corner of the chunk outside which every sample equals the last one.
std::vector<std::size_t> unpadded_shape(const View& chunk) {
  const std::size_t size = size_of(chunk.dtype);
  const std::size_t width = chunk.shape.back();
  const std::size_t rows = sample_count(chunk.shape) / width;
  const auto* data = static_cast<const std::uint8_t*>(chunk.data);
  const std::uint8_t* padding = data + (rows * width - 1) * size;
  std::vector<std::size_t> shape(chunk.shape.size(), 1);
  for (std::size_t row = 0; row < rows; ++row) {
    const std::uint8_t* start = data + row * width * size;
    std::size_t used = width;
    while (used > 0 && std::memcmp(start + (used - 1) * size, padding, size) == 0) --used;
    if (used == 0) continue;
    shape.back() = std::max(shape.back(), used);
    for (std::size_t axis = shape.size() - 1, rest = row; axis-- > 0; rest /= chunk.shape[axis]) {
      shape[axis] = std::max(shape[axis], rest % chunk.shape[axis] + 1);
    }
  }
  // The last sample equals itself, so one more is no sign of padding.
  if (shape.size() == 1 && shape[0] + 1 == width) shape[0] = width;
  return shape;
}

}  // namespace

EncodedChunk encode_chunk(const Array& samples, const Missing& missing, CompressOptions options) {
  options.nodata.reset();
  if (missing.values.empty() && !missing.has_range() && missing.fences.empty())
    return encode_plainly(samples, options);
  const Survey found = survey(samples, missing);
  options.nodata = found.hole;
  if (options.target == Target::lossless) return encode_plainly(samples, options);

  EncodedChunk chunk =
      found.hole && found.other_missing
          ? encode_plainly(with_one_hole(samples, missing, found.hole_index), options)
          : encode_plainly(samples, options);
  // Some targets have no one absolute bound.
  const double error = std::max(chunk.max_error, chunk.reached_error);
  if (!found.other_missing && !within_reach(found, missing, error)) return chunk;
  const Exceptions exceptions =
      find_exceptions(samples, decompress(chunk.bytes, {.threads = options.threads}), missing);
  if (exceptions.values.data.empty()) return chunk;
  const CompressOptions exact{.effort = options.effort, .threads = options.threads};
  ByteWriter out;
  out.fixed(kWithExceptions);
  out.sized(chunk.bytes);
  out.sized(compress(exceptions.where.view(), exact));
  out.raw(compress(exceptions.values.view(), exact));
  chunk.bytes = std::move(out.bytes);
  return chunk;
}

Bytes encode_padded_chunk(const View& chunk, const Missing& missing, CompressOptions options) {
  const std::size_t size = size_of(chunk.dtype);
  View corner = chunk;
  corner.strides = checked_strides(chunk);
  corner.shape = unpadded_shape(chunk);
  Array samples = make_array(chunk.dtype, corner.shape, chunk.channels);
  copy_samples(corner, samples.mutable_view());
  if (corner.shape != chunk.shape) {
    const auto* data = static_cast<const std::uint8_t*>(chunk.data);
    options.metadata = {data + (sample_count(chunk.shape) - 1) * size, size};
  }
  return encode_chunk(samples, missing, std::move(options)).bytes;
}

void decode_chunk(ByteSpan stored, const MutableView& chunk, int threads) {
  const std::size_t size = size_of(chunk.dtype);
  const std::size_t chunk_bytes = sample_count(chunk.shape) * size;
  // A chunk cannot rightly decode to more than its own size, and the codec needs room to work.
  constexpr std::uint64_t kWorkingRoom = std::uint64_t{1} << 28;
  constexpr std::uint64_t kRoomPerByte = 64;
  const DecompressOptions options{.threads = threads,
                                  .max_bytes = kWorkingRoom + kRoomPerByte * chunk_bytes};
  ByteReader in{stored};
  const bool excepted = !stored.empty() && stored[0] == kWithExceptions;
  if (excepted) in.raw(1);
  const ByteSpan file = excepted ? in.sized() : stored;

  Array samples = decompress(file, options);
  require_intact(size_of(samples.dtype) == size && samples.shape.size() == chunk.shape.size() &&
                     std::ranges::equal(samples.shape, chunk.shape, std::less_equal()),
                 "a chunk does not fit its dataset");
  if (excepted) {
    Array where = decompress(in.sized(), options);
    apply_exceptions({std::move(where), decompress(in.rest, options)}, samples);
  }

  auto* data = static_cast<std::uint8_t*>(chunk.data);
  if (samples.shape != chunk.shape) {
    const ByteSpan padding = Reader(file).metadata();
    require_intact(padding.size() == size, "a short chunk has no padding");
    for (std::size_t at = 0; at < chunk_bytes; at += size) {
      std::memcpy(data + at, padding.data(), size);
    }
  }
  const View whole{data, chunk.dtype, chunk.shape};
  copy_samples(samples.view(),
               {data, samples.dtype, samples.shape, checked_strides(whole), samples.channels});
}

}  // namespace thb::hdf5
