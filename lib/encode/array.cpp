// Writes a compressed file part by part, from an array that need not be in memory.
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include "base/arithmetic.hpp"
#include "encode/layer_choice.hpp"
#include "format/container.hpp"

namespace thb::codec {
namespace {

void check_options(const ArraySource& source, const CompressOptions& options) {
  const auto require = [](bool condition, const char* cause) {
    if (!condition) throw Error(Status::invalid_argument, cause);
  };
  const Target target = options.target;
  require(target >= Target::lossless && target <= Target::pointwise_error, "unknown target");
  require(options.value >= 0, "the target must be a number that is not negative");
  require(target != Target::lossless || options.value == 0,
          "a value was given, but the target is lossless; set the target too");
  require(options.effort >= Effort::fast && options.effort <= Effort::best, "unknown effort");
  require(options.tune == Tune::balanced || options.tune == Tune::size, "unknown tuning");
  require(options.degree >= 0 && options.degree <= 5, "the degree must be from 1 to 5");
  require(!source.channels || !source.shape.empty(),
          "an array without axes cannot have a channel axis");
  require(!options.rewritable || (target != Target::rel_error && target != Target::psnr),
          "a rewritable file needs an absolute or a pointwise bound, as others change with the "
          "samples");
  if (options.channel_errors.empty()) return;
  require(target == Target::max_error || target == Target::rel_error,
          "bounds by channel need an absolute or a relative target");
  require(options.channel_errors.size() == (source.channels ? source.shape.back() : 1),
          "there must be one bound for each channel");
  require(std::ranges::all_of(options.channel_errors, [](double bound) { return bound >= 0; }),
          "each channel's bound must be a number that is not negative");
}

/// Fewer samples where each takes more memory: as a double, or as a copy.
int default_part_bits(Dtype dtype, const CompressOptions& options) {
  const bool exact_floats = options.target == Target::lossless && size_of(dtype) >= 4;
  return Header::kMostPartBits - (size_of(dtype) == 8 ? 1 : 0) -
         (exact_floats || options.rewritable ? 1 : 0);
}

/// Of a stack of volumes, the axis along which samples change least becomes the volume's third.
std::size_t choose_fold(const View& slab) {
  constexpr std::size_t kDraws = 256;
  const std::vector<int> axes = long_axes(slab.shape, slab.channels);
  if (axes.size() <= 3) return 0;
  const std::size_t size = size_of(slab.dtype);
  std::vector<double> bits(axes.size() - 2);
  for (std::size_t i = 0; i < kDraws; ++i) {
    const auto* at = static_cast<const char*>(slab.data);
    for (const int axis : axes) {
      at += slab.strides[axis] *
            static_cast<std::ptrdiff_t>(scattered_below(slab.shape[axis] - 1, i * kMaxAxes + axis));
    }
    for (std::size_t a = 0; a < bits.size(); ++a) {
      const std::int64_t change =
          bit_distance(load_bits(at + slab.strides[axes[a]], size), load_bits(at, size), size);
      bits[a] += static_cast<double>(std::bit_width(zigzag(change)));
    }
  }
  return 1 + (std::ranges::min_element(bits) - bits.begin());
}

/// One part's samples as a volume.
struct Slab {
  std::vector<Range> region;
  std::size_t fold = 0;
  Volume samples;
  Buffer<char> copy;
  std::vector<Census> censuses;

