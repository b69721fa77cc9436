#include "io/table/table.hpp"

#include "io/formats.hpp"

namespace thb::io {
namespace {

enum TableRecord : std::uint8_t {
  kTable = 8,
  kNumberColumn = 9,
  kExactColumn = 10,
  kRounding = 11,
  kPeriodic = 12,
};

enum TableFlag : std::uint8_t { kDecimalComma = 1, kCrlf = 2, kByteOrderMark = 4, kHeader = 8 };

enum RoundingFlag : std::uint8_t { kPointwise = 1, kHasDecimals = 2, kHasRange = 4, kReserved = 8 };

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

void write_spellings(ByteWriter& out, const std::vector<Spelling>& spellings) {
  std::size_t row = 0;
  for (const Spelling& spelling : spellings) {
    out.varint(spelling.row - std::exchange(row, spelling.row));
    out.varint(2 * spelling.magnitude + (spelling.pattern ? 1 : 0));
    if (spelling.pattern) out.sized(as_bytes(*spelling.pattern));
  }
}

std::vector<Spelling> read_spellings(ByteReader& in, std::uint64_t& budget) {
  std::vector<Spelling> spellings;
  for (std::size_t row = 0; !in.rest.empty();) {
    row += in.varint();
    const auto code = static_cast<int>(in.varint(UINT16_MAX));
    spellings.push_back({row, code / 2});
    if (code % 2 != 0) spellings.back().pattern = as_text(in.sized());
    spend(budget, sizeof(Spelling), "the spellings of numbers");
  }
  return spellings;
}

void write_rounding(ByteWriter& out, const Rounding& rounding) {
  out.fixed<std::uint8_t>((rounding.pointwise ? kPointwise : 0) |
                          (rounding.decimals ? kHasDecimals : 0) |
                          (rounding.range ? kHasRange : 0) | (rounding.reserved ? kReserved : 0));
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
  rounding.reserved = (flags & kReserved) != 0;
  while (!in.rest.empty()) rounding.exact.push_back(in.fixed<double>());
  return rounding;
}

void read_table_layout(ByteReader& in, Table& table) {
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
    column.spellings = read_spellings(in, budget);
  }
  return column;
}

}  // namespace

void write_table_records(Records& records, const Table& table) {
  if (table == Table{}) return;
  ByteWriter& out = records.payload;
  out.fixed(table.delimiter);
  out.fixed<std::uint8_t>((table.decimal_comma ? kDecimalComma : 0) | (table.crlf ? kCrlf : 0) |
                          (table.byte_order_mark ? kByteOrderMark : 0) |
                          (table.header ? kHeader : 0));
  out.sized(as_bytes(table.above));
  out.sized(as_bytes(table.below));
  out.sized(as_bytes(table.after));
  records.add(kTable);
  records.add_number(kPeriodic, table.periodic);
  for (const Table::Column& column : table.columns) {
    out.sized(as_bytes(column.name));
    if (column.exact) {
      write_cells(out, column.cells);
    } else {
      out.varint(column.decimals);
      out.sized(as_bytes(column.missing));
      write_spellings(out, column.spellings);
    }
    records.add(column.exact ? kExactColumn : kNumberColumn);
  }
  for (const Rounding& rounding : table.roundings) {
    write_rounding(out, rounding);
    records.add(kRounding);
  }
}

void read_table_record(std::uint64_t tag, ByteReader& in, Table& table, std::uint64_t& budget) {
  switch (tag) {
    case kTable:
      read_table_layout(in, table);
      break;
    case kNumberColumn:
    case kExactColumn:
      require_intact(table.columns.size() < kMaxColumns, "it has too many columns");
      table.columns.push_back(read_column(in, tag == kExactColumn, budget));
      break;
    case kRounding:
      require_intact(table.roundings.size() < kMaxColumns, "it has too many columns");
      table.roundings.push_back(read_rounding(in));
      break;
    case kPeriodic:
      table.periodic = in.varint(UINT8_MAX);
      break;
    default:
      break;
  }
}

}  // namespace thb::io
