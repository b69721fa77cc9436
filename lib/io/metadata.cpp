#include "io/metadata.hpp"

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <utility>

#include "io/formats.hpp"

namespace thb::io {
namespace {

// Neither byte occurs in UTF-8, so text that another program stored is never taken for ours.
enum Marker : std::uint8_t { kPlain = 0xf5, kDeflated = 0xf6 };

enum Tag : std::uint8_t {
  kSampleRate = 1,
  kBits = 2,
  kMaxval = 3,
  kIccProfile = 4,
  kPngChunk = 5,
  kTiffTag = 6,
  kPfmScale = 7,
  kTable = 8,
  kNumberColumn = 9,
  kExactColumn = 10,
  kRounding = 11,
  kLaterTiffTags = 16,
  kMask = 17,
  kTurnedFrom = 18,
  kHighByteFirst = 19,
};

enum TableFlag : std::uint8_t { kDecimalComma = 1, kCrlf = 2, kByteOrderMark = 4, kHeader = 8 };

enum RoundingFlag : std::uint8_t { kPointwise = 1, kHasDecimals = 2, kHasRange = 4 };

// Times and counters differ from the cell above only in their last digits, so a cell may be stored
// as a step: the number that its last 18 digits spell, less that number in the cell above.
constexpr std::size_t kMaxStepCell = 64;
constexpr int kStepDigits = 18;

std::uint64_t last_digits(std::string_view cell) {
  std::uint64_t number = 0;
  std::uint64_t unit = 1;
  int count = 0;
  for (auto c = cell.rbegin(); c != cell.rend() && count < kStepDigits; ++c) {
    if (!is_digit(*c)) continue;
    number += unit * (*c - '0');
    unit *= 10;
    ++count;
  }
  return number;
}

std::string with_last_digits(std::string cell, std::uint64_t number) {
  int count = 0;
  for (auto c = cell.rbegin(); c != cell.rend() && count < kStepDigits; ++c) {
    if (!is_digit(*c)) continue;
    *c = static_cast<char>('0' + number % 10);
    number /= 10;
    ++count;
  }
  return cell;
}

void write_cells(ByteWriter& out, const std::vector<std::string>& cells) {
  const std::string* above = nullptr;
  for (const std::string& cell : cells) {
    const std::uint64_t number = last_digits(cell);
    if (above != nullptr && cell.size() <= kMaxStepCell && cell.size() == above->size() &&
        with_last_digits(*above, number) == cell) {
      const std::uint64_t before = last_digits(*above);
      out.varint(number >= before ? (number - before) * 4 + 1 : (before - number) * 4 + 3);
    } else {
      out.varint(cell.size() * 2);
      out.raw(as_bytes(cell));
    }
    above = &cell;
  }
}

// `budget` is the memory that the metadata may still take.
void spend(std::uint64_t& budget, std::uint64_t cost, const char* what) {
  if (cost > budget) {
    throw Error(Status::limit_exceeded, std::string(what) + " exceed the size limit");
  }
  budget -= cost;
}

std::vector<std::string> read_cells(ByteReader& in, std::uint64_t& budget) {
  std::vector<std::string> cells;
  while (!in.rest.empty()) {
    const std::uint64_t code = in.varint();
    if (code % 2 == 0) {
      cells.emplace_back(as_text(in.raw(code / 2)));
    } else {
      require_intact(!cells.empty() && cells.back().size() <= kMaxStepCell, "a step has no base");
      const std::uint64_t before = last_digits(cells.back());
      cells.push_back(
          with_last_digits(cells.back(), code % 4 == 1 ? before + code / 4 : before - code / 4));
    }
    spend(budget, sizeof(std::string) + cells.back().size(), "the text columns");
  }
  return cells;
}

// Collects a record's payload, and appends the record when add() is called.
struct Records {
  ByteWriter all;
  ByteWriter payload;

  void add(Tag tag) {
    all.varint(tag);
    all.sized(std::exchange(payload.bytes, {}));
  }

  void add_number(Tag tag, std::uint32_t number) {
    if (number == 0) return;
    payload.varint(number);
    add(tag);
  }

