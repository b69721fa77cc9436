// The samples of a compressed file, decoded as a function's evaluation asks for them.
#pragma once

#include <thb/samples.hpp>

#include <list>
#include <mutex>

#include "base/sample_view.hpp"
#include "format/file.hpp"

namespace thb {

/// The items that were used last, within a number of bytes. It always keeps one.
template <class Item>
class RecentItems {
 public:
  explicit RecentItems(std::uint64_t most_bytes) : most_bytes_(most_bytes) {}

  template <class Test>
  std::shared_ptr<const Item> find(const Test& matches) {
    const std::lock_guard lock(mutex_);
    const auto found = std::ranges::find_if(items_, [&](auto& item) { return matches(*item); });
    if (found == items_.end()) return nullptr;
    items_.splice(items_.begin(), items_, found);
    return *found;
  }

  void keep(const std::shared_ptr<const Item>& item) {
    const std::lock_guard lock(mutex_);
    items_.push_front(item);
    for (bytes_ += item->bytes(); bytes_ > most_bytes_ && items_.size() > 1; items_.pop_back())
      bytes_ -= items_.back()->bytes();
  }

 private:
  std::uint64_t most_bytes_;
  std::mutex mutex_;
  std::list<std::shared_ptr<const Item>> items_;
  std::uint64_t bytes_ = 0;
};

/// Regions overlap, and each costs whole blocks. So once those of a slab of the file have cost a
/// good part of the slab, all of it is decoded and kept. Any number of threads may use one.
class DecodedSamples {
 public:
  /// Boxes run along the array's dimensions, x first.
  struct Region {
    Box box;
    Array samples;

    std::size_t bytes() const { return samples.data.size(); }
  };
  using Regions = std::vector<std::shared_ptr<const Region>>;

  /// `file` must outlive this. Windows are at most `depth` samples long on the slowest axis.
  DecodedSamples(const codec::File& file, DecompressOptions options, std::size_t depth)
      : file_(file),
        options_(std::move(options)),
        axes_(dimensions_of(file.header().shape, file.header().channels)),
        slabs_(slabs_of()),
        spent_(slabs_.size()),
        keeps_slabs_(bytes_in_slices(depth + 2 * slabs_.block[slowest()]) <=
                     std::min(kSlabBytes, options_.max_bytes)),
        kept_(std::min(keeps_slabs_ ? kSlabBytes : kRegionBytes, options_.max_bytes)) {}

  DecompressOptions request_for(const Box& box) const {
    DecompressOptions options = options_;
    options.region = region_of(box);
    return options;
  }

  Regions decode(const Box& box) const {
    return {std::make_shared<Region>(Region{box, file_.decode(request_for(box))})};
  }

  /// Regions that cover the box between them, and are kept for later calls.
  Regions decode_and_keep(const Box& box) {
    Regions regions;
    for (const std::size_t slab : slabs_.meeting(box)) {
      const Box own = intersect(box, slabs_[slab]);
      auto region = kept_.find([&](const Region& kept) { return holds(kept.box, own); });
      if (!region) kept_.keep(region = decode(charge(slab, own) ? slabs_[slab] : own)[0]);
      regions.push_back(std::move(region));
    }
    return regions;
  }

  /// A window that `regions` cover. If it lies in several, it is copied to `room`.
  View window(const Regions& regions, const Box& box, Array& room) const {
    const auto part = [&](auto view, const Box& frame, const Box& wanted) {
      view.strides = checked_strides({view.data, view.dtype, view.shape});
      return cut(view, region_of(relative_to(frame, wanted)));
    };
    for (const auto& region : regions) {
      if (holds(region->box, box)) return part(region->samples.view(), region->box, box);
    }
    room = make_array(file_.header().dtype, shape_of(region_of(box)), file_.header().channels);
    for (const auto& region : regions) {
      const Box common = intersect(region->box, box);
      if (volume(extent_of(common)) == 0) continue;
      copy_samples(part(region->samples.view(), region->box, common),
                   part(room.mutable_view(), box, common));
    }
    return room.view();
  }

 private:
  static constexpr std::uint64_t kSlabBytes = std::uint64_t{1} << 30;
  static constexpr std::uint64_t kRegionBytes = std::uint64_t{64} << 20;

  static bool holds(const Box& outer, const Box& inner) {
    return extent_of(intersect(outer, inner)) == extent_of(inner);
  }

  std::size_t slowest() const { return std::max<std::size_t>(axes_.size(), 1) - 1; }

  /// They end where the file's parts do.
  Tiling slabs_of() const {
    Extent extent = {1, 1, 1};
    for (std::size_t a = 0; a < axes_.size(); ++a) extent[a] = file_.header().shape[axes_[a]];
    Tiling slabs{extent, extent};
    if (file_.part_count() > 1 && !axes_.empty())
      slabs.block[slowest()] = length(file_.sections().header.parts()[0][axes_.back()]);
    return slabs;
  }

  std::uint64_t bytes_in_slices(std::size_t slices) const {
    const std::size_t all = slabs_.extent[slowest()];
    return std::uint64_t{sample_count(file_.header().shape) / all} * std::min(slices, all) *
           size_of(file_.header().dtype);
  }

  std::vector<Range> region_of(const Box& box) const {
    std::vector<Range> region;
    for (const std::size_t length : file_.header().shape) region.push_back({0, length});
    for (std::size_t a = 0; a < axes_.size(); ++a) region[axes_[a]] = box[a];
    return region;
  }

  /// Adds the cost of a box to its slab's, and says whether the whole slab is due instead.
  bool charge(std::size_t slab, const Box& box) {
    constexpr std::size_t kBlockSamples = 1 << 20;
    const std::lock_guard lock(mutex_);
    spent_[slab] += volume(extent_of(box)) + kBlockSamples;
    if (!keeps_slabs_ || 3 * spent_[slab] < volume(extent_of(slabs_[slab]))) return false;
    spent_[slab] = 0;
    return true;
  }

  const codec::File& file_;
  DecompressOptions options_;
  std::vector<std::size_t> axes_;  // The array's, for x, y and z.
  Tiling slabs_;
  std::mutex mutex_;
  std::vector<std::uint64_t> spent_;  // By slab, in samples.
  bool keeps_slabs_;
  RecentItems<Region> kept_;
};

}  // namespace thb
