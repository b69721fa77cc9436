#include "api/size_search.hpp"

#include <thb/nodata.hpp>

#include <cfloat>

#include "api/size_model.hpp"
#include "encode/array.hpp"

namespace thb {
namespace {

constexpr double kLeastShare = 0.95;
constexpr double kAimedShare = 0.978;
/// The true bits change at most this many times as fast as the model's, unless they jump.
constexpr double kSteepest = 3;

/// The scale on which bits fall about evenly with the logarithm of the bound: by steps where there
/// are many, and by factors where there are few.
double straightened(double bits) {
  const double some = std::max(bits, 1e-12);
  return some + std::log(-std::expm1(-some));
}

double bits_at(double straight) {
  return std::max(straight, 0.0) + std::log1p(std::exp(-std::abs(straight)));
}

std::uint64_t budget_of(const ArraySource& source, const CompressOptions& options) {
  const auto require = [](bool condition, const char* cause) {
    if (!condition) throw Error(Status::invalid_argument, cause);
  };
  require(options.target == Target::lossless && (options.file_size == 0 || options.ratio == 0),
          "a size or a ratio takes the place of any other target");
  require(options.ratio >= 0 && std::isfinite(options.ratio),
          "the ratio must be a positive number");
  require(!options.rewritable, "a rewritable file needs a bound, and not a size");
  if (options.file_size > 0) return options.file_size;
  const auto raw = static_cast<double>(sample_count(source.shape) * size_of(source.dtype));
  return static_cast<std::uint64_t>(std::min(raw / options.ratio, 0x1p62));
}

/// The encoder is a black box, whose sizes correct those of a model.
class SizeSearch {
 public:
  SizeSearch(const ArraySource& source, const CompressOptions& options)
      : source_(source),
        options_(options),
        budget_(budget_of(source, options)),
        parts_(codec::start_header(source, options).parts()),
        model_(source, parts_, options.nodata) {}

  Info run(const ByteSink& sink) {
    constexpr std::size_t kMostTrials = 16;
    bool mixed = false;
    while (!done() && !jumps() && trials_.size() < kMostTrials) {
      if (const auto gap = mixed ? std::nullopt : foreseen_gap()) {
        mixed = true;
        mix(gap->first, gap->second, 3);
        continue;
      }
      const std::optional<double> bound = next_bound();
      if (!bound) break;
      encode(*bound);
    }
    if (file_.empty()) encode(widest());
    if (file_.empty()) {
      const double least = std::ranges::min(trials_, {}, &Trial::size).size;
      throw Error(Status::target_not_met,
                  "no bound gives a file of " + std::to_string(budget_) +
                      " bytes; the smallest has " +
                      std::to_string(static_cast<std::uint64_t>(least)) +
                      (options_.metadata.size() > 64
                           ? ", with " + std::to_string(options_.metadata.size()) + " of metadata"
                           : ""));
    }
    // A piece may fall on the other side of the jump than the whole, so this keeps well away.
    if (!done() && too_large_ && fits_)
      mix(guess(rounded(too_large_->bound / 2), through(*too_large_, *too_large_)), *fits_, 6);
    sink(file_);
    if (options_.progress) options_.progress(1);
    return info_;
  }

 private:
  struct Trial {
    double bound = 0;
    double size = 0;
  };

  double share_of(double size) const { return size / static_cast<double>(budget_); }

  /// A file whose samples all came back is lossless, if that fits too.
  bool done() const {
    if (file_.empty()) return false;
    if (info_.target == Target::lossless) return true;
    return share_of(static_cast<double>(file_.size())) >= kLeastShare && !all_but_exact();
  }

  bool all_but_exact() const { return fits_ && !too_large_ && info_.reached_error == 0; }

  // The model's bits and the true ones, both straightened, lie near a line of slope 1.
  double x_of(double bound) const { return straightened(model_.bits(bound)); }
  double y_of(double size) const { return straightened(std::max(size - fixed(), 1.0) / octets()); }
  double size_at(double y) const { return fixed() + bits_at(y) * octets(); }
  double fixed() const { return static_cast<double>(options_.metadata.size() + 16); }
  double octets() const { return static_cast<double>(sample_count(source_.shape) + 1) / 8; }

  struct Line {
    double x = 0;
    double y = 0;
    double slope = 1;
  };

  Line through(const Trial& near, const Trial& far) const {
    Line line{x_of(near.bound), y_of(near.size)};
    const double slope = (y_of(far.size) - line.y) / (x_of(far.bound) - line.x);
    if (!std::isnan(slope))
      line.slope = too_large_ && fits_ ? slope : std::clamp(slope, 1 / kSteepest, kSteepest);
    return line;
  }

