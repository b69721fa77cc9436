// Opening a file as a function. That of a compressed file is decoded a tile at a time, as points
// ask for it.
#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <list>
#include <map>
#include <utility>

#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "format/decode/stored_spline.hpp"
#include "format/spline_body.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb {
namespace {

/// Up to this many samples are one tile.
constexpr std::size_t kOneTile = 1 << 21;
/// By the number of dimensions: the side of a tile, and how many along an axis are decoded
/// together.
constexpr std::array<std::size_t, 4> kTileSide = {0, 1 << 16, 256, 96};
constexpr std::array<std::size_t, 4> kTilesTogether = {0, 16, 4, 2};
/// By degree: the samples over which one sample's effect on the interpolant falls below rounding.
constexpr std::array<std::size_t, 6> kMargin = {0, 1, 22, 28, 36, 44};
constexpr std::size_t kCacheBytes = std::size_t{128} << 20;

/// The spline on a tile and its margin.
struct Tile {
  Box window;
  Spline spline;  ///< Its coordinates count from the window's corner.

  std::size_t bytes() const { return (sizeof(double) * spline.channels() + 4) * spline.dofs(); }
};

/// The tiles that were used last. It always keeps one.
class TileCache {
 public:
  std::shared_ptr<const Tile> find(std::size_t number) {
    const std::lock_guard lock(mutex_);
    const auto found = std::ranges::find(tiles_, number, &Entry::first);
    if (found == tiles_.end()) return nullptr;
    tiles_.splice(tiles_.begin(), tiles_, found);
    return found->second;
  }

  void keep(std::size_t number, const std::shared_ptr<const Tile>& tile) {
    const std::lock_guard lock(mutex_);
    tiles_.emplace_front(number, tile);
    for (bytes_ += tile->bytes(); bytes_ > kCacheBytes && tiles_.size() > 1; tiles_.pop_back())
      bytes_ -= tiles_.back().second->bytes();
  }

 private:
  using Entry = std::pair<std::size_t, std::shared_ptr<const Tile>>;
  std::mutex mutex_;
  std::list<Entry> tiles_;
  std::size_t bytes_ = 0;
};

/// The spline through a file's decoded samples, or with `smooth` the one that it stores.
class TiledSpline final : public Spline::Impl {
 public:
  TiledSpline(std::shared_ptr<const Bytes> owner, codec::File file,
              const DecompressOptions& options)
      : owner_(std::move(owner)),
        file_(std::move(file)),
        options_(options),
        header_(file_.outline(options)) {
    options_.progress = {};
    const spline::GridLayout layout{header_.dtype, header_.shape, header_.channels};
    require_single_volume(layout);
    axes_ = layout.axes();
    degrees_ = header_.degree;
    degrees_.resize(layout.dimensions(), 1);
    channels = layout.channel_count();
    reached_error = header_.reached_error;
    for (int a = 0; a < layout.dimensions(); ++a) {
      degrees_[a] = std::max(degrees_[a], 1);
      extent_[a] = layout.size()[a];
      domain.push_back({0, std::max(static_cast<double>(extent_[a]) - 1, 1.0)});
    }
    tiles_ = {extent_, extent_};
    for (std::size_t a = 0; a < domain.size() && volume(extent_) * channels > kOneTile; ++a)
      tiles_.block[a] = std::min(extent_[a], kTileSide[domain.size()]);
    file_.region(request_for(tiles_[0], 1));  // Refuses a limit that no tile is within.
    if (options.smooth) stored_ = codec::StoredSpline::of(file_, options);
  }

  const spline::Fitted& fitted() const override {
    const std::lock_guard lock(mutex_);
    if (whole_) return *whole_;
    const StandardArithmetic arithmetic;
    whole_ =
        stored_
            ? spline::Fitted{stored_->whole_function(), layout_in(whole(extent_), options_.threads)}
            : interpolant(decode(whole(extent_), options_.threads).view(), options_.threads);
    whole_->max_error = options_.smooth ? 0 : header_.max_error;
    whole_->reached_error = options_.smooth ? 0 : header_.reached_error;
    return *whole_;
  }

  std::size_t dofs() const override {
    return stored_ || axes_.empty() ? Impl::dofs() : volume(extent_);
  }

  void evaluate(std::span<const double> points, const Outputs& outputs,
                int threads) const override {
    if (points.empty()) return;
    if (tiles_.size() == 1) {
      const std::size_t only = 0;
      return tiles_for({&only, 1}, options_.threads)[0]->spline.impl().evaluate(points, outputs,
                                                                                threads);
    }
    const auto groups = grouped(points);
    const int each = groups.size() > 1 ? 1 : options_.threads;
    parallel_for(groups.size(), threads, [&](std::size_t g) {
      std::vector<std::size_t> numbers;
      for (const auto& [number, members] : groups[g]) numbers.push_back(number);
      const auto tiles = tiles_for(numbers, each);
      for (std::size_t i = 0; i < numbers.size(); ++i)
        evaluate_on(*tiles[i], groups[g].at(numbers[i]), points, outputs);
    });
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
    for (const Group& group : grouped(corners)) {
      std::vector<std::size_t> numbers;
      for (const auto& [number, members] : group) numbers.push_back(number);
      const auto tiles = tiles_for(numbers, threads);
      for (std::size_t i = 0; i < numbers.size(); ++i) {
        Piece piece{tiles[i]->spline.impl().fitted(), box};
        for (std::size_t a = 0; a < box.size(); ++a) {
          const Range own = tiles_[numbers[i]][a];
          piece.box[a] = {std::max(box[a].lo, static_cast<double>(own.begin)),
                          std::min(box[a].hi, static_cast<double>(own.end))};
          piece.origin[a] = static_cast<double>(tiles[i]->window[a].begin);
        }
        visit(piece);
      }
    }
  }