  Slab(const ArraySource& source, std::vector<Range> box, bool own_copy) : region(std::move(box)) {
    View view = source.read(region);
    view.channels = source.channels;
    if (view.dtype != source.dtype || view.shape != shape_of(region))
      throw Error(Status::invalid_argument, "a slab does not have the type and shape asked for");
    view.strides = checked_strides(view);
    fold = choose_fold(view);
    const Layout layout(view.shape, view.channels, fold);
    if (const auto in_place = own_copy ? std::nullopt : layout.volume_of(view)) {
      samples = *in_place;
      return;
    }
    copy = Buffer<char>({sample_count(view.shape) * size_of(view.dtype), 1, 1});
    copy_samples(view, {copy.data, view.dtype, view.shape});
    View packed{copy.data, view.dtype, view.shape, {}, view.channels};
    packed.strides = checked_strides(packed);
    samples = layout.volume_of(packed).value_or(Volume{});
  }
};

/// What the targets that depend on the samples need to know of a whole array.
class Measurements {
 public:
  void add(std::span<const Census> censuses) {
    for (const Census& census : censuses) {
      const Survey& own = census.measured;
      fills_.insert(fills_.end(), census.fills.begin(), census.fills.end());
      finder_.add_value(own.least, own.at_least);
      if (own.least < own.greatest) {
        finder_.add_value(own.greatest, own.at_greatest);
        varying_ += own.count;
      } else if (own.count > 0) {
        constants_.push_back(own);
      }
    }
  }

  /// A part may hold nothing but a fill, which only the other parts show to be one.
  DataRange range() const {
    DataRange found = finder_.finish();
    found.fills.insert(found.fills.end(), fills_.begin(), fills_.end());
    std::ranges::sort(found.fills);
    found.fills.erase(std::unique(found.fills.begin(), found.fills.end()), found.fills.end());
    return found;
  }

  /// The root mean square error that `decibels` allows the samples that vary.
  double mean_error(const DataRange& range, double decibels, Dtype dtype) const {
    auto count = static_cast<double>(varying_);
    for (const Survey& one : constants_)
      count += std::ranges::count(range.fills, one.least) == 0 ? static_cast<double>(one.count) : 0;
    const double share = std::pow(10.0, -decibels / 20) * (1 - 0x1p-16) *
                         std::sqrt(count / std::max(static_cast<double>(varying_), 1.0));
    return dtype == Dtype::u8 ? 255 * share : range.share(share);
  }

 private:
  RangeFinder finder_;
  std::vector<double> fills_;
  std::vector<Survey> constants_;
  std::size_t varying_ = 0;
};

Header start_header(const ArraySource& source, const CompressOptions& options) {
  Header header{
      .info = {.format_version = kFormatVersion,
               .dtype = source.dtype,
               .shape = source.shape,
               .channels = source.channels,
               .target = options.target,
               .target_value = options.target == Target::lossless ? 0 : options.value,
               .nodata = options.nodata,
               .rewritable = options.rewritable},
      .part_bits = std::clamp(source.part_bits.value_or(default_part_bits(source.dtype, options)),
                              0, Header::kMostPartBits),
      .degree = options.degree};
  Info& info = header.info;
  info.max_error = info.target >= Target::psnr ? INFINITY : info.target_value;
  if (options.channel_errors.empty()) return header;
  info.max_error = std::ranges::max(options.channel_errors);
  if (info.target == Target::max_error) info.target_value = info.max_error;
  if (std::ranges::min(options.channel_errors) < info.max_error)
    info.channel_errors = options.channel_errors;
  return header;
}

class ArrayEncoder {
 public:
  ArrayEncoder(const ArraySource& source, const CompressOptions& options)
      : source_(source),
        options_(options),
        header_(start_header(source, options)),
        parts_(header_.parts()) {
    declared_.nodata = NoData::of(options.nodata, source.dtype);
    for (const double value : options.keep) keep(value);
  }

  Info encode(const ByteSink& sink) {
    Stage::Job job(options_.progress);
    Stage stage(job);
    std::optional<Slab> slab;
    if (parts_.size() == 1 || options_.target == Target::psnr || is_relative()) {
      constexpr double kFirstPass = 0.05;
      measure_range(slab, stage.part(kFirstPass));
      stage = stage.part(1 - kFirstPass);
    }
    PartWriter writer(header_, options_.metadata, sink);
    Info& info = header_.info;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      if (!slab || parts_.size() > 1) slab.emplace(source_, parts_[i], options_.rewritable);
      if (slab->censuses.empty())
        slab->censuses = take_censuses(slab->samples, declared_.nodata, options_.threads);
      Measurements own;
      own.add(slab->censuses);
      const std::vector<double> fills = own.range().fills;
      for (const double fill : fills) {
        if (std::ranges::count(info.fills, fill) == 0) info.fills.push_back(fill);
      }
      const Coded coded = encode_slab(*slab, stage.part(1 / static_cast<double>(parts_.size())));
      writer.write(write_part(header_, coded.worst, slab->fold, fills, coded.layers));
      info.reached_error = std::max(info.reached_error, coded.worst);
    }
    if (options_.progress) options_.progress(1);
    return info;
  }

