#include "encode/array.hpp"

#include "encode/layer_choice.hpp"
#include "format/decode/layers.hpp"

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
  require(!options.max_error || target == Target::psnr,
          "max_error goes beside a PSNR target; alone, it is the target max_error and its value");
  require(options.max_error.value_or(0) >= 0, "the bound must be a number that is not negative");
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

/// The root mean square error of a PSNR of `decibels`.
double mean_error_for(const DataRange& range, double decibels, Dtype dtype) {
  const double share = std::pow(10.0, -decibels / 20) * (1 - 0x1p-16);
  return dtype == Dtype::u8 ? 255 * share : range.share(share);
}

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
    return mean_error_for(range, decibels, dtype) *
           std::sqrt(count / std::max(static_cast<double>(varying_), 1.0));
  }

  std::size_t varying() const { return varying_; }

 private:
  RangeFinder finder_;
  std::vector<double> fills_;
  std::vector<Survey> constants_;
  std::size_t varying_ = 0;
};

/// The sum of the squared errors of a part, in units of `unit`.
double squared_errors(const Part& part, const Volume& samples, bool channels, double unit,
                      int threads) {
  Array decoded = make_array(samples.dtype, shape_of(part.region), channels);
  View view = decoded.view();
  view.strides = checked_strides(view);
  std::vector<Range> all;
  for (const std::size_t length : view.shape) all.push_back({0, length});
  Allowance allowance(DecompressOptions{}.max_bytes);
  decode_part(part, all, {decoded.data.data(), view.dtype, view.shape, view.strides},
              {{.threads = threads}, allowance});
  const Volume result = part.layout.volume_of(view).value_or(Volume{});
  double sum = 0;
  with_type(samples.dtype, [&]<class T>(T) {
    const auto error = [&](std::size_t c, const Extent& at) {
      const auto a = load_unaligned<T>(samples.at(c, at)), b = load_unaligned<T>(result.at(c, at));
      if constexpr (kIsFloat<T>) {
        return static_cast<double>(a) - static_cast<double>(b);
      } else {
        return static_cast<double>(static_cast<std::uint64_t>(std::max(a, b)) -
                                   static_cast<std::uint64_t>(std::min(a, b)));
      }
    };
    for (std::size_t c = 0; c < samples.channels; ++c) {
      for_each_index(whole(samples.extent), [&](const Extent& at) {
        if (const double share = error(c, at) / unit; !std::isnan(share)) sum += share * share;
      });
    }
  });
  return sum;
}

}  // namespace

class ArrayEncoder::Impl {
 public:
  Impl(Header start, CompressOptions options)
      : header(std::move(start)), options_(std::move(options)), bound_(header.info.max_error) {
    declared_.nodata = NoData::of(header.info.nodata, header.info.dtype);
    for (const double value : options_.keep) keep(value, declared_);
    for (const double fill : header.info.fills) keep(fill, declared_);
  }

