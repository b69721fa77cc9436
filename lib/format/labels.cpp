#include "format/labels.hpp"

#include <utility>

#include "format/entropy/bit_coder.hpp"
#include "format/id_map.hpp"

namespace thb::codec {
namespace {

using Id = std::uint32_t;

constexpr std::size_t kStretch = 16;  // Inside an area of one label, this many go in one decision.
constexpr std::size_t kSources = 7;   // Of the candidates for a label.
constexpr int kHashedBits = 12;
constexpr std::uint64_t kNearby = 512;     // A short step between the numbers of labels, zigzagged,
constexpr std::uint64_t kClose = 1 << 12;  // and a short one between their bits.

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
        last_alike_(label_bytes_ > 1 ? last_seen_.size() : 0),
        by_byte_(256 * label_bytes_) {}

  void code() {
    std::size_t at = 0;
    for_each_row(extent_, [&](std::size_t y, std::size_t z) {
      if ((y > 0 && code_copy(at, extent_[0], copies_of_row_above_)) ||
          (z > 0 && code_copy(at, extent_[0] * extent_[1], copies_of_slice_before_))) {
        at += extent_[0];
        return;
      }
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

  /// Whether rows have been copies of those some way before them.
  struct Copies {
    std::array<Odds, 2> after = {};
    bool last = false;
  };

  /// Arrays are often the same all along an axis, as coordinates and fixed fields are.
  bool code_copy(std::size_t at, std::size_t distance, Copies& copies) {
    const Id* source = &ids_[at - distance];
    const bool same = !coder_.decoding() && std::equal(source, source + extent_[0], &ids_[at]);
    copies.last = code_decision(coder_, same, copies.last ? 2 : -2, copies.after[copies.last]);
    if (!copies.last) return false;
    std::copy_n(source, extent_[0], &ids_[at]);
    match_ = 0;
    return true;
  }

  bool code_stretch(std::size_t at, std::size_t count, const Extent& place) {
    if (at < kStretch) return false;
    const Id id = ids_[place[0] == 0 && place[1] > 0 ? at - extent_[0] : at - 1];
    if (!(place[1] > 0 ? all_are(at - extent_[0], count, id) : all_are(at - 4, 4, id)))
      return false;
    const int behind = place[2] == 0 ? 0 : all_are(at - extent_[0] * extent_[1], count, id) ? 1 : 2;
    last_stretch_even_ = code_decision(coder_, !coder_.decoding() && all_are(at, count, id), 1,
                                       by_stretch_[behind][last_stretch_even_ ? 1 : 0]);
    if (!last_stretch_even_) return false;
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
    // In a line, a match outlives its misses until a better one turns up.
    if (place[1] > 0 || (match_length_ == 0 && seen != 0 && ids_[seen - 1] == near.west))
      match_ = seen;
    seen = static_cast<std::uint32_t>(at);
    if (match_ == 0) return 0;
    const auto agrees = [&](std::size_t distance) {
      return match_ >= distance && ids_[match_ - distance] == ids_[at - distance] ? 1 : 0;
    };
    if (agrees(1) == 0) return 0;
    return 1 + (place[1] > 0 ? agrees(2) + agrees(2 * extent_[0])
                             : (match_length_ > 1 ? 1 : 0) + (match_length_ > 15 ? 1 : 0));
  }

  void code_one(std::size_t at, const Extent& place) {
    if (at == 0) return code_new({});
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
        source < kSources ? candidates[source] : code_other(ids_[at], {near.west, matched});
    last_source_ = source;
    last_step_ = id - near.west;
    if (id != near.west) follower_[near.west] = id;
    match_length_ =
        match_ != 0 && (id == matched || (source == kSources && close_)) ? match_length_ + 1 : 0;
    if (match_ != 0) ++match_;
  }

  /// Computed numbers often repeat but for their last bits.
  std::optional<Id> code_close(Id id, SampleBits matched) {
    if (label_bytes_ < sizeof(float)) return {};
    const std::int64_t distance =
        coder_.decoding() ? 0 : bit_distance(labels_[id], matched, label_bytes_);
    close_ = code_decision(coder_, zigzag(distance) < kClose, 0,
                           by_closeness_[match_length_ > 0 ? 1 : 0]);
    if (!close_) return {};
    const SampleBits label = (matched + distances_.code_signed(coder_, distance)) &
                             (~SampleBits{0} >> (64 - 8 * label_bytes_));
    if (known_.find(label) == IdMap::kNone) add(label);
    return known_.find(label);
  }

  void add(SampleBits label) {
    const std::size_t id = known_.size();
    require_intact(known_.add(label) == id, "a new label is an old one");
    if (coder_.decoding()) labels_.push_back(label);
    follower_.push_back(static_cast<Id>(id));
    by_prefix_.resize(std::bit_ceil(id + 2));
  }

  /// A label that no candidate gave: a new one, or an old one by the bits of its number plus 1.
  Id code_other(Id id, std::array<Id, 2> similar) {
    if (const std::optional<Id> close = code_close(id, labels_[similar[1]])) return *close;
    const auto known = static_cast<Id>(follower_.size());
    last_new_ = code_decision(coder_, id == known, 0, by_novelty_[last_new_ ? 1 : 0]);
    if (last_new_) {
      code_new({labels_[similar[0]], labels_[similar[1]]});
      return known;
    }
    // Labels that first came together often come together again, in some other order.
    if (known > 2 * kNearby) {
      const std::uint64_t step = zigzag(std::int64_t{id} - similar[0]);
      if (code_decision(coder_, step < kNearby, 0, nearby_)) {
        std::uint64_t node = 1;
        for (std::uint64_t bit = kNearby / 2; bit > 0; bit /= 2) {
          node =
              2 * node +
              code_decision(
                  coder_, (step & bit) != 0, 0, by_step_[node],
                  by_labels_[mix(mix(4, last_step_), static_cast<Id>(node)) >> (32 - kHashedBits)]);
        }
        const auto other = static_cast<Id>(similar[0] + unzigzag(node - kNearby));
        require_intact(other < known, "a label is not known");
        return other;
      }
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

  /// Looks for the last new label that began with `leading`, above its low `rest` bits.
  bool find_alike(SampleBits leading, std::size_t rest, SampleBits& alike) {
    const std::size_t known = 8 * label_bytes_ - rest;
    if (known < 12 || known > 32 || known % 4 != 0) return false;
    const SampleBits unsigned_bits = (SampleBits{1} << (known - 1)) - 1;
    const auto id = static_cast<Id>(follower_.size());
    const std::uint32_t hash =
        mix(mix(3, static_cast<Id>(leading & unsigned_bits)), static_cast<Id>(known));
    const Id last = std::exchange(last_alike_[hash >> (32 - table_bits_)], id);
    if (last >= id || ((labels_[last] >> rest ^ leading) & unsigned_bits) != 0) return false;
    alike = labels_[last];
    return true;
  }

  /// Bit by bit from the top, where it often agrees with one of two `similar` labels.
  void code_new(std::array<SampleBits, 2> similar) {
    const std::size_t id = follower_.size();
    const SampleBits wanted = coder_.decoding() ? 0 : labels_[id];
    SampleBits label = 0;
    std::array<bool, 2> agreed = {true, true};
    unsigned prefix = 1;
    for (std::size_t bit = 8 * label_bytes_; bit-- > 0;) {
      if (!agreed[1]) agreed[1] = find_alike(label, bit + 1, similar[1]);
      const auto hint = [&](int i) { return agreed[i] ? 1 + (similar[i] >> bit & 1) : 0; };
      const bool set =
          code_decision(coder_, (wanted >> bit & 1) != 0, 0, by_byte_[bit / 8 * 256 + prefix],
                        by_agreement_[bit][3 * hint(0) + hint(1)]);
      label = label << 1 | (set ? 1 : 0);
      // The top bit may be a sign, which says nothing of the size.
      for (int i = 0; i < 2 && bit + 1 < 8 * label_bytes_; ++i)
        agreed[i] = agreed[i] && set == ((similar[i] >> bit & 1) != 0);
      prefix = bit % 8 == 0 ? 1 : prefix << 1 | (set ? 1 : 0);
    }
    add(label);
  }

  BitCoder& coder_;
  Extent extent_;
  std::size_t label_bytes_;
  std::vector<Id>& ids_;
  std::vector<SampleBits>& labels_;

  int table_bits_;
  std::vector<std::uint32_t> last_seen_;  // The place of the last sample with these neighbours.
  std::vector<Id> last_alike_;            // The last new label with these leading bits.
  std::vector<Id> follower_;              // For each known label, the last other one after it.
  std::size_t match_ = 0;                 // A place, or 0 for none.
  std::size_t match_length_ = 0;
  std::size_t last_source_ = 0;
  bool last_new_ = true;
  bool last_stretch_even_ = true;
  bool close_ = false;
  Id last_step_ = 0;
  IdMap known_;

  Copies copies_of_row_above_;
  Copies copies_of_slice_before_;
  std::array<std::array<Odds, 2>, 3> by_stretch_ = {};
  std::array<std::array<Odds, 256>, kSources> by_pattern_ = {};
  std::array<std::array<std::array<Odds, kSources + 1>, 4>, kSources> by_trust_ = {};
  std::array<Odds, 1 << kHashedBits> by_labels_ = {};
  std::array<Odds, 2> by_closeness_ = {};
  NumberModel distances_;
  Odds nearby_;
  std::array<Odds, kNearby> by_step_ = {};
  std::array<Odds, 2> by_novelty_ = {};
  std::array<Odds, 33> by_width_ = {};
  std::vector<Odds> by_prefix_;
  std::vector<Odds> by_byte_;
  std::array<std::array<Odds, 9>, 64> by_agreement_ = {};
};

}  // namespace

Bytes encode_labels(const Volume& block) {
  constexpr std::size_t kPlacesAtOnce = 1 << 13;
  const Tiling pieces = consecutive_blocks(block.extent, kPlacesAtOnce);
  std::vector<SampleBits> places(volume(pieces.block));
  IdMap numbers;
  std::vector<Id> ids(volume(block.extent));
  Id* id = ids.data();
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    const Volume piece = block.part(pieces[k]);
    copy_volume(piece, piece.packed_at(places.data(), kLabelBytes));
    for (std::size_t i = 0, count = volume(piece.extent); i < count; ++i, ++id)
      *id = i > 0 && places[i] == places[i - 1] ? id[-1] : numbers.add(places[i]);
  }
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