 private:
  void keep(double value) {
    const std::optional<double> sample = as_sample(value, source_.dtype);
    if (sample && std::isfinite(*sample)) declared_.kept.push_back({*sample, *sample});
  }

  bool is_relative() const {
    return options_.target == Target::rel_error && options_.channel_errors.empty();
  }

  /// Leaves the last slab in `slab`.
  void measure_range(std::optional<Slab>& slab, const Stage& stage) {
    Measurements all;
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      slab.emplace(source_, parts_[i], options_.rewritable);
      all.add(slab->censuses = take_censuses(slab->samples, declared_.nodata, options_.threads));
      stage.advance(1 / static_cast<double>(parts_.size()));
    }
    Info& info = header_.info;
    DataRange range = all.range();
    for (const double fill : info.fills = range.fills) keep(fill);
    if (source_.range) range = {source_.range->lo, source_.range->hi, range.fills};
    if (is_relative()) info.max_error = range.share(options_.value);
    if (info.target == Target::psnr)
      mean_error_ = all.mean_error(range, options_.value, source_.dtype);
  }

  /// Floats, the columns of a table of integers, and alpha.
  bool has_exact_ends(std::size_t channel) const {
    const Dtype dtype = source_.dtype;
    if (is_float(dtype)) return true;
    if (dtype == Dtype::i32 || dtype == Dtype::i64)
      return long_axes(source_.shape, source_.channels).size() == 1;
    const std::size_t channels = source_.channels ? source_.shape.back() : 1;
    return (dtype == Dtype::u8 || dtype == Dtype::u16) && (channels == 2 || channels == 4) &&
           channel + 1 == channels;
  }

  Goal goal_of(std::size_t channel) const {
    const Info& info = header_.info;
    if (info.target == Target::lossless || info.dtype == Dtype::boolean) return {};
    const double bound =
        info.channel_errors.empty() ? info.max_error : info.channel_errors[channel];
    return {info.target == Target::rel_error ? Target::max_error : info.target,
            info.target == Target::psnr              ? mean_error_
            : info.target == Target::pointwise_error ? info.target_value
                                                     : bound,
            has_exact_ends(channel)};
  }

  Coded encode_slab(const Slab& slab, const Stage& stage) const {
    std::vector<Goal> goals(slab.samples.channels);
    for (std::size_t c = 0; c < goals.size(); ++c)
      goals[c] = goal_of(c + (source_.channels ? slab.region.back().begin : 0));
    return (options_.rewritable ? encode_rounded : encode_volume)(
        slab.samples, slab.censuses, goals, {options_, declared_, stage});
  }

  const ArraySource& source_;
  const CompressOptions& options_;
  Header header_;
  Partition parts_;
  Declared declared_;
  double mean_error_ = 0;
};

}  // namespace

}  // namespace thb::codec

namespace thb {

ArraySource source_of(const View& samples) {
  View all = samples;
  all.strides = checked_strides(samples);
  return {all.dtype, all.shape, all.channels,
          [all](std::span<const Range> region) { return cut(all, region); }};
}

Info compress(const ArraySource& source, const CompressOptions& options, const ByteSink& sink) {
  codec::check_options(source, options);
  const StandardArithmetic arithmetic;
  return codec::ArrayEncoder(source, options).encode(sink);
}

Bytes compress(const View& samples, const CompressOptions& options) {
  Bytes file;
  compress(source_of(samples), options, [&](ByteSpan bytes) {
    // With room for a checksum, a single part is copied only once.
    if (file.size() < bytes.size()) file.reserve(file.size() + bytes.size() + 8);
    file.insert(file.end(), bytes.begin(), bytes.end());
  });
  return file;
}

}  // namespace thb