  Line line() const {
    if (trials_.empty()) return {};
    if (too_large_ && fits_) return through(*fits_, *too_large_);
    return through(trials_.back(), trials_[trials_.size() > 1 ? trials_.size() - 2 : 0]);
  }

  /// Integers gain nothing from a fraction, and people read three digits.
  double rounded(double bound) const {
    if (!is_float(source_.dtype) && bound < 1000) return std::round(bound);
    if (!(bound > 1e-290 && bound < 1e300)) return bound;
    const double places = 2 - std::floor(std::log10(bound));
    const double power = std::pow(10.0, std::abs(places));
    return places > 0 ? std::round(bound * power) / power : std::round(bound / power) * power;
  }

  std::optional<double> next_bound() {
    if (all_but_exact()) return 0;
    const Line known = line();
    double x = known.x + (y_of(kAimedShare * static_cast<double>(budget_)) - known.y) / known.slope;
    // Where the line has missed often, the sizes bend or jump.
    constexpr std::size_t kTrusted = 3;
    if (too_large_ && fits_ && trials_.size() > kTrusted) {
      const double from = x_of(fits_->bound), to = x_of(too_large_->bound);
      x = std::lerp(from, to, std::clamp((x - from) / (to - from), 0.3, 0.7));
    }
    double bound = std::isnan(x) ? 0 : rounded(model_.bound(bits_at(x)));
    const double lo = too_large_ ? too_large_->bound : -1;
    if (!is_float(source_.dtype))
      bound = std::max(lo + 1, std::min(bound, fits_ ? fits_->bound - 1 : bound));
    if (!fits_ && bound <= lo) bound = lo > 0 ? rounded(4 * lo) : rounded(widest() / 1024);
    if (!fits_ && bound > 0 && (bound > model_.roughest() || widest_))
      bound = std::min(bound, widest());
    if (fits_ && !(bound > lo && bound < fits_->bound))
      bound = rounded((std::max(lo, 0.0) + fits_->bound) / 2);
    if (bound > lo && (!fits_ || bound < fits_->bound)) return bound;
    return {};
  }

  Trial guess(double bound, const Line& known) const {
    return {bound, size_at(known.y + known.slope * (x_of(bound) - known.x))};
  }

  /// Between the two bounds, the encoder changes its plan.
  bool jumps() const {
    if (!too_large_ || !fits_ || too_large_->bound == 0) return false;
    const double apart = fits_->bound / too_large_->bound;
    return apart < 1.15 && too_large_->size > fits_->size / kLeastShare &&
           line().slope > kSteepest && (is_float(source_.dtype) || fits_->bound > 100);
  }

  /// Neighbouring whole bounds, of which one is too tight and the other too wide. One of the two
  /// sizes may be the model's.
  std::optional<std::pair<Trial, Trial>> foreseen_gap() const {
    constexpr double kMargin = 0.025;
    if (is_float(source_.dtype)) return {};
    if (too_large_ && fits_ && too_large_->bound + 1 == fits_->bound)
      return {{*too_large_, *fits_}};
    // Whether the exact file fits is never left to a guess.
    if (fits_ && fits_->bound > 1) {
      const Trial tighter = guess(fits_->bound - 1, line());
      if (share_of(tighter.size) > 1 + kMargin) return {{tighter, *fits_}};
    }
    if (too_large_ && too_large_->bound > 0) {
      const Trial wider = guess(too_large_->bound + 1, line());
      if (share_of(wider.size) < kLeastShare - kMargin) return {{*too_large_, wider}};
    }
    return {};
  }

  /// The range of the samples, past which a bound changes nothing.
  double widest() {
    if (widest_) return *widest_;
    RangeFinder finder({NoData::of(options_.nodata, source_.dtype)});
    for (std::size_t i = 0; i < parts_.size(); ++i)
      finder.add(source_.read(parts_[i]), options_.threads);
    return *(widest_ = rounded(std::min(finder.finish().share(1.01), DBL_MAX)));
  }

  /// Each encoding takes half of the progress that is left.
  CompressOptions options_for(double bound) {
    CompressOptions options = options_;
    options.target = bound > 0 ? Target::max_error : Target::lossless;
    options.value = bound;
    left_ /= 2;
    if (options_.progress)
      options.progress = [this](double done) { options_.progress(1 - left_ * (2 - done)); };
    return options;
  }