  void encode(const ArraySource& source, const ByteSink& sink) {
    const Partition parts = header.parts();
    Stage::Job job(options_.progress);
    Stage stage(job);
    std::optional<Slab> slab;
    if (parts.size() == 1 || header.info.target == Target::psnr || is_relative()) {
      constexpr double kFirstPass = 0.05;
      measure_range(source, slab, stage.part(kFirstPass));
      stage = stage.part(1 - kFirstPass);
    }
    PartWriter writer(header, options_.metadata, sink);
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (!slab || parts.size() > 1) read(source, parts[i], slab);
      writer.write(
          encode_part(*slab, declared_, stage.part(1 / static_cast<double>(parts.size()))));
    }
    if (options_.progress) options_.progress(1);
  }

  std::vector<Bytes> encode_steps(const ArraySource& source, std::size_t tight_parts,
                                  double tight) {
    const Partition parts = header.parts(source.shape[0]);
    std::vector<Bytes> coded;
    std::optional<Slab> slab;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      read(source, parts[i], slab);
      const Declared declared = follow_stream(*slab);
      if (i < tight_parts) bound_ = tight;
      coded.push_back(encode_part(*slab, declared, {}));
    }
    return coded;
  }

  Header header;

 private:
  void keep(double value, Declared& declared) const {
    const std::optional<double> sample = as_sample(value, header.info.dtype);
    if (sample && std::isfinite(*sample)) declared.kept.push_back({*sample, *sample});
  }

  bool is_relative() const {
    return header.info.target == Target::rel_error && options_.channel_errors.empty();
  }

  std::size_t first_channel(const Slab& slab) const {
    return header.info.channels ? slab.region.back().begin : 0;
  }

  void read(const ArraySource& source, std::vector<Range> region, std::optional<Slab>& slab) const {
    slab.emplace(source, std::move(region), header.info.rewritable);
    slab->censuses = take_censuses(slab->samples, declared_.nodata, options_.threads);
  }

  /// Leaves the last slab in `slab`.
  void measure_range(const ArraySource& source, std::optional<Slab>& slab, const Stage& stage) {
    const Partition parts = header.parts();
    Measurements all;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      read(source, parts[i], slab);
      all.add(slab->censuses);
      stage.advance(1 / static_cast<double>(parts.size()));
    }
    Info& info = header.info;
    DataRange range = all.range();
    for (const double fill : info.fills = range.fills) keep(fill, declared_);
    if (source.range) range = {source.range->lo, source.range->hi, range.fills};
    if (is_relative()) bound_ = info.max_error = range.share(info.target_value);
    if (info.target == Target::psnr)
      mean_error_ = all.mean_error(range, info.target_value, info.dtype);
  }

  /// A stream's targets go by the range so far, which the whole can only exceed. A slab may be too
  /// short to show its fills and its shared ends, so those of the slabs before it are kept too.
  Declared follow_stream(const Slab& slab) {
    constexpr std::size_t kMostCarried = 8;
    const Info& info = header.info;
    Declared declared = declared_;
    const auto carry = [&](double value) {
      const bool known = std::ranges::count(declared.kept, value, &NoData::lo) > 0;
      if (!known && declared.kept.size() < declared_.kept.size() + kMostCarried)
        keep(value, declared);
    };
    std::ranges::for_each(info.fills, carry);
    so_far_.resize(info.channels ? info.shape.back() : 1);
    for (std::size_t c = 0; c < slab.censuses.size(); ++c) {
      const Survey& own = slab.censuses[c].ordinary;
      // Only other values could show whether one of these is a fill.
      const bool doubtful =
          own.at_least + own.at_greatest >= own.count &&
          (may_be_fill(own.least, own.count) || may_be_fill(own.greatest, own.count));
      if (doubtful || own.count == 0) continue;
      Survey& all = so_far_[first_channel(slab) + c];
      all.add(own);
      range_so_far_ = {std::min(range_so_far_.lo, own.least),
                       std::max(range_so_far_.hi, own.greatest)};
      if (!has_exact_ends(first_channel(slab) + c) || all.least == all.greatest) continue;
      if (own.least == all.least && is_shared_end(all.at_least, all)) carry(all.least);
      if (own.greatest == all.greatest && is_shared_end(all.at_greatest, all)) carry(all.greatest);
    }
    bound_ = info.target == Target::rel_error && std::isinf(info.max_error)
                 ? range_so_far_.share(info.target_value)
                 : info.max_error;
    mean_error_ = mean_error_for(range_so_far_, info.target_value, info.dtype);
    return declared;
  }

  /// Floats, the columns of a table of integers, and alpha.
  bool has_exact_ends(std::size_t channel) const {
    const Info& info = header.info;
    const Dtype dtype = info.dtype;
    if (is_float(dtype)) return true;
    if (dtype == Dtype::i32 || dtype == Dtype::i64) {
      const std::size_t open = header.stream ? 1 : 0;
      return open + long_axes(std::span(info.shape).subspan(open), info.channels).size() == 1;
    }
    const std::size_t channels = info.channels ? info.shape.back() : 1;
    return (dtype == Dtype::u8 || dtype == Dtype::u16) && (channels == 2 || channels == 4) &&
           channel + 1 == channels;
  }

  Goal goal_of(std::size_t channel, Target target, double value) const {
    const Info& info = header.info;
    if (target == Target::lossless || info.dtype == Dtype::boolean) return {};
    return {target, info.channel_errors.empty() ? value : info.channel_errors[channel],
            has_exact_ends(channel)};
  }

  Bytes encode_part(const Slab& slab, const Declared& declared, const Stage& stage) {
    Info& info = header.info;
    Measurements own;
    own.add(slab.censuses);
    const std::vector<double> fills = own.range().fills;
    const auto attempt = [&](Target target, double value, double share) {
      std::vector<Goal> goals(slab.samples.channels);
      for (std::size_t c = 0; c < goals.size(); ++c)
        goals[c] = goal_of(first_channel(slab) + c, target, value);
      const Coded coded = (info.rewritable ? encode_rounded : encode_volume)(
          slab.samples, slab.censuses, goals, {options_, declared, stage.part(share)});
      return Attempt{write_part(header, coded.worst, slab.fold, fills, coded.layers), coded.worst};
    };
    Attempt best = info.target == Target::psnr ? reach_both(slab, own.varying(), attempt)
                   : info.target == Target::pointwise_error
                       ? attempt(info.target, info.target_value, 1)
                       : attempt(std::min(info.target, Target::max_error), bound_, 1);
    // A stream's list would otherwise grow with its length.
    constexpr std::size_t kMostFills = 64;
    for (const double fill : fills) {
      if (info.fills.size() < kMostFills && std::ranges::count(info.fills, fill) == 0)
        info.fills.push_back(fill);
    }
    info.reached_error = std::max(info.reached_error, best.worst);
    return std::move(best.part);
  }

  struct Attempt {
    Bytes part;
    double worst = 0;
  };

  /// The mean error, within the bound. Where the mean alone lets a sample past the bound, it takes
  /// about the widest bound that meets the mean.
  template <class Encode>
  Attempt reach_both(const Slab& slab, std::size_t varying, const Encode& attempt) const {
    if (bound_ <= mean_error_ || mean_error_ == 0)
      return attempt(Target::max_error, std::min(bound_, mean_error_), 1);
    // Errors that spread evenly reach 1.7 times their mean, and those of a spline alone far more.
    constexpr double kLeastPeak = 2;
    if (bound_ > kLeastPeak * mean_error_) {
      Attempt alone = attempt(Target::psnr, mean_error_, 1);
      if (alone.worst <= bound_) return alone;
    }
    constexpr int kMostTrials = 4;
    constexpr double kNear = 0.96;
    const auto usable = [&](double bound) {
      return is_float(header.info.dtype) ? bound : std::floor(bound);
    };
    std::optional<Attempt> best;
    double passed = 0;
    for (double bound = usable(bound_), trial = 0; trial < kMostTrials && bound > passed; ++trial) {
      Attempt one = attempt(Target::max_error, bound, 0);
      const double squares = squared_errors(Part::read(one.part, header, slab.region), slab.samples,
                                            header.info.channels, mean_error_, options_.threads);
      const double share =
          std::sqrt(squares / static_cast<double>(std::max<std::size_t>(varying, 1)));
      if (share <= 1 && (!best || one.part.size() < best->part.size())) best = std::move(one);
      if (share <= 1) passed = share > kNear ? bound_ : bound;
      bound = usable(std::min(bound_, bound * (1 + kNear) / 2 / share));
    }
    return best ? std::move(*best) : attempt(Target::max_error, mean_error_, 0);
  }

  CompressOptions options_;
  Declared declared_;
  double bound_;  // Absolute, for the next part.
  double mean_error_ = 0;
  std::vector<Survey> so_far_;  // A stream's, by channel.
  DataRange range_so_far_;
};

Header start_header(const ArraySource& source, const CompressOptions& options) {
  check_options(source, options);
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
  info.max_error =
      info.target > Target::max_error ? options.max_error.value_or(INFINITY) : info.target_value;
  if (options.channel_errors.empty()) return header;
  info.max_error = std::ranges::max(options.channel_errors);
  if (info.target == Target::max_error) info.target_value = info.max_error;
  if (std::ranges::min(options.channel_errors) < info.max_error)
    info.channel_errors = options.channel_errors;
  return header;
}

ArrayEncoder::ArrayEncoder(Header header, CompressOptions options)
    : impl_(std::make_unique<Impl>(std::move(header), std::move(options))) {}

ArrayEncoder::~ArrayEncoder() = default;

void ArrayEncoder::encode(const ArraySource& source, const ByteSink& sink) {
  impl_->encode(source, sink);
}

std::vector<Bytes> ArrayEncoder::encode_steps(const ArraySource& source, std::size_t tight_parts,
                                              double tight) {
  return impl_->encode_steps(source, tight_parts, tight);
}

Header& ArrayEncoder::header() {
  return impl_->header;
}

}  // namespace thb::codec
