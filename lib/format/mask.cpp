#include "format/mask.hpp"

#include <cstring>

namespace thb::codec {
namespace {

using Flags = const std::uint8_t*;

/// A row is tried in spans of these lengths, longest first, against a guess from its neighbours.
constexpr std::array<std::size_t, 3> kSpans = {512, 64, 8};

constexpr auto kUniform = [] {
  std::array<std::array<std::uint8_t, kSpans[0] + 2>, 2> rows = {};
  rows[1].fill(1);
  return rows;
}();

bool same(Flags a, Flags b, std::size_t count) {
  return count == kSpans.back() ? std::memcmp(a, b, kSpans.back()) == 0
                                : std::memcmp(a, b, count) == 0;
}

struct RowCoder {
  BitCoder& coder;
  MaskModel& model;
  std::uint8_t* row = nullptr;
  Flags north = nullptr;  // The rows one and two above; null in the first row.
  Flags far = nullptr;
  Flags back = nullptr;  // The row in the slice before, and its neighbours; null in the first.
  Flags back_north = nullptr;
  Flags back_south = nullptr;
  Flags allowed = nullptr;
  Flags blank = nullptr;
  std::array<bool, kSpans.size()> missed = {};

  struct Guess {
    Flags flags = nullptr;
    int kind = 0;
  };

  /// What the span would be if it went on like its surroundings.
  Guess guess(std::size_t x, std::size_t count) const {
    const std::uint8_t west = row[static_cast<std::ptrdiff_t>(x) - 1];
    const Flags level = kUniform[west].data();
    const bool calm =
        north == nullptr || (same(north + x, level, count) && north[x + count] == west);
    if (back != nullptr && (x == 0 || back[x - 1] == west) &&
        (north == nullptr || same(north + x, back_north + x, count))) {
      return {back + x, !calm ? 3 : same(back + x, level, count) ? 4 : 5};
    }
    if (calm) return {level, back != nullptr ? 6 : west};
    if (north[static_cast<std::ptrdiff_t>(x) - 1] == west && same(north + x, far + x, count))
      return {north + x, 2};
    return {};
  }

  void code_span(std::size_t tier, std::size_t x, std::size_t count) {
    if (allowed != nullptr && same(allowed + x, kUniform[0].data(), count)) return;
    const bool last = tier + 1 == kSpans.size();
    const Guess likely = last || count > kSpans[tier + 1] ? guess(x, count) : Guess{};
    if (likely.flags != nullptr) {
      const bool differs = !coder.decoding() && !same(row + x, likely.flags, count);
      missed[tier] = code_decision(coder, differs, -1,
                                   model.by_span[tier][2 * likely.kind + (missed[tier] ? 1 : 0)]);
      if (!missed[tier]) {
        if (coder.decoding()) std::memcpy(row + x, likely.flags, count);
        return;
      }
    }
    if (last) return code_each(x, count, likely.flags);
    for (const std::size_t end = x + count; x < end; x += kSpans[tier + 1])
      code_span(tier + 1, x, std::min(kSpans[tier + 1], end - x));
  }

  /// `wrong`, if given, differs from these flags somewhere.
  void code_each(std::size_t first, std::size_t count, Flags wrong) {
    const Flags n = north != nullptr ? north : blank;
    const Flags f = north != nullptr ? far : blank;
    const Flags b = back != nullptr ? back : blank;
    const Flags bn = back != nullptr ? back_north : blank;
    const Flags bs = back != nullptr ? back_south : blank;
    const auto end = static_cast<std::ptrdiff_t>(first + count);
    for (auto x = static_cast<std::ptrdiff_t>(first); x < end; ++x) {
      const int ruled_out = wrong != nullptr ? *wrong++ : -1;
      if (allowed == nullptr || allowed[x] != 0) {
        const unsigned near = row[x - 1] | n[x] << 1 | n[x + 1] << 2 | n[x - 1] << 3;
        const unsigned plane = near | row[x - 2] << 4 | n[x + 2] << 5 | n[x - 2] << 6 | f[x] << 7 |
                               f[x + 1] << 8 | f[x - 1] << 9;
        const unsigned depth =
            near | b[x] << 4 | b[x + 1] << 5 | b[x - 1] << 6 | bn[x] << 7 | bs[x] << 8;
        // Until the guess has failed, each flag is the likelier to be where it does.
        const auto left = static_cast<unsigned>(end - x - 1);
        Odds& doubt = model.by_near[ruled_out < 0 ? 0 : 2 + 2 * std::min(left, 6U) + ruled_out];
        const float prior = 2.0F * static_cast<float>(row[x - 1] + n[x]) - 2.25F;
        const bool flag = code_decision(coder, row[x] != 0, prior, doubt, model.by_plane[plane],
                                        model.by_depth[depth]);
        row[x] = flag ? 1 : 0;
      }
      if (row[x] != ruled_out) wrong = nullptr;
    }
  }
};

}  // namespace

Mask::Mask(const Extent& size) {
  extent = size;
  stride = {1, size[0] + 2 * kMargin, (size[0] + 2 * kMargin) * size[1]};
  storage_.resize(stride[2] * size[2] + stride[1]);
  data = storage_.data() + kMargin;
}

bool Mask::any() const {
  return !storage_.empty() && std::memchr(storage_.data(), 1, storage_.size()) != nullptr;
}

void code_mask(BitCoder& coder, MaskModel& model, const Mask& flags, const Mask* before,
               const Mask* allowed) {
  const auto [width, height, depth] = flags.extent;
  RowCoder rows{coder, model};
  rows.blank = flags.blank_row();
  for (std::size_t z = 0; z < depth; ++z) {
    const Mask* behind = before != nullptr ? before : z > 0 ? &flags : nullptr;
    const std::size_t slice = before != nullptr ? z : z - 1;
    for (std::size_t y = 0; y < height; ++y) {
      std::uint8_t* row = rows.row = flags.row(y, z);
      rows.north = y > 0 ? flags.row(y - 1, z) : nullptr;
      rows.far = y > 1 ? flags.row(y - 2, z) : rows.north;
      rows.allowed = allowed != nullptr ? allowed->row(y, z) : nullptr;
      if (behind != nullptr) {
        rows.back = behind->row(y, slice);
        rows.back_north = behind->row(y > 0 ? y - 1 : y, slice);
        rows.back_south = behind->row(std::min(y + 1, height - 1), slice);
      }
      // While a row is coded, the one above stands to its left. Afterwards its own ends do.
      row[-1] = row[-2] = y > 0 ? rows.north[0] : 0;
      for (std::size_t x = 0; x < width; x += kSpans[0])
        rows.code_span(0, x, std::min(kSpans[0], width - x));
      row[-1] = row[-2] = row[0];
      row[width] = row[width + 1] = row[width - 1];
    }
  }
}

}  // namespace thb::codec
