// Opening a file as a function. That of a compressed file is decoded a tile at a time, as points
// ask for it.
#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <map>
#include <utility>

#include "api/decoded_samples.hpp"
#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "format/decode/stored_spline.hpp"
#include "format/spline_body.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb {
namespace {

/// Up to this many samples are one tile.
constexpr std::size_t kOneTile = 1 << 21;
/// By the number of dimensions: the side of a tile, and how many are decoded together.
constexpr std::array<std::size_t, 4> kTileSide = {0, 1 << 16, 256, 96};
constexpr std::array<Extent, 4> kTilesTogether = {{{}, {16, 1, 1}, {4, 4, 1}, {3, 3, 1}}};
/// A tile's spline costs about as much as those of this many single cells.
constexpr std::size_t kPointsForTile = 128;
constexpr std::size_t kCacheBytes = std::size_t{128} << 20;

/// A spline that is the function on a box of samples.
struct Tile {
  Box window;     ///< The samples that it comes from.
  Spline spline;  ///< Its coordinates count from the window's corner.
  std::size_t number = 0;

  std::size_t bytes() const { return (sizeof(double) * spline.channels() + 4) * spline.dofs(); }
};

Info outline_of_volume(const codec::File& file, const DecompressOptions& options) {
  Info header = file.outline(options);
  require_single_volume(spline::GridLayout{header.dtype, header.shape, header.channels});
  return header;
}

/// The spline through a file's decoded samples, or with `smooth` the one that it stores.
class TiledSpline final : public Spline::Impl {
 public:
  TiledSpline(std::shared_ptr<const Bytes> owner, codec::File file, DecompressOptions options)
      : owner_(std::move(owner)),
        file_(std::move(file)),
        options_(std::move(options)),
        header_(outline_of_volume(file_, options_)) {
    options_.progress = {};
    const spline::GridLayout layout{header_.dtype, header_.shape, header_.channels};
    degrees_ = header_.degree;
    degrees_.resize(layout.dimensions(), 1);
    channels = layout.channel_count();
    reached_error = header_.reached_error;
    Extent extent = {1, 1, 1};
    for (int a = 0; a < layout.dimensions(); ++a) {
      degrees_[a] = std::max(degrees_[a], 1);
      extent[a] = layout.size()[a];
      domain.push_back({0, std::max(static_cast<double>(extent[a]) - 1, 1.0)});
    }
    tiles_ = {extent, extent};
    for (std::size_t a = 0; a < domain.size() && volume(extent) * channels > kOneTile; ++a)
      tiles_.block[a] = std::min(extent[a], kTileSide[domain.size()]);
    const std::size_t last = domain.size() - 1;
    samples_.emplace(file_, options_,
                     tiles_.block[last] * kTilesTogether[last + 1][last] +
                         2 * spline::LocalInterpolator::kReach[degrees_[last]]);
    file_.region(samples_->request_for(tiles_[0]));  // Refuses a limit that no tile is within.
    if (options_.smooth) stored_ = codec::StoredSpline::of(file_, options_);
    if (!stored_ && tiles_.size() > 1) local_.emplace(extent, degrees_);
  }

  const spline::Fitted& fitted() const override {
    const std::lock_guard lock(mutex_);
    if (whole_) return *whole_;
    const StandardArithmetic arithmetic;
    const Array samples = needs_samples() ? file_.decode(options_) : Array();
    whole_ = stored_ ? spline::Fitted{stored_->whole_function(), layout_of(samples.view())}
                     : spline::interpolate(samples.view(), degrees_, markers(), options_.threads);
    whole_->max_error = options_.smooth ? 0 : header_.max_error;
    whole_->reached_error = options_.smooth ? 0 : header_.reached_error;
    return *whole_;
  }

  std::size_t dofs() const override {
    return stored_ || volume(tiles_.extent) == 1 ? Impl::dofs() : volume(tiles_.extent);
  }

  void evaluate(std::span<const double> points, const Outputs& outputs,
                int threads) const override {
    if (points.empty()) return;
    if (tiles_.size() == 1) {
      std::vector<Job> only(1);
      const Regions regions = prepare(only, false);
      return tile_of(only[0], regions, options_.threads)
          .spline.impl()
          .evaluate(points, outputs, threads);
    }
    for (std::vector<Job>& jobs : grouped(points)) {
      const Regions regions = prepare(jobs, true);
      parallel_for(jobs.size(), threads, [&](std::size_t i) {
        std::span<const std::size_t> members = jobs[i].members;
        if (!jobs[i].tile && local_ && !worth_tile(jobs[i]))
          members = evaluate_singly(regions, members, points, outputs);
        if (!members.empty()) evaluate_on(tile_of(jobs[i], regions, 1), members, points, outputs);
      });
      jobs.clear();
    }
  }