  void encode(double bound) {
    if (std::ranges::count(trials_, bound, &Trial::bound) > 0) return;
    const CompressOptions options = options_for(bound);
    codec::ArrayEncoder encoder(codec::start_header(source_, options), options);
    const double size =
        offer(encoder, [&](const ByteSink& sink) { encoder.encode(source_, sink); });
    (share_of(size) <= 1 ? fits_ : too_large_) = trials_.emplace_back(Trial{bound, size});
  }

  /// Keeps the file if it fits and is better. Returns its size.
  template <class Write>
  double offer(codec::ArrayEncoder& encoder, const Write& write) {
    Bytes file;
    std::uint64_t size = 0;
    write([&](ByteSpan bytes) {
      size += bytes.size();
      if (size <= budget_) file.insert(file.end(), bytes.begin(), bytes.end());
    });
    const Info& info = encoder.header().info;
    const bool better = file_.empty() || info.max_error < info_.max_error ||
                        (info.max_error == info_.max_error && size > file_.size());
    if (size <= budget_ && better) {
      file_ = std::move(file);
      info_ = info;
    }
    return static_cast<double>(size);
  }

  /// Where the size jumps past the target, as from one whole bound to the next, the start of the
  /// array gets the tighter bound. It is cut between steps, or if those are few, between parts.
  void mix(const Trial& tight, const Trial& wide, int attempts) {
    const std::size_t samples = sample_count(source_.shape);
    if (source_.shape.size() <= (source_.channels ? 1U : 0U) || samples == 0) return;
    const std::size_t steps = source_.shape[0];
    // Each piece may add a little less than the sizes that will do differ.
    const auto fewest = static_cast<std::size_t>(
        std::clamp(share_of(tight.size - wide.size) / (1 - kLeastShare), 2.0, 32.0));
    const bool by_steps = steps > fewest;
    ArraySource source = source_;
    if (!by_steps) {
      source.part_bits = std::min(static_cast<int>(std::bit_width(samples / fewest / 2)),
                                  codec::start_header(source_, options_).part_bits);
    }
    const std::size_t pieces =
        by_steps ? steps : codec::start_header(source, options_).parts().size();
    std::pair<std::size_t, double> few = {0, wide.size}, many = {pieces, tight.size};
    for (int i = 0; i < attempts && !done() && few.first + 1 < many.first; ++i) {
      const double along =
          (kAimedShare * static_cast<double>(budget_) - few.second) / (many.second - few.second);
      const std::size_t count =
          few.first +
          std::clamp<std::size_t>(std::lround(std::clamp(along, 0.0, 1.0) *
                                              static_cast<double>(many.first - few.first)),
                                  1, many.first - few.first - 1);
      const CompressOptions options = options_for(wide.bound);
      codec::Header header = codec::start_header(source, options);
      header.stream = true;
      codec::ArrayEncoder encoder(header, options);
      const double size = offer(encoder, [&](const ByteSink& sink) {
        codec::PartWriter writer(header, options.metadata, sink);
        if (by_steps) {
          writer.write_slab(count,
                            encoder.encode_steps(steps_of({0, count}), SIZE_MAX, tight.bound));
          writer.write_slab(steps - count, encoder.encode_steps(steps_of({count, steps})));
        } else {
          writer.write_slab(steps, encoder.encode_steps(source, count, tight.bound));
        }
        writer.end_stream();
      });
      (share_of(size) <= 1 ? few : many) = {count, size};
      if (options.progress) options.progress(1);
    }
  }

  ArraySource steps_of(Range steps) const {
    ArraySource some = source_;
    some.shape[0] = length(steps);
    some.read = [this, steps](std::span<const Range> region) {
      std::vector<Range> moved(region.begin(), region.end());
      moved[0] = {steps.begin + region[0].begin, steps.begin + region[0].end};
      return source_.read(moved);
    };
    return some;
  }

  const ArraySource& source_;
  const CompressOptions& options_;
  std::uint64_t budget_;
  Partition parts_;
  SizeModel model_;
  std::optional<double> widest_;
  std::vector<Trial> trials_;
  std::optional<Trial> too_large_;  // The widest bound that was too tight,
  std::optional<Trial> fits_;       // and the tightest that was not.
  Bytes file_;
  Info info_;
  double left_ = 1;
};

}  // namespace

Info compress_to_size(const ArraySource& source, const CompressOptions& options,
                      const ByteSink& sink) {
  return SizeSearch(source, options).run(sink);
}

}  // namespace thb
