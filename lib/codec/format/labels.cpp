#include "codec/format/labels.hpp"

#include "codec/format/id_map.hpp"
#include "entropy/bit_coder.hpp"

namespace thb::codec {
namespace {

using Id = std::uint32_t;

constexpr std::size_t kStretch = 16;  // Inside an area of one label, this many go in one decision.
constexpr std::size_t kSources = 7;
constexpr int kHashedBits = 12;

std::uint32_t mix(std::uint32_t hash, Id id) {
  return (std::rotl(hash, 13) ^ id) * 0x9e3779b1;
}

struct Neighbours {
  Id west = 0;
  Id north = 0;
  Id north_west = 0;
  Id north_east = 0;
  Id back = 0;
};

/// Labels are numbered in the order in which they first come, and coded by their numbers.
class LabelCoder {
 public:
  /// A decoder's `ids` are zeros, and it has no `labels` yet.
  LabelCoder(BitCoder& coder, const Volume& block, std::vector<Id>& ids,
             std::vector<SampleBits>& labels)
      : coder_(coder),
        extent_(block.extent),
        label_bytes_(block.channels * size_of(block.dtype)),
        ids_(ids),
        labels_(labels),
        table_bits_(std::min(static_cast<int>(std::bit_width(ids.size())) + 1, 20)),
        last_seen_(std::size_t{1} << table_bits_),
        by_byte_(256 * label_bytes_) {}

  void code() {
    std::size_t at = 0;
    for_each_row(extent_, [&](std::size_t y, std::size_t z) {
      for (std::size_t x = 0; x < extent_[0];) {
        const std::size_t count = std::min(kStretch, extent_[0] - x);
        if (!code_stretch(at, count, {x, y, z})) {
          for (std::size_t i = 0; i < count; ++i) code_one(at + i, {x + i, y, z});
        }
        x += count;
        at += count;
      }
    });
  }

 private:
  bool all_are(std::size_t at, std::size_t count, Id id) const {
    return std::all_of(&ids_[at], &ids_[at] + count, [id](Id other) { return other == id; });
  }

  bool code_stretch(std::size_t at, std::size_t count, const Extent& place) {
    if (at < kStretch) return false;
    const Id id = ids_[place[0] == 0 && place[1] > 0 ? at - extent_[0] : at - 1];
    if (!(place[1] > 0 ? all_are(at - extent_[0], count, id) : all_are(at - 4, 4, id)))
      return false;
    const int behind = place[2] == 0 ? 0 : all_are(at - extent_[0] * extent_[1], count, id) ? 1 : 2;
    level_ = code_decision(coder_, !coder_.decoding() && all_are(at, count, id), 1,
                           by_stretch_[behind][level_ ? 1 : 0]);
    if (!level_) return false;
    std::fill_n(&ids_[at], count, id);
    if (match_ != 0) match_ += count;
    return true;
  }

  /// In a first row, earlier samples stand in for the row above.
  Neighbours neighbours(std::size_t at, const Extent& place) const {
    const auto earlier = [&](std::size_t distance) { return ids_[at - std::min(distance, at)]; };
    const std::size_t width = extent_[0];
    Neighbours near{earlier(1), earlier(2), earlier(3), earlier(1)};
    if (place[1] > 0) {
      near.north = ids_[at - width];
      if (place[0] == 0) near.west = near.north;
      near.north_west = place[0] > 0 ? ids_[at - width - 1] : near.north;
      near.north_east = place[0] + 1 < width ? ids_[at - width + 1] : near.north;
    }
    near.back = place[2] > 0 ? ids_[at - width * extent_[1]] : near.west;
    return near;
  }

  /// Points `match_` at an earlier sample with the same neighbours. Returns how far to trust it.
  int find_match(std::size_t at, const Extent& place, const Neighbours& near) {
    const std::uint32_t hash =
        mix(mix(mix(mix(1, near.west), near.north), near.north_west), near.north_east);
    std::uint32_t& seen = last_seen_[hash >> (32 - table_bits_)];
    if (place[1] > 0 || match_ == 0) match_ = seen;
    seen = static_cast<std::uint32_t>(at);
    if (match_ == 0) return 0;
    const auto agrees = [&](std::size_t distance) {
      return match_ >= distance && ids_[match_ - distance] == ids_[at - distance] ? 1 : 0;
    };
    if (agrees(1) == 0) return 0;
    return 1 + (place[1] > 0 ? agrees(2) + agrees(2 * extent_[0])
                             : (matched_ > 1 ? 1 : 0) + (matched_ > 15 ? 1 : 0));
  }

