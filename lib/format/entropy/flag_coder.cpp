#include "format/entropy/flag_coder.hpp"

namespace thb::codec {
namespace {

/// A copy of a row with two more flags at each end, which repeat the outermost.
class PaddedRow {
 public:
  explicit PaddedRow(std::size_t width) : flags_(width + 4) {}

  void set(const std::uint8_t* row) {
    const std::size_t width = flags_.size() - 4;
    std::copy_n(row, width, flags_.begin() + 2);
    flags_[0] = flags_[1] = row[0];
    flags_[width + 2] = flags_[width + 3] = row[width - 1];
  }
  const std::uint8_t* data() const { return flags_.data() + 2; }

 private:
  std::vector<std::uint8_t> flags_;
};

}  // namespace

void code_flags(BitCoder& coder, FlagModel& model, const Grid<std::uint8_t>& flags,
                const Grid<std::uint8_t>& hints) {
  const std::size_t width = flags.extent[0];
  const std::vector<std::uint8_t> zeros(width);
  std::array<PaddedRow, 3> padded = {PaddedRow(width), PaddedRow(width), PaddedRow(width)};
  bool repeated = false;
  for_each_row(flags.extent, [&](std::size_t y, std::size_t z) {
    std::uint8_t* row = flags.row(y, z);
    const std::uint8_t* hint = hints.data != nullptr ? hints.row(y, z) : zeros.data();
    const std::uint8_t* above = y > 0 ? flags.row(y - 1, z) : zeros.data();

    // A long row of one value, like the row above, takes a single decision.
    constexpr std::size_t kLongRow = 32;
    const auto uniform = [&](const std::uint8_t* some) {
      for (std::size_t x = 0; x < width; ++x) {
        if (some[x] != (hint[x] == kNever ? 0 : above[0])) return false;
      }
      return true;
    };
    if (width >= kLongRow && uniform(above)) {
      repeated = code_decision(coder, !coder.decoding() && uniform(row), 0,
                               model.repeat[repeated ? 1 : 0]);
      if (repeated) {
        if (coder.decoding()) std::copy_n(above, width, row);
        return;
      }
    }

    padded[0].set(above);
    padded[1].set(y > 1 ? flags.row(y - 2, z) : above);
    padded[2].set(z > 0 ? flags.row(y, z - 1) : zeros.data());
    const std::uint8_t* north = padded[0].data();
    const std::uint8_t* far = padded[1].data();
    const std::uint8_t* back = padded[2].data();
    const std::uint8_t* back_north = z > 0 && y > 0 ? flags.row(y - 1, z - 1) : back;
    const std::uint8_t* back_south =
        z > 0 && y + 1 < flags.extent[1] ? flags.row(y + 1, z - 1) : back;
    unsigned west = north[0] != 0 ? 3 : 0;
    for (std::ptrdiff_t x = 0; x < static_cast<std::ptrdiff_t>(width); ++x) {
      bool flag = false;
      if (hint[x] != kNever) {
        const unsigned near = (west & 1) | north[x] << 1 | north[x + 1] << 2 | north[x - 1] << 3;
        const unsigned plane = near | (west & 2) << 3 | north[x + 2] << 5 | north[x - 2] << 6 |
                               far[x] << 7 | far[x + 1] << 8 | far[x - 1] << 9;
        const unsigned depth = near | back[x] << 4 | back[x + 1] << 5 | back[x - 1] << 6 |
                               back_north[x] << 7 | back_south[x] << 8;
        const float prior = 2.0F * static_cast<float>((near & 1) + north[x]) - 2.5F;
        flag = code_decision(coder, row[x] != 0, prior, model.any, model.by_plane[plane],
                             model.by_depth[depth], model.by_hint[hint[x]][near & 7]);
        if (coder.decoding()) row[x] = flag ? 1 : 0;
      }
      west = west << 1 | (flag ? 1 : 0);
    }
  });
}

}  // namespace thb::codec