  void add_bytes(Tag tag, ByteSpan bytes) {
    if (bytes.empty()) return;
    payload.raw(bytes);
    add(tag);
  }
};

void write_rounding(ByteWriter& out, const Rounding& rounding) {
  out.fixed<std::uint8_t>((rounding.pointwise ? kPointwise : 0) |
                          (rounding.decimals ? kHasDecimals : 0) |
                          (rounding.range ? kHasRange : 0));
  out.fixed(rounding.bound);
  if (rounding.decimals) out.varint(*rounding.decimals + kMaxRoundingDecimals);
  if (rounding.range) {
    out.fixed(rounding.range->first);
    out.fixed(rounding.range->second);
  }
  for (const double value : rounding.exact) out.fixed(value);
}

Rounding read_rounding(ByteReader& in) {
  const auto flags = in.fixed<std::uint8_t>();
  Rounding rounding{in.fixed<double>(), (flags & kPointwise) != 0};
  require_intact(rounding.bound >= 0, "a column's bound is not a size");
  if ((flags & kHasDecimals) != 0) {
    constexpr int kMost = 2 * kMaxRoundingDecimals;
    rounding.decimals = static_cast<int>(in.varint(kMost)) - kMaxRoundingDecimals;
  }
  if ((flags & kHasRange) != 0) rounding.range = {in.fixed<double>(), in.fixed<double>()};
  while (!in.rest.empty()) rounding.exact.push_back(in.fixed<double>());
  return rounding;
}

void write_table(Records& records, const Table& table) {
  ByteWriter& out = records.payload;
  out.fixed(table.delimiter);
  out.fixed<std::uint8_t>((table.decimal_comma ? kDecimalComma : 0) | (table.crlf ? kCrlf : 0) |
                          (table.byte_order_mark ? kByteOrderMark : 0) |
                          (table.header ? kHeader : 0));
  out.sized(as_bytes(table.above));
  out.sized(as_bytes(table.below));
  out.sized(as_bytes(table.after));
  records.add(kTable);
  for (const Table::Column& column : table.columns) {
    out.sized(as_bytes(column.name));
    if (column.exact) {
      write_cells(out, column.cells);
    } else {
      out.varint(column.decimals);
      out.sized(as_bytes(column.missing));
    }
    records.add(column.exact ? kExactColumn : kNumberColumn);
  }
  for (const Rounding& rounding : table.roundings) {
    write_rounding(out, rounding);
    records.add(kRounding);
  }
}

void read_table(ByteReader& in, Table& table) {
  table.delimiter = in.fixed<char>();
  const auto flags = in.fixed<std::uint8_t>();
  table.decimal_comma = (flags & kDecimalComma) != 0;
  table.crlf = (flags & kCrlf) != 0;
  table.byte_order_mark = (flags & kByteOrderMark) != 0;
  table.header = (flags & kHeader) != 0;
  table.above = as_text(in.sized());
  table.below = as_text(in.sized());
  table.after = as_text(in.sized());
}

Table::Column read_column(ByteReader& in, bool exact, std::uint64_t& budget) {
  Table::Column column{std::string(as_text(in.sized())), exact};
  if (exact) {
    column.cells = read_cells(in, budget);
  } else {
    column.decimals = static_cast<int>(in.varint(kMaxDecimals));
    column.missing = as_text(in.sized());
  }
  return column;
}

void write_pages(Records& records, const Metadata& metadata) {
  for (const auto& [page, tags] : metadata.later_tiff_tags) {
    records.payload.varint(page);
    for (const auto& [number, data] : tags) {
      records.payload.varint(number);
      records.payload.sized(data);
    }
    records.add(kLaterTiffTags);
  }
  for (const std::uint64_t run : metadata.mask) records.payload.varint(run);
  if (!metadata.mask.empty()) records.add(kMask);
  records.add_number(kTurnedFrom, metadata.orientation);
  records.add_number(kHighByteFirst, metadata.high_byte_first ? 1 : 0);
}

void read_later_tags(ByteReader& in, Metadata& metadata, std::uint64_t& budget) {
  constexpr std::uint64_t kNodeBytes = 64;
  spend(budget, kNodeBytes, "the TIFF tags");
  TiffTags& tags = metadata.later_tiff_tags[in.varint()];
  while (!in.rest.empty()) {
    spend(budget, kNodeBytes, "the TIFF tags");
    Bytes& values = tags[in.varint(UINT16_MAX)];
    const ByteSpan data = in.sized();
    values.assign(data.begin(), data.end());
  }
}

Metadata read_records(ByteSpan bytes, std::uint64_t budget) {
  Metadata metadata;
  for (ByteReader records{bytes}; !records.rest.empty();) {
    const std::uint64_t tag = records.varint();
    ByteReader in{records.sized()};
    const auto take_rest = [&](Bytes& target) { target.assign(in.rest.begin(), in.rest.end()); };
    switch (tag) {
      case kSampleRate:
        metadata.sample_rate = in.varint(INT32_MAX);
        break;
      case kBits:
        metadata.bits = in.varint(31);
        break;
      case kMaxval:
        metadata.maxval = in.varint(UINT32_MAX);
        break;
      case kIccProfile:
        take_rest(metadata.icc_profile);
        break;
      case kPngChunk:
        take_rest(metadata.png_chunks[std::string(as_text(in.raw(4)))]);
        break;
      case kTiffTag:
        take_rest(metadata.tiff_tags[in.varint(UINT16_MAX)]);
        break;
      case kPfmScale:
        metadata.pfm_scale = as_text(in.rest);
        break;
      case kTable:
        read_table(in, metadata.table);
        break;
      case kNumberColumn:
      case kExactColumn:
        require_intact(metadata.table.columns.size() < kMaxColumns, "it has too many columns");
        metadata.table.columns.push_back(read_column(in, tag == kExactColumn, budget));
        break;
      case kRounding:
        require_intact(metadata.table.roundings.size() < kMaxColumns, "it has too many columns");
        metadata.table.roundings.push_back(read_rounding(in));
        break;
      case kLaterTiffTags:
        read_later_tags(in, metadata, budget);
        break;
      case kMask:
        while (!in.rest.empty()) {
          spend(budget, sizeof(std::uint64_t), "the runs of the mask");
          metadata.mask.push_back(in.varint(kMaxSamples));
        }
        break;
      case kTurnedFrom:
        metadata.orientation = in.varint(8);
        break;
      case kHighByteFirst:
        metadata.high_byte_first = in.varint(1) != 0;
        break;
      default:  // From a later release.
        break;
    }
  }
  return metadata;
}

}  // namespace

Bytes pack_metadata(const Metadata& metadata) {
  Records records;
  records.add_number(kSampleRate, metadata.sample_rate);
  records.add_number(kBits, metadata.bits);
  records.add_number(kMaxval, metadata.maxval);
  records.add_bytes(kIccProfile, metadata.icc_profile);
  for (const auto& [name, data] : metadata.png_chunks) {
    records.payload.raw(as_bytes(name));
    records.payload.raw(data);
    records.add(kPngChunk);
  }
  for (const auto& [number, data] : metadata.tiff_tags) {
    records.payload.varint(number);
    records.payload.raw(data);
    records.add(kTiffTag);
  }
  write_pages(records, metadata);
  records.add_bytes(kPfmScale, as_bytes(metadata.pfm_scale));
  if (metadata.table != Table{}) write_table(records, metadata.table);

  const Bytes& plain = records.all.bytes;
  if (plain.empty()) return {};
  const Bytes deflated = plain.size() > 16 ? deflate_bytes(plain) : plain;
  const bool shorter = deflated.size() < plain.size();
  ByteWriter out;
  out.fixed(shorter ? kDeflated : kPlain);
  out.raw(shorter ? deflated : plain);
  return std::move(out.bytes);
}

Metadata unpack_metadata(ByteSpan bytes, std::uint64_t max_bytes) {
  if (bytes.empty()) return {};
  try {
    if (bytes[0] == kPlain) return read_records(bytes.subspan(1), max_bytes);
    if (bytes[0] == kDeflated) {
      return read_records(inflate_bytes(bytes.subspan(1), max_bytes), max_bytes);
    }
  } catch (const Error& error) {
    // The container's checksum rules out damage, so malformed bytes are another program's.
    if (error.status() != Status::bad_data) throw;
  }
  return {};
}

}  // namespace thb::io
