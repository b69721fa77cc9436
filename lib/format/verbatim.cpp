#include "format/verbatim.hpp"

#include <cmath>

namespace thb::codec {
namespace {

/// Calls visit(begin, end, y, z) for each run of set flags along x.
template <class Visitor>
void for_each_stretch(const Grid<std::uint8_t>& flags, Visitor&& visit) {
  const std::size_t width = flags.extent[0];
  for_each_row(flags.extent, [&](std::size_t y, std::size_t z) {
    const std::uint8_t* row = flags.row(y, z);
    const auto next = [&](std::size_t x, int flag) -> std::size_t {
      const void* found = std::memchr(row + x, flag, width - x);
      return found != nullptr ? static_cast<const std::uint8_t*>(found) - row : width;
    };
    for (std::size_t begin = next(0, 1); begin < width;) {
      const std::size_t end = next(begin, 0);
      visit(begin, end, y, z);
      begin = next(end, 1);
    }
  });
}

bool holds(const Box& box, const Extent& at) {
  for (int a = 0; a < 3; ++a) {
    if (at[a] - box[a].begin >= length(box[a])) return false;
  }
  return true;
}

Extent inside(const Box& box, const Extent& at) {
  return {at[0] - box[0].begin, at[1] - box[1].begin, at[2] - box[2].begin};
}

void paint(const Grid<std::uint8_t>& flags, SampleBits value, const Volume& out) {
  with_bits(size_of(out.dtype), [&]<class Bits>(Bits) {
    for_each_stretch(flags, [&](std::size_t begin, std::size_t end, std::size_t y, std::size_t z) {
      const auto bits = static_cast<Bits>(value);
      const std::ptrdiff_t stride = out.stride[0];
      char* at = out.at(0, {begin, y, z});
      const auto count = static_cast<std::ptrdiff_t>(end - begin);
      if (stride == sizeof bits) {
        for (std::ptrdiff_t i = 0; i < count; ++i)
          std::memcpy(at + i * sizeof bits, &bits, sizeof bits);
      } else {
        for (std::ptrdiff_t i = 0; i < count; ++i) std::memcpy(at + i * stride, &bits, sizeof bits);
      }
    });
  });
}

class ExtrasCoder {
 public:
  ExtrasCoder(BitCoder& coder, const Volume& block)
      : coder_(coder), extent_(block.extent), bits_(8 * static_cast<int>(size_of(block.dtype))) {}

  /// Returns whether there is a mask.
  bool code_optional(Mask& mask, const Mask* before) {
    if (!coder_.code(mask.data != nullptr, BitCoder::kHalf)) return false;
    if (coder_.decoding()) mask = Mask(extent_);
    code_mask(coder_, model_, mask, before != nullptr && before->data != nullptr ? before : nullptr,
              nullptr);
    return true;
  }

  void code_holes(BlockHoles& holes, const BlockHoles* before) {
    if (!code_optional(holes.all, before != nullptr ? &before->all : nullptr)) return;
    std::size_t others = 0;
    while (others < BlockHoles::kMostValues &&
           coder_.code(others < holes.others.size(), BitCoder::kHalf)) {
      ++others;
    }
    holes.values.resize(std::min(others + 1, BlockHoles::kMostValues));
    for (SampleBits& value : holes.values) code_value(value);
    for (std::size_t i = 0; i < others; ++i) {
      if (coder_.decoding()) holes.others.emplace_back(extent_);
      if (!other_model_) other_model_ = std::make_unique<MaskModel>();
      code_mask(coder_, *other_model_, holes.others[i], nullptr, &holes.all);
    }
    if (others < BlockHoles::kMostValues) return;
    holes.listed.resize(count_flags(holes.others.back()));
    for (SampleBits& value : holes.listed) code_value(value);
  }

 private:
  void code_value(SampleBits& value) {
    if (code_decision(coder_, value != last_, 0, fresh_)) last_ = coder_.code_raw(value, bits_);
    value = last_;
  }

  BitCoder& coder_;
  Extent extent_;
  int bits_;
  MaskModel model_;
  std::unique_ptr<MaskModel> other_model_;
  SampleBits last_ = 0;
  Odds fresh_;
};

struct MendModel {
  NumberModel gaps;
  NumberModel changes;
  Odds fresh;
  Mend next;

