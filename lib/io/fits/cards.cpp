#include "io/fits/cards.hpp"

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <fitsio.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "io/table/numbers.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kCardSize = 80;
constexpr std::size_t kKeySize = 8;

std::string without_end_spaces(std::string_view text) {
  return std::string(text.substr(0, text.find_last_not_of(' ') + 1));
}

// Its value and its comment.
std::pair<std::string, std::string> parse_card(std::string card) {
  std::array<char, FLEN_CARD> value = {};
  std::array<char, FLEN_CARD> comment = {};
  int status = 0;
  fits_parse_value(card.data(), value.data(), comment.data(), &status);
  return {value.data(), comment.data()};
}

}  // namespace

Cards::Cards(ByteSpan header) {
  for (std::size_t at = 0; at + kCardSize <= header.size(); at += kCardSize) {
    const std::string_view card = as_text(header.subspan(at, kCardSize));
    const std::string key = without_end_spaces(card.substr(0, kKeySize));
    if (key == "END") break;
    if (card[kKeySize] == '=') index_.emplace(key, cards_.size());
    cards_.emplace_back(card);
  }
}

std::vector<std::string> Cards::keys() const {
  std::vector<std::string> keys;
  keys.reserve(index_.size());
  for (const auto& [key, place] : index_) keys.push_back(key);
  return keys;
}

std::string Cards::text(std::string_view key) const {
  const auto found = index_.find(key);
  if (found == index_.end()) return {};
  const std::string value = parse_card(cards_[found->second]).first;
  return without_end_spaces(value.starts_with('\'') ? value.substr(1, value.size() - 2) : value);
}

double Cards::number(std::string_view key, double otherwise) const {
  std::string value = text(key);
  std::ranges::replace(value, 'D', 'E');  // Fortran's exponent for doubles.
  return parse_number(bare(value), '.').value_or(otherwise);
}

void Cards::set(const std::string& key, const std::string& value) {
  const auto [found, added] = index_.emplace(key, cards_.size());
  std::string& card = added ? cards_.emplace_back() : cards_[found->second];
  const std::string comment = added ? "" : parse_card(card).second;
  std::array<char, kCardSize + 1> text = {};
  const int size = std::snprintf(text.data(), text.size(),
                                 value.starts_with('\'') ? "%-8s= %-20s" : "%-8s= %20s",
                                 key.c_str(), value.c_str());
  card.assign(text.data(), std::min<std::size_t>(size, kCardSize));
  if (!comment.empty()) card.append(" / ").append(comment);
  card.resize(kCardSize, ' ');
}

void Cards::set(const std::string& key, double value, double otherwise) {
  if (number(key, otherwise) == value) return;
  std::array<char, 32> text = {};
  const bool whole = value == std::round(value) && std::abs(value) < 1e19;
  std::snprintf(text.data(), text.size(), whole ? "%.0f" : "%#.17G", value);
  set(key, text.data());
}

void Cards::erase(std::string_view key) {
  const auto found = index_.find(key);
  if (found == index_.end()) return;
  cards_[found->second].clear();
  index_.erase(found);
}

Bytes Cards::bytes() const {
  ByteWriter out;
  for (const std::string& card : cards_) out.raw(as_bytes(card));
  out.raw(as_bytes("END"));
  out.bytes.resize(ceil_div(out.bytes.size(), kFitsBlock) * kFitsBlock, ' ');
  return std::move(out.bytes);
}

void flip_top_bits(std::span<std::uint8_t> samples, const PixelType& type) {
  if (type.zero == 0) return;
  for (std::size_t at = 0; at < samples.size(); at += type.bitpix / 8) samples[at] ^= 0x80;
}

const Codec* thb_fits() {
  static constexpr Codec kCodec = {read_fits, write_fits};
  return &kCodec;
}

}  // namespace thb::io
