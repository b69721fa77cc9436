// The header of one FITS image. Cards that are not set stay byte for byte as they were.
#pragma once

#include <array>

#include "io/formats.hpp"

namespace thb::io {

inline constexpr std::size_t kFitsBlock = 2880;

class Cards {
 public:
  /// Takes the cards before END.
  explicit Cards(ByteSpan header = {});

  bool has(std::string_view key) const { return index_.contains(key); }
  std::vector<std::string> keys() const;

  /// Without its quotes; empty if there is no such card.
  std::string text(std::string_view key) const;
  double number(std::string_view key, double otherwise) const;

  /// `value` is spelled as in a card. One that exists keeps its place and its comment.
  void set(const std::string& key, const std::string& value);

  /// Does nothing if number(key, otherwise) is `value` already.
  void set(const std::string& key, double value, double otherwise);
  void erase(std::string_view key);

  /// With END and the padding.
  Bytes bytes() const;

 private:
  std::vector<std::string> cards_;  // Erased ones are empty.
  std::map<std::string, std::size_t, std::less<>> index_;
};

/// FITS has only unsigned bytes and signed wider integers. It stores the others less `zero`, which
/// flips their top bit.
struct PixelType {
  Dtype dtype;
  int bitpix;
  double zero = 0;
};

inline constexpr auto kPixelTypes = std::to_array<PixelType>({
    {Dtype::u8, 8},
    {Dtype::i16, 16},
    {Dtype::i32, 32},
    {Dtype::i64, 64},
    {Dtype::f32, -32},
    {Dtype::f64, -64},
    {Dtype::i8, 8, -0x1p7},
    {Dtype::u16, 16, 0x1p15},
    {Dtype::u32, 32, 0x1p31},
    {Dtype::u64, 64, 0x1p63},
    {Dtype::boolean, 8},
});

/// Of big-endian samples, if their type has a `zero`.
void flip_top_bits(std::span<std::uint8_t> samples, const PixelType& type);

Dataset read_fits(ByteSpan file, const ReadOptions& options);
Losses write_fits(const Dataset& dataset, Format format, const Sink& sink);

}  // namespace thb::io
