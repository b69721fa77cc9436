#include <utility>

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "codec/v1/samples.hpp"
#include "codec/v1/samples_header.hpp"
#include "codec/v1/targets.hpp"

namespace thb::codec::v1 {
namespace {

void check_options(const CompressOptions& options) {
  const auto require = [](bool condition, const char* cause) {
    if (!condition) throw Error(Status::invalid_argument, cause);
  };
  require(options.target >= Target::lossless && options.target <= Target::psnr, "unknown target");
  require(options.value >= 0, "the target must be a number that is not negative");
  require(options.effort >= Effort::fast && options.effort <= Effort::best, "unknown effort");
  require(options.degree >= 0 && options.degree <= 5, "the degree must be from 1 to 5");
}

/// The sample that `nodata` stands for, if the type has one.
std::optional<double> as_sample(std::optional<double> nodata, Dtype dtype) {
  if (!nodata) return {};
  return with_type(dtype, [&](auto type) -> std::optional<double> {
    using Limits = std::numeric_limits<decltype(type)>;
    // A float's largest value, printed to eight digits, is slightly larger than itself.
    const double slack = is_float(dtype) ? 1 + 0x1p-25 : 1;
    if (!(*nodata / slack >= Limits::lowest() && *nodata / slack <= Limits::max()) ||
        std::isinf(*nodata))
      return {};
    const double sample =
        static_cast<decltype(type)>(std::clamp<double>(*nodata, Limits::lowest(), Limits::max()));
    return is_float(dtype) || sample == *nodata ? std::optional(sample) : std::nullopt;
  });
}

bool is_constant(std::span<const Volume> volumes) {
  const char* first = volumes[0].data;
  return with_type(volumes[0].dtype, [&](auto type) {
    return std::ranges::all_of(volumes, [&](const Volume& samples) {
      const std::size_t width = samples.extent[0];
      for (std::size_t start = 0; start < samples.samples(); start += width) {
        const char* row = samples.numbered(start);
        for (std::ptrdiff_t x = 0; x < static_cast<std::ptrdiff_t>(width); ++x) {
          if (std::memcmp(row + x * samples.stride[0], first, sizeof type) != 0) return false;
        }
      }
      return true;
    });
  });
}

/// Appends a frame for each volume, and fills in the errors of `info`.
std::vector<EncodedFrame> encode_frames(std::span<const Volume> volumes,
                                        const CompressOptions& options, Info& info) {
  Stage::Job job(options.progress);
  const Stage stage = Stage(job).part(1 / static_cast<double>(volumes.size()));
  std::vector<Census> censuses(volumes.size());
  parallel_for(volumes.size(), options.threads, [&](std::size_t i) {
    censuses[i] = take_census(volumes[i], as_sample(options.nodata, info.dtype), options.threads);
  });
  Survey finite;
  std::size_t varying = 0;
  for (const Census& census : censuses) {
    finite.add(census.finite);
    if (census.ordinary.least < census.ordinary.greatest) varying += census.ordinary.ordinary;
  }
  // Written so that the range of doubles cannot overflow.
  const auto share_of_range = [&](double share) {
    if (!(finite.least < finite.greatest)) return 0.0;
    const double range = finite.greatest - finite.least;
    return std::isinf(range) ? share * finite.greatest - share * finite.least : share * range;
  };
  if (options.target == Target::rel_error) info.max_error = share_of_range(options.value);

  // Samples that come back exactly leave their share of the error to the others.
  const double share = std::pow(10.0, -options.value / 20) * (1 - 0x1p-20) *
                       std::sqrt(static_cast<double>(finite.ordinary) /
                                 static_cast<double>(std::max<std::size_t>(varying, 1)));
  const double mean_error = info.dtype == Dtype::u8 ? 255 * share : share_of_range(share);

  std::vector<EncodedFrame> frames(volumes.size());
  parallel_for(volumes.size(), options.threads, [&](std::size_t i) {
    frames[i] = options.target == Target::psnr
                    ? encode_near(volumes[i], censuses[i], mean_error, options, stage)
                    : encode_within(volumes[i], censuses[i], info.max_error, options, stage);
  });
  for (const EncodedFrame& frame : frames)
    info.reached_error = std::max(info.reached_error, frame.outcome.worst);
  if (options.target == Target::psnr) {
    // The measured difference of two floats may itself have been rounded down.
    info.max_error = is_float(info.dtype) && info.reached_error > 0
                         ? std::nextafter(info.reached_error, INFINITY)
                         : info.reached_error;
  }
  return frames;
}

}  // namespace

Bytes encode_samples(const View& samples, const CompressOptions& options) {
  check_options(options);
  const auto strides = checked_strides(samples);
  const std::size_t raw_size = sample_count(samples.shape) * size_of(samples.dtype);
  SamplesHeader header{Storage::raw,
                       {.dtype = samples.dtype,
                        .shape = samples.shape,
                        .channels = samples.channels,
                        .target = options.target,
                        .target_value = options.value,
                        .max_error = options.target == Target::max_error ? options.value : 0,
                        .nodata = options.nodata}};
  ByteWriter out;
  if (raw_size > 0) {
    const Arrangement arrangement(samples.shape, samples.channels);
    std::vector<Volume> volumes(
        arrangement.depth(samples.shape),
        arrangement.first_volume(samples.data, samples.dtype, samples.shape, strides));
    for (std::size_t i = 0; i < volumes.size(); ++i) {
      const auto position = arrangement.position(samples.shape, i);
      for (std::size_t k = 0; k < position.size(); ++k)
        volumes[i].data +=
            static_cast<std::ptrdiff_t>(position[k]) * strides[arrangement.stacked[k]];
    }
    if (is_constant(volumes)) {
      header.storage = Storage::constant;
      header.write(out);
      out.raw({static_cast<const std::uint8_t*>(samples.data), size_of(samples.dtype)});
      return std::move(out.bytes);
    }

    auto frames = encode_frames(volumes, options, header.info);
    std::size_t size = 0;
    for (const EncodedFrame& frame : frames) size += frame.bytes.size();
    if (size < raw_size) {
      header.storage = Storage::frames;
      header.write(out);
      out.bytes.reserve(out.bytes.size() + size);
      for (EncodedFrame& frame : frames) out.raw(std::exchange(frame.bytes, {}));
      return std::move(out.bytes);
    }
    header.info.reached_error = 0;
  }
  header.write(out);
  const std::size_t start = out.bytes.size();
  out.bytes.resize(start + raw_size);
  copy_samples(samples, {out.bytes.data() + start, samples.dtype, samples.shape});
  return std::move(out.bytes);
}

}  // namespace thb::codec::v1
