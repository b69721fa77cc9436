#include "entropy/symbol_coder.hpp"

#include "entropy/symbol_loops.hpp"

namespace thb::codec {
namespace {

/// Stands for a number that code_wide stores whole.
constexpr auto kTooLarge = static_cast<std::int32_t>(kMaxTableValue);

std::uint32_t bits_at(const SymbolCoder::Reader& reader) {
  std::uint64_t ahead = 0;
  std::memcpy(&ahead, reader.input.data() + reader.position / 8, sizeof ahead);
  return static_cast<std::uint32_t>(ahead >> reader.position % 8);
}

std::uint32_t low_bits(std::uint32_t word, std::uint32_t count) {
  return word & ((1U << count) - 1);
}

}  // namespace

SymbolCoder::SymbolCoder(ByteSpan stream) : decoding_(true), size_(stream.size()) {
  TableSet tables;
  PlainBits description(stream);
  if (!stream.empty()) tables.code(description);
  own_tables_.reserve(std::ranges::count_if(tables.table, [](auto& t) { return !!t.own; }));
  for (std::uint32_t context = 0; context < kContexts; ++context) {
    const TableSet::Table& table = tables.table[context];
    reader_.tables[context] = table.own ? own_tables_.emplace_back(table.own_shares()).entry.data()
                                        : table.built_in.decoding().entry.data();
  }
  start_reading(stream, description.size());
}

SymbolCoder::SymbolCoder(std::span<const DecodingTable> tables, ByteSpan stream)
    : decoding_(true), size_(stream.size()) {
  for (std::uint32_t context = 0; context < kContexts; ++context)
    reader_.tables[context] = tables[context % tables.size()].entry.data();
  start_reading(stream, 0);
}

void SymbolCoder::start_reading(ByteSpan stream, std::size_t skipped) {
  constexpr std::size_t kPadding = 1024;
  require_intact(skipped <= size_, "a stream ends too early");
  reader_.input.reserve(size_ + 4 * kPadding);
  reader_.input.assign(stream.begin(), stream.end());
  reader_.input.resize(size_ + kPadding);
  // Zeros and a 1 fill the first byte of the symbols.
  reader_.position = 8 * skipped;
  reader_.position += std::min(std::countr_zero(bits_at(reader_)), 7) + 1;
  reader_.states.resize(kLanes);
  for (std::uint32_t& state : reader_.states) {
    state = low_bits(bits_at(reader_), kStateBits);
    reader_.position += kStateBits;
  }
}

void SymbolCoder::grow(std::size_t count) {
  Buffer<Symbol> larger({std::max(size_ + count + kOverrun, 2 * symbols_.extent[0]), 1, 1});
  std::copy_n(symbols_.data, size_, larger.data);
  symbols_ = std::move(larger);
}

void SymbolCoder::prepare(std::size_t count) {
  require_intact(count == 0 || reader_.position <= 8 * size_, "a stream ends too early");
  if (turn_ != 0) {
    std::rotate(reader_.states.begin(), reader_.states.begin() + turn_,
                reader_.states.begin() + kLanes);
    turn_ = 0;
  }
  if (count + kLanes > reader_.states.size()) reader_.states.resize(2 * count + kLanes);
  const std::size_t needed = reader_.position / 8 + 4 * count + 8;
  if (needed > reader_.input.size()) reader_.input.resize(needed);
}

void SymbolCoder::decode(std::uint32_t* words, std::uint32_t* bits, std::size_t count) {
  prepare(count);
  read_symbols(reader_, words, bits, nullptr, count);
}

void SymbolCoder::decode(std::uint32_t* words, std::uint32_t* bits,
                         std::span<const std::uint32_t> places) {
  prepare(places.size());
  read_symbols(reader_, words, bits, places.data(), places.size());
}

std::int32_t SymbolCoder::code(std::int32_t value, std::uint32_t context) {
  if (!decoding_) {
    const auto magnitude = static_cast<std::uint32_t>(std::abs(value));
    const std::uint32_t token = token_of(magnitude);
    const std::uint32_t raw = low_bits(magnitude, open_bits(token)) << 1 | (value < 0 ? 1 : 0);
    *room(1) = token | context << kContextShift | raw << kRawShift;
    add(1);
    return value;
  }
  require_intact(reader_.position <= 8 * size_, "a stream ends too early");
  std::uint32_t& state = reader_.states[turn_];
  turn_ = (turn_ + 1) % kLanes;
  const std::uint32_t entry = reader_.tables[context][state];
  const std::uint32_t bits = bits_at(reader_);
  const std::uint32_t state_bits = entry & 0xff;
  const std::uint32_t all_bits = entry >> DecodingTable::kAllBitsShift & 0xff;
  reader_.position += all_bits;
  state = (entry >> DecodingTable::kBaseShift) + low_bits(bits, state_bits);
  const std::uint32_t raw = bits >> state_bits;
  const std::uint32_t open = std::max(all_bits - state_bits, 1U) - 1;
  const std::uint32_t magnitude =
      ((entry >> DecodingTable::kLeadingShift & 7) << open) + low_bits(raw >> 1, open);
  return static_cast<std::int32_t>((magnitude ^ -(raw & 1)) + (raw & 1));
}

std::uint64_t SymbolCoder::code_raw(std::uint64_t value, int count) {
  if (decoding_ && reversed_.empty()) [[unlikely]] {
    reversed_.assign(reader_.input.rend() - static_cast<std::ptrdiff_t>(size_),
                     reader_.input.rend());
    raw_ = PlainBits(reversed_);
  }
  return raw_.code(value, count);
}

std::int64_t SymbolCoder::code_wide(std::int64_t value, double expected) {
  // The part that is modelled is expected to be from 2^kModelled to twice that.
  constexpr int kModelled = 4;
  const auto size = static_cast<float>(std::min(0x1p59, expected));
  const int shift =
      std::clamp(static_cast<int>(rough_log2(size)) - kModelled, 0, PlainBits::kMostAtOnce);
  const std::uint32_t context = context_for(size / static_cast<float>(std::uint64_t{1} << shift));
  const std::uint64_t centred = static_cast<std::uint64_t>(value) + (1ULL << shift >> 1);
  const std::int64_t wanted = static_cast<std::int64_t>(centred) >> shift;
  const std::int32_t high = code(
      magnitude_of(wanted) < kTooLarge ? static_cast<std::int32_t>(wanted) : kTooLarge, context);
  if (high == kTooLarge) [[unlikely]] {
    const std::uint64_t low = code_raw(value, 32);
    return static_cast<std::int64_t>(low | code_raw(value >> 32, 32) << 32);
  }
  if (shift == 0) return high;
  return static_cast<std::int64_t>((static_cast<std::uint64_t>(high) << shift) +
                                   code_raw(centred, shift) - (1ULL << shift >> 1));
}

TableSet SymbolCoder::choose_tables() const {
  constexpr std::size_t kRow = 1 << kContextShift;
  // Neighbours are often the same symbol, and one counter would make them wait for each other.
  constexpr std::size_t kManySymbols = 1 << 15;
  const std::size_t second = size_ >= kManySymbols ? kContexts * kRow : 0;
  std::vector<std::uint32_t> seen(kContexts * kRow + second);
  std::size_t i = 0;
  for (; i + 1 < size_; i += 2) {
    ++seen[symbols_.data[i] % (kContexts * kRow)];
    ++seen[symbols_.data[i + 1] % (kContexts * kRow) + second];
  }
  if (i < size_) ++seen[symbols_.data[i] % (kContexts * kRow)];
  for (std::size_t k = 0; k < second; ++k) seen[k] += seen[k + second];
  std::array<TokenCounts, kContexts> counts;
  for (std::size_t context = 0; context < kContexts; ++context)
    std::copy_n(&seen[context * kRow], kTokens, counts[context].begin());
  return TableSet::choose(counts);
}

double SymbolCoder::bits() const {
  return size_ == 0 ? 0 : choose_tables().bits + 8 * static_cast<double>(raw_.size());
}

Bytes SymbolCoder::finish() {
  if (size_ == 0) return {};
  TableSet tables = choose_tables();
  PlainBits description;
  tables.code(description);
  std::vector<std::unique_ptr<EncodingTable>> own;
  std::array<const EncodingTable::Rule*, kContexts> rules = {};
  for (std::size_t context = tables.used.begin; context < tables.used.end; ++context) {
    const TableSet::Table& table = tables.table[context];
    if (table.own) own.push_back(std::make_unique<EncodingTable>(table.own_shares()));
    rules[context] = (table.own ? *own.back() : table.built_in.encoding()).rule.data();
  }
  const Buffer<std::uint8_t> scratch({4 * size_ + 32, 1, 1});
  std::uint8_t* end = scratch.data + scratch.extent[0];
  const std::uint8_t* begin = write_symbols({symbols_.data, size_}, rules.data(), end);

  Bytes stream;
  stream.reserve(description.size() + (end - begin) + raw_.size());
  stream.insert(stream.end(), description.written().begin(), description.written().end());
  stream.insert(stream.end(), begin, static_cast<const std::uint8_t*>(end));
  stream.insert(stream.end(), raw_.written().rbegin(), raw_.written().rend());
  return stream;
}

}  // namespace thb::codec