 private:
  /// The points of some neighbouring tiles, by the tile's number.
  using Group = std::map<std::size_t, std::vector<std::size_t>>;

  std::vector<Group> grouped(std::span<const double> points) const {
    const std::size_t n = domain.size();
    const Extent counts = tiles_.counts();
    std::map<std::size_t, Group> groups;
    std::vector<std::size_t>* members = nullptr;
    for (std::size_t i = 0, last = SIZE_MAX; i < points.size() / n; ++i) {
      std::size_t tile = 0, group = 0;
      for (std::size_t a = n; a-- > 0;) {
        const std::size_t along = static_cast<std::size_t>(points[i * n + a]) / tiles_.block[a];
        tile = tile * counts[a] + along;
        group = group * counts[a] + along / kTilesTogether[n];
      }
      if (std::exchange(last, tile) != tile) members = &groups[group][tile];
      members->push_back(i);
    }
    std::vector<Group> list;
    list.reserve(groups.size());
    for (auto& [number, group] : groups) list.push_back(std::move(group));
    return list;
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

  Box window_of(std::size_t number) const {
    Box window = tiles_[number];
    for (std::size_t a = 0; a < domain.size(); ++a) {
      const std::size_t margin = stored_ ? 1 : kMargin[degrees_[a]];
      window[a] = {window[a].begin - std::min(window[a].begin, margin),
                   std::min(window[a].end + margin, extent_[a])};
    }
    return window;
  }

  /// Those that are not kept are cut from one decoded region, as they share blocks.
  std::vector<std::shared_ptr<const Tile>> tiles_for(std::span<const std::size_t> numbers,
                                                     int threads) const {
    std::vector<std::shared_ptr<const Tile>> tiles;
    Box needed = {};
    for (const std::size_t number : numbers) {
      if (!tiles.emplace_back(cache_.find(number))) needed = hull(needed, window_of(number));
    }
    if (volume(extent_of(needed)) == 0) return tiles;
    const Array samples = !stored_ || stored_->has_holes() ? decode(needed, threads) : Array();
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (tiles[i]) continue;
      const Box window = window_of(numbers[i]);
      const auto own = [&] { return part_of(samples, relative_to(needed, window)); };
      spline::Fitted fitted =
          stored_ ? spline::Fitted{stored_->function_in(window)} : interpolant(own(), threads);
      if (stored_ && stored_->has_holes()) fitted.grid = spline::layout_of(own(), markers());
      tiles[i] = std::make_shared<Tile>(Tile{window, make_spline(std::move(fitted))});
      cache_.keep(numbers[i], tiles[i]);
    }
    return tiles;
  }

  DecompressOptions request_for(const Box& box, int threads) const {
    DecompressOptions options = options_;
    options.threads = threads;
    options.region.clear();
    for (const std::size_t length : header_.shape) options.region.push_back({0, length});
    for (std::size_t a = 0; a < axes_.size(); ++a) options.region[axes_[a]] = box[a];
    return options;
  }

  Array decode(const Box& box, int threads) const {
    return file_.decode(request_for(box, threads));
  }

  View part_of(const Array& samples, const Box& box) const {
    View view = samples.view();
    view.strides = checked_strides(view);
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      view.data = static_cast<const char*>(view.data) + box[a].begin * view.strides[axes_[a]];
      view.shape[axes_[a]] = length(box[a]);
    }
    return view;
  }

  spline::Markers markers() const { return {header_.nodata, header_.fills}; }

  spline::Fitted interpolant(const View& samples, int threads) const {
    return spline::interpolate(samples, degrees_, markers(), threads);
  }

  spline::GridLayout layout_in(const Box& box, int threads) const {
    if (stored_->has_holes()) return spline::layout_of(decode(box, threads).view(), markers());
    return {header_.dtype, header_.shape, header_.channels, header_.nodata};
  }

  std::shared_ptr<const Bytes> owner_;
  codec::File file_;
  DecompressOptions options_;
  Info header_;
  std::vector<std::size_t> axes_;  // The array's, for x, y and z.
  std::vector<int> degrees_;
  Extent extent_ = {1, 1, 1};
  Tiling tiles_;
  std::optional<codec::StoredSpline> stored_;
  mutable TileCache cache_;
  mutable std::mutex mutex_;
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