  void code_one(std::size_t at, const Extent& place) {
    if (at == 0) return code_new(0);
    const Neighbours near = neighbours(at, place);
    const int trust = find_match(at, place, near);
    const Id matched = match_ != 0 ? ids_[match_] : near.west;
    const std::array<Id, kSources> candidates = {trust > 0 ? matched : near.west,
                                                 near.west,
                                                 near.north,
                                                 near.back,
                                                 near.north_east,
                                                 near.north_west,
                                                 follower_[near.west]};
    const unsigned pattern = (candidates[0] == near.west) | (candidates[0] == near.north) << 1 |
                             (near.west == near.north) << 2 | (near.north == near.north_east) << 3 |
                             (near.west == near.north_west) << 4 |
                             (near.north == near.north_west) << 5 | (near.back == near.west) << 6 |
                             (near.back == near.north) << 7;
    const std::uint32_t around = mix(mix(2, near.west), near.north);

    std::size_t source = 0;
    for (; source < kSources; ++source) {
      const Id id = candidates[source];
      if (std::find(candidates.begin(), candidates.begin() + source, id) !=
          candidates.begin() + source)
        continue;
      if (code_decision(coder_, ids_[at] == id, 0, by_pattern_[source][pattern],
                        by_trust_[source][trust][last_source_],
                        by_labels_[mix(around, id) >> (32 - kHashedBits)])) {
        break;
      }
    }
    const Id id = ids_[at] =
        source < kSources ? candidates[source] : code_other(ids_[at], near.west);
    last_source_ = source;
    if (id != near.west) follower_[near.west] = id;
    matched_ = match_ != 0 && id == matched ? matched_ + 1 : 0;
    match_ = matched_ > 0 ? match_ + 1 : 0;
  }

  /// A label that no candidate gave: a new one, or an old one by the bits of its number plus 1.
  Id code_other(Id id, Id west) {
    const auto known = static_cast<Id>(follower_.size());
    last_new_ = code_decision(coder_, id == known, 0, by_novelty_[last_new_ ? 1 : 0]);
    if (last_new_) {
      code_new(labels_[west]);
      return known;
    }
    int width = static_cast<int>(std::bit_width(known));
    const int wanted = static_cast<int>(std::bit_width(id + 1));
    while (width > 1 && code_decision(coder_, wanted < width, 0, by_width_[width])) --width;
    Id number = 1;
    for (int bit = width - 2; bit >= 0; --bit) {
      // Each width has its own tree, after those of the lesser ones.
      Odds& node = by_prefix_[(Id{1} << (width - 1)) + number];
      number = number << 1 | (code_decision(coder_, ((id + 1) >> bit & 1) != 0, 0, node) ? 1 : 0);
    }
    require_intact(number <= known, "a label is not known");
    return number - 1;
  }

  /// Bit by bit from the top, where it often agrees with the label before.
  void code_new(SampleBits before) {
    const std::size_t id = follower_.size();
    if (coder_.decoding()) labels_.push_back(0);
    SampleBits label = 0;
    bool agreed = true;
    unsigned prefix = 1;
    for (std::size_t bit = 8 * label_bytes_; bit-- > 0;) {
      const bool other = (before >> bit & 1) != 0;
      const bool set =
          code_decision(coder_, (labels_[id] >> bit & 1) != 0, 0, by_byte_[bit / 8 * 256 + prefix],
                        by_agreement_[bit][agreed ? 1 + other : 0]);
      label = label << 1 | (set ? 1 : 0);
      agreed = agreed && set == other;
      prefix = bit % 8 == 0 ? 1 : prefix << 1 | (set ? 1 : 0);
    }
    labels_[id] = label;
    follower_.push_back(static_cast<Id>(id));
    by_prefix_.resize(std::bit_ceil(id + 2));
  }

  BitCoder& coder_;
  Extent extent_;
  std::size_t label_bytes_;
  std::vector<Id>& ids_;
  std::vector<SampleBits>& labels_;

  int table_bits_;
  std::vector<std::uint32_t> last_seen_;  // The place of the last sample with these neighbours.
  std::vector<Id> follower_;              // For each known label, the last other one after it.
  std::size_t match_ = 0;                 // A place, or 0 for none.
  std::size_t matched_ = 0;
  std::size_t last_source_ = 0;
  bool last_new_ = true;
  bool level_ = true;

  std::array<std::array<Odds, 2>, 3> by_stretch_ = {};
  std::array<std::array<Odds, 256>, kSources> by_pattern_ = {};
  std::array<std::array<std::array<Odds, kSources + 1>, 4>, kSources> by_trust_ = {};
  std::array<Odds, 1 << kHashedBits> by_labels_ = {};
  std::array<Odds, 2> by_novelty_ = {};
  std::array<Odds, 33> by_width_ = {};
  std::vector<Odds> by_prefix_;
  std::vector<Odds> by_byte_;
  std::array<std::array<Odds, 3>, 64> by_agreement_ = {};
};

}  // namespace

Bytes encode_labels(const Volume& block) {
  std::vector<SampleBits> places(volume(block.extent));
  copy_volume(block, block.packed_at(places.data(), kLabelBytes));
  IdMap numbers;
  std::vector<Id> ids(places.size());
  for (std::size_t i = 0; i < ids.size(); ++i)
    ids[i] = i > 0 && places[i] == places[i - 1] ? ids[i - 1] : numbers.add(places[i]);
  std::vector<SampleBits> labels = numbers.keys();
  BitCoder coder;
  std::make_unique<LabelCoder>(coder, block, ids, labels)->code();
  return coder.finish();
}

std::vector<SampleBits> decode_labels(ByteSpan stream, const Volume& block) {
  std::vector<Id> ids(volume(block.extent));
  std::vector<SampleBits> labels;
  BitCoder coder(stream);
  std::make_unique<LabelCoder>(coder, block, ids, labels)->code();
  std::vector<SampleBits> places(ids.size());
  for (std::size_t i = 0; i < ids.size(); ++i) places[i] = labels[ids[i]];
  return places;
}

}  // namespace thb::codec
