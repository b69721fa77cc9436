#include "encode/field_layer.hpp"

#include <thb/parallel.hpp>

#include <utility>

#include "format/sample_rows.hpp"

namespace thb::codec {
namespace {

class SampleSource final : public FieldSource {
 public:
  explicit SampleSource(const FieldTask& task)
      : task_(task), samples_(field_samples(task.coding, task.samples)) {
    if (task.shared != nullptr) maps_.push_back(*task.shared);
    for (const Mapping* mapping : task.mappings) maps_.push_back(mapping->map);
    const std::span<const ValueMap> spanning(maps_.data(),
                                             task.shared != nullptr ? 1 : maps_.size());
    field_ = field_of(task.coding, task.samples, spanning, task.holes);
    // The models learn anew in each block, but threads and regions need small ones.
    field_.large_blocks = task.options.effort == Effort::best && task.options.tune == Tune::size &&
                          is_large_plane(field_);
  }

  const Field& field() const { return field_; }

  bool read_shared(const Box& box, std::size_t channel, const Working& out) const override {
    if (task_.coding != Coding::field) return false;
    const Mapping& own = *task_.mappings[channel];
    const ValueMap& map = own.map;
    if (map.table || !map.codebook.empty() || map.kind == ValueMap::Kind::logarithmic) return false;
    const double margin = (map.greatest - map.least) / 16;
    Mapping open = own;
    const auto near = [&](const NoData& hole) {
      return hole.lo == hole.hi && hole.lo >= map.least - margin &&
             hole.hi <= map.greatest + margin;
    };
    if (std::erase_if(open.holes, near) == 0) return false;
    for_each_piece(box, channel, [&](const Mapping&, const Volume& samples, const Box& piece) {
      load_working(open, samples, part_of(out, piece));
    });
    return true;
  }

  void read(const Box& box, std::size_t channel, const Working& out) const override {
    for_each_piece(box, channel,
                   [&](const Mapping& mapping, const Volume& samples, const Box& piece) {
                     load_working(mapping, samples, part_of(out, piece));
                   });
  }

  BlockCheck check(const Box& box, std::span<const Working> decoded, bool squares) const override {
    Outcome outcome;
    std::vector<double> sums;
    std::size_t first = 0;
    for (std::size_t c = 0; c < decoded.size(); ++c) {
      for_each_piece(box, c, [&](const Mapping& mapping, const Volume& samples, const Box& piece) {
        check_working(mapping, part_of(decoded[c], piece), samples, first, squares, outcome);
        first += samples.samples();
      });
      sums.push_back(std::exchange(outcome.sum, 0));
    }
    return {outcome.worst, outcome.squares, sums, write_mends(outcome.mends)};
  }

  std::pair<double, double> sum_limit(std::size_t channel) const override {
    const Mapping& mapping = *task_.mappings[channel];
    const auto count = static_cast<double>(mapping.ordinary);
    return {mapping.mean_limit / mapping.map.unit * std::max(count, 1.0), count};
  }

  Coded finish(const EncodedField& encoded) const {
    const Tiling blocks = sample_blocks(field_);
    std::vector<Bytes> extras(task_.holes || has_signs() ? blocks.size() : 0);
    parallel_for(extras.size(), task_.options.threads,
                 [&](std::size_t i) { extras[i] = code_extras(blocks[i]); });
    std::vector<Bytes> mends;
    for (const BlockCheck& block : encoded.checks) mends.push_back(block.mends);
    Coded coded =
        Coded::of(write_field_layer(task_.coding, maps_, field_, extras, mends, encoded.bytes),
                  task_.samples.channels);
    double squares = 0;
    for (const BlockCheck& block : encoded.checks) {
      squares += block.squares;
      coded.worst = std::max(coded.worst, block.worst);
      coded.mend_bytes += block.mends.size();
    }
    coded.error_norm = std::sqrt(squares) * std::ranges::max(maps_, {}, &ValueMap::unit).unit;
    return coded;
  }

 private:
  bool has_signs() const { return maps_[0].kind == ValueMap::Kind::logarithmic; }

  /// Calls visit(mapping, samples, piece) for the pieces of `box` that have one mapping each.
  template <class Visitor>
  void for_each_piece(const Box& box, std::size_t channel, const Visitor& visit) const {
    const Volume samples = samples_.channel(channel).part(box);
    Box piece = whole(samples.extent);
    if (task_.coding == Coding::field) return visit(*task_.mappings[channel], samples, piece);
    for (std::size_t z = 0; z < samples.extent[2]; ++z) {
      piece[2] = {z, z + 1};
      visit(*task_.mappings[box[2].begin + z], samples.part(piece), piece);
    }
  }

  Mask flags_of(const Box& box, std::size_t channel, bool negative) const {
    Mask flags(extent_of(box));
    for_each_piece(box, channel,
                   [&](const Mapping& mapping, const Volume& samples, const Box& piece) {
                     flag_samples(samples, mapping.holes, negative, flags.part(piece));
                   });
    return flags;
  }

  Bytes code_extras(const Box& box) const {
    const Volume block = samples_.part(box);
    BlockExtras extras;
    for (std::size_t c = 0; c < block.channels; ++c) {
      if (task_.holes)
        extras.holes.push_back(BlockHoles::collect(flags_of(box, c, false), block.channel(c)));
      if (!has_signs()) continue;
      Mask negative = flags_of(box, c, true);
      extras.negative.push_back(negative.any() ? std::move(negative) : Mask());
    }
    BitCoder coder;
    extras.code(coder, block);
    return coder.finish();
  }

  const FieldTask& task_;
  Volume samples_;
  std::vector<ValueMap> maps_;
  Field field_;
};

}  // namespace

Coded Coded::of(CodedLayer layer, std::size_t channels) {
  Coded coded;
  layer.channels = {0, channels};
  coded.layers.push_back(std::move(layer));
  return coded;
}

std::size_t Coded::size() const {
  constexpr std::size_t kBetweenLayers = 4;
  std::size_t total = 0;
  for (const CodedLayer& layer : layers) total += layer.bytes.size() + kBetweenLayers;
  return total - kBetweenLayers;
}

void Coded::append(Coded other, std::size_t first) {
  for (CodedLayer& layer : other.layers) {
    layer.channels = {first + layer.channels.begin, first + layer.channels.end};
    layers.push_back(std::move(layer));
  }
  worst = std::max(worst, other.worst);
  mend_bytes += other.mend_bytes;
}

std::optional<Coded> encode_field_layer(const FieldTask& task) {
  const SampleSource source(task);
  const auto encoded = encode_field(source.field(), source, task.options);
  return encoded ? std::optional(source.finish(*encoded)) : std::nullopt;
}

std::optional<Coded> encode_field_layer_near(const FieldTask& task, double error, double budget) {
  const SampleSource source(task);
  const auto encoded = encode_field_near(source.field(), source, error, budget, task.options);
  return encoded ? std::optional(source.finish(*encoded)) : std::nullopt;
}

}  // namespace thb::codec
