#include "format/entropy/symbol_coder.hpp"

#include "format/entropy/symbol_loops.hpp"

namespace thb::codec {
SymbolCoder::SymbolCoder(ByteSpan stream) : decoding_(true), size_(stream.size()) {
  TableSet tables{{0, 1}};
  PlainBits description(stream);
  const bool many_lanes = !stream.empty() && description.code(0, 1) != 0;
  if (!stream.empty()) tables.code(description);
  if (many_lanes) reader_.lanes = kManyLanes;
  const Range used = reader_.used = tables.used;
  own_tables_.reserve(many_lanes ? length(used) : std::ranges::count_if(tables.table, [](auto& t) {
    return !!t.own;
  }));
  for (std::size_t context = used.begin; context < used.end; ++context) {
    const TableSet::Table& table = tables.table[context];
    const DecodingTable& decoding =
        table.own    ? own_tables_.emplace_back(table.own_shares())
        : many_lanes ? own_tables_.emplace_back(table.built_in.kept<DecodingTable>())
                     : table.built_in.kept<DecodingTable>();
    reader_.tables[context] = decoding.entry.data();
  }
  for (std::size_t context = 0; context < kContexts; ++context)
    reader_.tables[context] = reader_.tables[std::clamp(context, used.begin, used.end - 1)];
  start_reading(stream, description.size());
}

SymbolCoder::SymbolCoder(std::span<const DecodingTable> tables, ByteSpan stream)
    : decoding_(true), size_(stream.size()) {
  for (std::uint32_t context = 0; context < kContexts; ++context)
    reader_.tables[context] = tables[context % tables.size()].entry.data();
  start_reading(stream, 0);
}

void SymbolCoder::start_reading(ByteSpan stream, std::size_t skipped) {
  constexpr std::size_t kPadding = 4096;
  require_intact(skipped <= size_, "a stream ends too early");
  pad_input(kPadding, stream);
  // Zeros and a 1 fill the first byte of the symbols.
  reader_.position = 8 * skipped;
  reader_.position += std::min(std::countr_zero(reader_.next_bits()), 7) + 1;
  states_.resize(reader_.lanes);
  reader_.states = states_.data();
  for (std::uint32_t& state : states_) {
    state = low_bits(reader_.next_bits(), kStateBits);
    reader_.position += kStateBits;
  }
}

void SymbolCoder::pad_input(std::size_t padding, ByteSpan stream) {
  Buffer<std::uint8_t> padded({size_ + 2 * padding, 1, 1});
  std::uint8_t* begin = std::fill_n(padded.data, padding, 0);
  raw_.end = std::ranges::copy(stream, begin).out;
  std::fill_n(raw_.end, padding, 0);
  reader_.input = begin;
  bytes_ = std::move(padded);
  padding_ = padding;
}

void SymbolCoder::grow(std::size_t count) {
  constexpr std::size_t kLeast = 4000;  // Spares a short stream many small copies.
  Buffer<Symbol> larger(
      {std::max({size_ + count + kOverrun, 2 * symbols_.extent[0], kLeast}), 1, 1});
  std::copy_n(symbols_.data, size_, larger.data);
  symbols_ = std::move(larger);
}

void SymbolCoder::make_room(std::size_t count) {
  require_intact(count == 0 || reader_.position <= 8 * size_, "a stream ends too early");
  constexpr std::size_t kLeastRoom = 2048;
  const std::size_t room = count + kOverrun;
  std::memmove(states_.data(), reader_.states, reader_.lanes * sizeof(std::uint32_t));
  states_.resize(std::max(states_.size(), reader_.lanes + std::max(2 * room, kLeastRoom)));
  reader_.states = states_.data();
  if (kLongestSymbol * room > padding_)
    pad_input(2 * kLongestSymbol * room, {reader_.input, size_});
}

void SymbolCoder::prepare_raw(std::size_t count) {
  const std::size_t room = 8 * (count + 2);
  if (decoding_) {
    require_intact(raw_.position <= 8 * size_, "a stream ends too early");
    if (room > padding_) pad_input(2 * room, {reader_.input, size_});
  } else if (raw_.bytes() + room > bytes_.extent[0]) {
    Buffer<std::uint8_t> larger({4 * (raw_.bytes() + room), 1, 1});
    std::uint8_t* end = larger.data + larger.extent[0];
    std::copy_backward(raw_.end - raw_.bytes(), raw_.end, end);
    raw_.end = end;
    bytes_ = std::move(larger);
  }
}

void SymbolCoder::decode(const Selection& batch, std::uint32_t* words, std::uint32_t* bits) {
  read_symbols(reader_for(batch.count), batch, words, bits);
}

void SymbolCoder::code_raw(const Selection& batch, std::uint64_t* values,
                           const std::uint64_t* counts) {
  prepare_raw(batch.count);
  RawBits raw = raw_;
  for (std::size_t i = 0; i < batch.count; ++i) {
    const std::size_t place = batch[i];
    if (decoding_) {
      values[place] = raw.read(counts[place]);
    } else {
      raw.write(values[place], counts[place]);
    }
  }
  raw_ = raw;
}

std::int64_t SymbolCoder::code_wide(std::int64_t value, double expected) {
  const auto size = static_cast<float>(std::min(0x1p59, expected));
  const int shift =
      std::clamp<int>(static_cast<int>(rough_log2(size)) - kModelledBits, 0, RawBits::kMostAtOnce);
  const std::uint32_t context = context_for(size / static_cast<float>(std::uint64_t{1} << shift));
  prepare_raw(1);
  if (decoding_) return join_wide(code(0, context), shift, raw_);
  code(split_wide(value, shift, raw_), context);
  return value;
}

void SymbolCoder::code_wide(const Selection& batch, std::int64_t* values, const float* expected) {
  prepare_raw(batch.count);
  const std::size_t stride = batch.extent + kOverrun;
  if (scratch_.size() < 3 * stride) scratch_.resize(3 * stride);
  const WideBatch wide{batch,
                       values,
                       expected,
                       scratch_.data(),
                       scratch_.data() + stride,
                       scratch_.data() + 2 * stride};
  if (decoding_) {
    return read_wide(reader_for(batch.count), raw_, wide);
  }
  write_wide(wide, raw_, room(batch.extent));
  add(batch.count);
}

Bytes SymbolCoder::finish(TableSet tables, bool many_lanes) {
  PlainBits description;
  description.code(many_lanes ? 1 : 0, 1);
  tables.code(description);
  constexpr std::size_t kWorthCopying = 1000;
  Writer writer{.lanes = many_lanes ? kManyLanes : kFewLanes,
                .side_by_side = size_ >= kWorthCopying,
                .first_used = tables.used.begin};
  std::vector<EncodingTable> own;
  own.reserve(length(tables.used));
  for (std::size_t context = tables.used.begin; context < tables.used.end; ++context) {
    const TableSet::Table& table = tables.table[context];
    writer.tables[context] = table.own ? &own.emplace_back(table.own_shares())
                             : writer.side_by_side
                                 ? &own.emplace_back(table.built_in.kept<EncodingTable>())
                                 : &table.built_in.kept<EncodingTable>();
  }
  const Buffer<std::uint8_t> scratch({4 * size_ + 2 * kManyLanes, 1, 1});
  std::uint8_t* end = scratch.data + scratch.extent[0];
  const std::uint8_t* begin = write_symbols(writer, {symbols_.data, size_}, end);

  Bytes stream;
  stream.reserve(description.size() + (end - begin) + raw_.bytes());
  stream.insert(stream.end(), description.written().begin(), description.written().end());
  stream.insert(stream.end(), begin, static_cast<const std::uint8_t*>(end));
  stream.insert(stream.end(), raw_.end - raw_.bytes(), raw_.end);
  return stream;
}

}  // namespace thb::codec