  Mend code(BitCoder& coder, const Mend& mend) {
    const std::size_t number = next.number + gaps.code(coder, mend.number - next.number);
    if (code_decision(coder, mend.change != next.change, 0, fresh))
      next.change = changes.code_signed(coder, mend.change);
    next.number = number + 1;
    return {number, next.change};
  }
};

}  // namespace

BlockHoles BlockHoles::collect(Mask flags, const Volume& samples) {
  BlockHoles holes;
  if (!flags.any()) return holes;
  holes.all = std::move(flags);
  const auto add = [&](SampleBits value, const Extent& at) {
    const std::size_t place = std::ranges::find(holes.values, value) - holes.values.begin();
    if (place == kMostValues) {
      holes.listed.push_back(value);
    } else if (place == holes.values.size()) {
      holes.values.push_back(value);
    }
    if (place > holes.others.size()) holes.others.emplace_back(samples.extent);
    if (place > 0) holes.others[place - 1][at] = 1;
  };
  with_bits(size_of(samples.dtype), [&]<class Bits>(Bits) {
    for_each_stretch(
        holes.all, [&](std::size_t begin, std::size_t end, std::size_t y, std::size_t z) {
          if (holes.values.empty()) add(load_unaligned<Bits>(samples.at(0, {begin, y, z})), {});
          const SampleBits first = holes.values[0];
          const char* row = samples.at(0, {0, y, z});
          const std::ptrdiff_t stride = samples.stride[0];
          for (std::size_t x = begin; x < end; ++x) {
            const auto value = load_unaligned<Bits>(row + static_cast<std::ptrdiff_t>(x) * stride);
            if (value != first) add(value, {x, y, z});
          }
        });
  });
  return holes;
}

void BlockHoles::mark(const Working& working) const {
  if (all.data == nullptr) return;
  for_each_stretch(all, [&](std::size_t begin, std::size_t end, std::size_t y, std::size_t z) {
    if (working.wide.data != nullptr) {
      std::fill_n(working.wide.row(y, z) + begin, end - begin, NAN);
    } else {
      std::fill_n(working.narrow.row(y, z) + begin, end - begin, NAN);
    }
  });
}

void BlockHoles::restore(const Box& part, const Volume& out) const {
  for (std::size_t i = 0; i < values.size(); ++i)
    paint((i == 0 ? all : others[i - 1]).part(part), values[i], out);
  if (listed.empty()) return;
  const std::size_t size = size_of(out.dtype);
  auto value = listed.begin();
  for_each_stretch(others.back(),
                   [&](std::size_t begin, std::size_t end, std::size_t y, std::size_t z) {
                     for (std::size_t x = begin; x < end; ++x, ++value) {
                       if (holds(part, {x, y, z}))
                         store_bits(out.at(0, inside(part, {x, y, z})), size, *value);
                     }
                   });
}

void BlockExtras::code(BitCoder& coder, const Volume& block) {
  ExtrasCoder extras(coder, block);
  for (std::size_t c = 0; c < holes.size(); ++c)
    extras.code_holes(holes[c], c > 0 ? &holes[c - 1] : nullptr);
  for (Mask& signs : negative) extras.code_optional(signs, nullptr);
}

Bytes write_mends(std::span<const Mend> mends) {
  if (mends.empty()) return {};
  BitCoder coder;
  NumberModel().code(coder, mends.size());
  MendModel model;
  for (const Mend& mend : mends) model.code(coder, mend);
  return coder.finish();
}

void apply_mends(ByteSpan stream, const Volume& block, const Window& window, const Volume& out) {
  if (stream.empty()) return;
  BitCoder coder(stream);
  const std::uint64_t count = NumberModel().code(coder, 0);
  require_intact(count <= block.samples(), "a block has too many mends");
  const std::size_t size = size_of(out.dtype);
  const Extent& extent = block.extent;
  MendModel model;
  for (std::uint64_t i = 0; i < count; ++i) {
    const Mend mend = model.code(coder, {});
    require_intact(mend.number < block.samples(), "a mend lies outside its block");
    const std::size_t row = mend.number / extent[0];
    const std::size_t plane = row / extent[1];
    const std::size_t channel = plane / extent[2] - window.channels.begin;
    const Extent at = {mend.number % extent[0], row % extent[1], plane % extent[2]};
    if (channel >= length(window.channels) || !holds(window.box, at)) continue;
    char* place = out.at(channel, inside(window.box, at));
    store_bits(place, size, load_bits(place, size) + mend.change);
  }
}

}  // namespace thb::codec