  void for_each_piece(const std::vector<Interval>& box, int threads,
                      Callback<const Piece&> visit) const override {
    Box met = whole({1, 1, 1});
    for (std::size_t a = 0; a < box.size(); ++a) {
      const auto side = static_cast<double>(tiles_.block[a]);
      const auto first =
          std::min(static_cast<std::size_t>(box[a].lo / side), tiles_.counts()[a] - 1);
      met[a] = {first, std::max(first + 1, static_cast<std::size_t>(std::ceil(box[a].hi / side)))};
    }
    std::vector<double> corners;
    for_each_index(met, [&](const Extent& tile) {
      for (std::size_t a = 0; a < box.size(); ++a)
        corners.push_back(static_cast<double>(tile[a] * tiles_.block[a]));
    });
    for (std::vector<Job>& jobs : grouped(corners)) {
      const Regions regions = prepare(jobs, false);
      parallel_for(jobs.size(), threads, [&](std::size_t i) {
        tile_of(jobs[i], regions, jobs.size() > 1 ? 1 : threads);
      });
      for (const Job& job : std::exchange(jobs, {})) {
        Piece piece{job.tile->spline.impl().fitted(), box};
        for (std::size_t a = 0; a < box.size(); ++a) {
          const Range own = tiles_[job.number][a];
          piece.box[a] = {std::max(box[a].lo, static_cast<double>(own.begin)),
                          std::min(box[a].hi, static_cast<double>(own.end))};
          piece.origin[a] = static_cast<double>(job.tile->window[a].begin);
        }
        visit(piece);
      }
    }
  }

 private:
  using Regions = DecodedSamples::Regions;

  /// The points in one tile.
  struct Job {
    std::size_t number = 0;
    std::vector<std::size_t> members = {};
    std::shared_ptr<const Tile> tile = {};
  };

  /// By the tiles that are decoded together, in the file's order.
  std::vector<std::vector<Job>> grouped(std::span<const double> points) const {
    const std::size_t n = domain.size();
    const Extent counts = tiles_.counts();
    using Key = std::pair<std::size_t, std::size_t>;  // The group and the tile.
    std::map<Key, std::vector<std::size_t>> all;
    std::vector<std::size_t>* members = nullptr;
    for (std::size_t i = 0, last = SIZE_MAX; i < points.size() / n; ++i) {
      std::size_t tile = 0, group = 0;
      for (std::size_t a = n; a-- > 0;) {
        const std::size_t along = static_cast<std::size_t>(points[i * n + a]) / tiles_.block[a];
        tile = tile * counts[a] + along;
        group = group * counts[a] + along / kTilesTogether[n][a];
      }
      if (std::exchange(last, tile) != tile) members = &all[{group, tile}];
      members->push_back(i);
    }
    std::vector<std::vector<Job>> groups;
    std::size_t last = SIZE_MAX;
    for (auto& [key, own] : all) {
      if (std::exchange(last, key.first) != key.first) groups.emplace_back();
      groups.back().push_back({key.second, std::move(own)});
    }
    return groups;
  }

  /// Gives the jobs the tiles that are kept, and decodes the samples of the others.
  Regions prepare(std::span<Job> jobs, bool keep) const {
    Box needed = {};
    for (Job& job : jobs) {
      job.tile = cache_.find([&](const Tile& tile) { return tile.number == job.number; });
      if (!job.tile) needed = hull(needed, window_of(closed(tiles_[job.number])));
    }
    if (volume(extent_of(needed)) == 0 || !needs_samples()) return {};
    return keep ? samples_->decode_and_keep(needed) : samples_->decode(needed);
  }

  bool worth_tile(const Job& job) const {
    const std::size_t share = volume(tiles_.block) / volume(extent_of(tiles_[job.number]));
    const std::lock_guard lock(counting_);
    if ((points_asked_[job.number] += job.members.size()) * share < kPointsForTile) return false;
    points_asked_.erase(job.number);
    return true;
  }

  const Tile& tile_of(Job& job, const Regions& regions, int threads) const {
    if (job.tile) return *job.tile;
    const Box box = closed(tiles_[job.number]), window = window_of(box);
    Array room;
    const View own = needs_samples() ? samples_->window(regions, window, room) : View();
    spline::Fitted fitted = stored_  ? spline::Fitted{stored_->function_in(window)}
                            : local_ ? local_->on(box, {own, markers(), 1})
                                     : spline::interpolate(own, degrees_, markers(), threads);
    if (stored_ && needs_samples()) fitted.grid = layout_of(own);
    job.tile = std::make_shared<Tile>(Tile{window, make_spline(std::move(fitted)), job.number});
    cache_.keep(job.tile);
    return *job.tile;
  }

  /// Takes each point on the spline of its own cell, which has the bits of its tile's. It stops at
  /// one near missing samples, whose fill depends on the window, and returns the rest.
  std::span<const std::size_t> evaluate_singly(const Regions& regions,
                                               std::span<const std::size_t> members,
                                               std::span<const double> points,
                                               const Outputs& outputs) const {
    for (Array room; !members.empty(); members = members.subspan(1)) {
      Box cell = whole({1, 1, 1});
      for (std::size_t a = 0; a < domain.size(); ++a) {
        const auto first = static_cast<std::size_t>(points[members[0] * domain.size() + a]);
        cell[a] = {first, first + 1};
      }
      cell = closed(cell);
      const spline::GridSamples own(samples_->window(regions, window_of(cell), room), markers(), 1);
      if (!own.layout().missing.begins.empty()) break;
      evaluate_on({window_of(cell), make_spline(local_->on(cell, own))}, members.first(1), points,
                  outputs);
    }
    return members;
  }

  void evaluate_on(const Tile& tile, std::span<const std::size_t> members,
                   std::span<const double> points, const Outputs& outputs) const {
    const std::size_t n = domain.size();
    std::vector<double> own(members.size() * n);
    for (std::size_t i = 0; i < own.size(); ++i)
      own[i] = points[members[i / n] * n + i % n] - static_cast<double>(tile.window[i % n].begin);
    const std::array sizes = {channels, channels * n, channels * n * n};
    std::array<std::vector<double>, 3> results;
    for (int k = 0; k < 3; ++k)
      results[k].resize(outputs[k].empty() ? 0 : members.size() * sizes[k]);
    tile.spline.impl().evaluate(own, {results[0], results[1], results[2]}, 1);
    for (int k = 0; k < 3; ++k) {
      for (std::size_t i = 0; i < members.size() && !outputs[k].empty(); ++i)
        std::copy_n(&results[k][i * sizes[k]], sizes[k], &outputs[k][members[i] * sizes[k]]);
    }
  }

  /// With the samples that end its last cells.
  Box closed(Box box) const {
    for (int a = 0; a < 3; ++a) box[a].end = std::min(box[a].end + 1, tiles_.extent[a]);
    return box;
  }

  Box window_of(const Box& box) const { return local_ ? local_->window_of(box) : box; }

  bool needs_samples() const { return !stored_ || stored_->has_holes(); }

  spline::Markers markers() const { return {header_.nodata, header_.fills}; }

  spline::GridLayout layout_of(const View& samples) const {
    if (needs_samples()) return spline::layout_of(samples, markers());
    return {header_.dtype, header_.shape, header_.channels, header_.nodata};
  }

  std::shared_ptr<const Bytes> owner_;
  codec::File file_;
  DecompressOptions options_;
  Info header_;
  std::vector<int> degrees_;
  Tiling tiles_;
  std::optional<codec::StoredSpline> stored_;
  std::optional<spline::LocalInterpolator> local_;  // If there are several tiles of samples.
  mutable std::optional<DecodedSamples> samples_;
  mutable RecentItems<Tile> cache_{kCacheBytes};
  mutable std::mutex mutex_, counting_;
  mutable std::map<std::size_t, std::size_t> points_asked_;  // By tile, while it is not kept.
  mutable std::optional<spline::Fitted> whole_;
};

}  // namespace

Spline open_spline(std::shared_ptr<const Bytes> owner, codec::File file,
                   const DecompressOptions& options) {
  const StandardArithmetic arithmetic;
  if (!options.region.empty()) {
    throw Error(Status::invalid_argument, "a spline is loaded whole, so it takes no region");
  }
  Spline spline =
      file.sections().spline
          ? make_spline(
                codec::read_spline(*file.sections().spline, options.max_bytes, options.threads))
          : Spline(std::make_shared<TiledSpline>(std::move(owner), std::move(file), options));
  if (options.progress) options.progress(1);
  return spline;
}

Spline Spline::load(ByteSpan file, const DecompressOptions& options) {
  const auto copy = std::make_shared<const Bytes>(file.begin(), file.end());
  return open_spline(copy, codec::File(*copy), options);
}

}  // namespace thb
