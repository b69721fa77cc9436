// Finding the delimiter, the header and the data rows of a table.
#include "io/table/sheet.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

// The layout is worked out from the start of the file, and the end of that part is taken to be
// data. It goes on for as long as it has too few rows with values.
constexpr std::size_t kFewestValuedRecords = 8;
constexpr std::size_t kProbeRecords = 1000;
constexpr std::size_t kProbeCells = 1 << 18;
constexpr std::size_t kVoters = 100;
constexpr char kNoDelimiter = '\n';

bool holds_number(std::string_view cell) {
  return is_number(bare(cell));
}

// A file of places to evaluate at may hold nothing but dates.
bool holds_value(std::string_view cell) {
  return holds_number(cell) || is_timestamp(bare(cell));
}

// Times, dates and codes.
bool is_stamp(std::string_view cell) {
  cell = bare(cell);
  return !cell.empty() && (is_digit(cell[0]) || is_timestamp(cell));
}

// The start of the file, as one delimiter cuts it.
struct Probe {
  char delimiter = kNoDelimiter;
  std::vector<Record> records;      // Without empty ones.
  std::vector<std::size_t> voters;  // The last records that have a number and the usual width.
  std::size_t width = 0;
  std::size_t numbers = 0;  // In the voters.
};

Probe probe_with(RecordReader reader, char delimiter) {
  reader.delimiter = delimiter;
  Probe probe;
  probe.delimiter = delimiter;
  std::size_t cells = 0;
  std::size_t valued = 0;
  bool last_valued = false;
  for (Record record; reader.next(record);) {
    if (record.is_empty()) continue;
    const bool full = probe.records.size() >= kProbeRecords || cells >= kProbeCells;
    if (full && valued >= kFewestValuedRecords) break;
    const bool has_value = std::ranges::any_of(record.cells, holds_value);
    // Of a long run without values only the last is kept, which may be the header.
    if (probe.records.size() > kProbeRecords && !has_value && !last_valued)
      probe.records.pop_back();
    cells += record.cells.size();
    valued += has_value ? 1 : 0;
    last_valued = has_value;
    probe.records.push_back(record);
  }
  std::map<std::size_t, std::vector<std::size_t>> by_width;
  for (std::size_t i = probe.records.size(), votes = 0; i-- > 0 && votes < kVoters;) {
    const Record& record = probe.records[i];
    if (std::ranges::none_of(record.cells, holds_value)) continue;
    if (record.is_comment()) continue;
    by_width[record.cells.size()].push_back(i);
    ++votes;
  }
  for (const auto& [width, voters] : by_width) {
    if (voters.size() < probe.voters.size()) continue;
    probe.width = width;
    probe.voters = voters;
  }
  for (const std::size_t i : probe.voters) {
    probe.numbers += std::ranges::count_if(probe.records[i].cells,
                                           delimiter == ' ' ? holds_number : holds_value);
  }
  return probe;
}

// Rows such as "12,5" are either one column with a decimal comma, or two columns.
bool is_one_comma_column(const Probe& commas) {
  if (commas.width != 2) return false;
  const Record* header = nullptr;
  const Record* first = nullptr;
  bool ragged = false;
  bool only_fractions = false;  // No one writes whole numbers as "05" or "-0".
  for (const Record& record : commas.records) {
    if (is_missing(bare(record.text))) continue;
    if (record.text.find_first_of("\" .") != record.text.npos || !parse_number(record.text, ',')) {
      if (first != nullptr) return false;
      header = &record;
      continue;
    }
    if (first == nullptr) first = &record;
    ragged |= record.cells.size() == 1;
    only_fractions |=
        record.text.starts_with("-0,") ||
        (record.cells.size() == 2 && record.cells[1].size() > 1 && record.cells[1][0] == '0');
  }
  if (first == nullptr || (header != nullptr && header->cells.size() > 1)) return false;
  if (only_fractions || header == nullptr) return only_fractions;
  if (ragged) return true;
  refuse_line(first->line, quoted(first->text) +
                               " could be one number or two; give --decimal , for one, or "
                               "--delimiter , for two");
}

Probe choose_delimiter(const RecordReader& reader, const TableOptions& options) {
  if (options.delimiter != 0) return probe_with(reader, options.delimiter);
  Probe best;
  for (const char delimiter : {'\t', ';', '|', ',', ' '}) {
    // Spaces also stand inside dates and names, so they are the last resort.
    if (delimiter == ' ' && best.width > 1) break;
    if (delimiter == options.decimal) continue;
    if (delimiter != ' ' && reader.rest.find(delimiter) == std::string_view::npos) continue;
    Probe probe = probe_with(reader, delimiter);
    if (probe.width > 1 && probe.numbers > best.numbers) best = std::move(probe);
  }
  const bool single = best.width <= 1 || is_timestamp(bare(best.records[best.voters[0]].text)) ||
                      (best.delimiter == ',' && options.decimal == 0 && is_one_comma_column(best));
  return single ? probe_with(reader, kNoDelimiter) : best;
}

// What the cells of a column usually are.
enum class Kind { number, stamp, other };

std::vector<Kind> column_kinds(const Probe& probe) {
  std::vector<Kind> kinds;
  for (std::size_t column = 0; column < probe.width; ++column) {
    std::size_t filled = 0;
    std::size_t numbers = 0;
    std::size_t stamps = 0;
    for (const std::size_t i : probe.voters) {
      const std::string_view cell = probe.records[i].cells[column];
      filled += is_missing(bare(cell)) || is_error_cell(bare(cell)) ? 0 : 1;
      numbers += holds_number(cell) ? 1 : 0;
      stamps += is_stamp(cell) ? 1 : 0;
    }
    kinds.push_back(numbers > 0 && 2 * numbers >= filled ? Kind::number
                    : stamps > 0 && 2 * stamps >= filled ? Kind::stamp
                                                         : Kind::other);
  }
  return kinds;
}

// How a record compares with the data rows.
struct Likeness {
  bool full = false;       // It has their width, give or take empty cells at the end.
  std::size_t values = 0;  // Numbers and stamps where the data has them.
  std::size_t words = 0;   // Other text in those places.
  std::size_t filled = 0;

  bool is_data() const { return full && values > 0 && words == 0; }
  bool is_heading() const { return full && words > 0; }
};

Likeness compare_with_data(const Record& record, const std::vector<Kind>& kinds) {
  Likeness likeness;
  for (std::size_t column = 0; column < record.cells.size(); ++column) {
    const std::string_view cell = record.cells[column];
    if (bare(cell).empty()) continue;
    if (column >= kinds.size()) return {};
    ++likeness.filled;
    if (kinds[column] == Kind::other || is_missing(bare(cell))) continue;
    const bool fits = kinds[column] == Kind::number ? holds_number(cell) : is_stamp(cell);
    ++(fits || is_error_cell(bare(cell)) ? likeness.values : likeness.words);
  }
  // Loggers often end data rows with a delimiter, but not the header.
  likeness.full = record.cells.size() >= kinds.size() - (kinds.back() == Kind::other ? 1 : 0);
  return likeness;
}

bool is_unit(std::string_view cell) {
  constexpr std::array<std::string_view, 20> kUnits = {
      "",   "-",  "s",    "ms",  "us", "ns",  "sec", "min", "m",  "mm",
      "cm", "km", "degc", "deg", "%",  "m/s", "mv",  "v",   "hz", "pa"};
  cell = bare(cell);
  return cell.starts_with('(') || cell.starts_with('[') || cell.starts_with("\xc2\xb0") ||
         std::ranges::count(kUnits, lower_case(cell)) > 0;
}

// A lone word above a single column could be its name or a bad first value, such as "1.5x".
bool is_bad_value(std::string_view cell) {
  cell = bare(cell);
  for (std::size_t at = 0; at + 2 < cell.size(); ++at) {
    const bool fraction = is_digit(cell[at]) && (cell[at + 1] == '.' || cell[at + 1] == ',') &&
                          is_digit(cell[at + 2]);
    const bool wide_digit = cell.substr(at, 3) >= "\uff10" && cell.substr(at, 3) <= "\uff19";
    if (fraction || wide_digit) return true;
  }
  return false;
}

// Dashes right under the header say that there are no units, unless they also mark missing values.
bool is_row_of_dashes(const Probe& probe, std::size_t row) {
  const auto is_dash = [](std::string_view cell) { return bare(cell) == "-"; };
  const auto has_dash = [&](const Record& record) {
    return std::ranges::any_of(record.cells, is_dash);
  };
  const std::span later = std::span(probe.records).subspan(row + 1);
  return has_dash(probe.records[row]) && std::ranges::all_of(probe.records[row].cells, is_unit) &&
         !later.empty() && std::ranges::none_of(later, has_dash);
}

// Names such as "0,1,2" or "2020,2021" count upwards, above rows whose numbers have decimals.
bool is_numbered_header(const Probe& probe, std::size_t row) {
  if (row + 1 >= probe.records.size() || probe.records[row + 1].cells.size() != probe.width)
    return false;
  std::optional<double> last;
  std::size_t names = 0;
  for (std::size_t column = 0; column < std::min(probe.width, probe.records[row].cells.size());
       ++column) {
    const std::string_view name = bare(probe.records[row].cells[column]);
    const std::optional<double> number = parse_number(name, '.');
    if (!number) continue;
    const bool decimals = probe.records[row + 1].cells[column].find_first_of(".,") != name.npos;
    if (!decimals || !std::ranges::all_of(name, is_digit) || (last && *number != *last + 1))
      return false;
    last = number;
    ++names;
  }
  // A first sample of 0,1 is common, so that is not enough.
  return names >= (last > 1000 ? 2 : 3);
}

// Indices into the probe's records.
struct Head {
  std::optional<std::size_t> header;
  std::size_t first_row = 0;
};

Head find_head(const Probe& probe) {
  const std::vector<Kind> kinds = column_kinds(probe);
  const auto likeness = [&](std::size_t i) { return compare_with_data(probe.records[i], kinds); };
  std::size_t first = 0;
  while (first < probe.records.size() && !likeness(first).is_data()) ++first;
  if (first == probe.records.size()) first = probe.voters.back();

  // The header is the last row of names above the data. Rows between the two have missing or
  // mistyped numbers; they count as data, so that they are kept or reported.
  Head head{{}, first};
  for (std::size_t i = first; i-- > 0;) {
    const Likeness row = likeness(i);
    if (probe.records[i].is_comment() && !row.full) continue;
    if (!row.full || (row.is_heading() && 2 * row.filled < probe.width)) {
      if (row.filled > 0 && row.values == 0 && i + 1 == first) break;  // A title, and no header.
      continue;
    }
    if (!row.is_heading()) {
      if (!head.header && i + 1 == head.first_row) head.first_row = i;
    } else if (row.values == 0 || !head.header) {
      head = {i, i + 1};
      if (row.values == 0) break;
    }
  }
  if (!head.header && is_numbered_header(probe, first)) return {first, first + 1};
  if (head.header && is_row_of_dashes(probe, head.first_row)) ++head.first_row;
  if (!head.header || *head.header == 0) return head;
  const std::size_t header = *head.header;
  const auto& cells = probe.records[header].cells;
  const auto units = static_cast<std::size_t>(std::ranges::count_if(cells, is_unit));
  const Likeness above = likeness(header - 1);
  if (!above.is_heading() || above.values > 0) return head;
  if (probe.width == 1 && is_bad_value(cells[0])) return {header - 1, header};
  if (2 * units > cells.size() && above.filled >= likeness(header).filled && probe.width > 1) {
    head.header = header - 1;
  }
  return head;
}

// Excel's first line "sep=;" names the delimiter.
TableOptions with_declared_delimiter(std::string_view text, TableOptions options) {
  if (text.starts_with('"')) text.remove_prefix(1);
  if (options.delimiter == 0 && text.starts_with("sep=") && text.size() > 4) {
    options.delimiter = text[4];
  }
  return options;
}

bool is_summary(const Record& record) {
  constexpr std::array<std::string_view, 12> kLabels = {"total",  "totals", "grand total", "sum",
                                                        "summe",  "gesamt", "average",     "mean",
                                                        "median", "min",    "max",         "std"};
  if (record.cells.size() < 2 || is_stamp(record.cells[0])) return false;
  std::string label = lower_case(bare(record.cells[0]));
  if (label.ends_with(':')) label.pop_back();
  return std::ranges::count(kLabels, label) > 0;
}

// As pandas writes a row of missing values.
bool is_only_delimiters(const Record& record, std::size_t width) {
  return record.is_empty() && record.cells.size() >= std::max<std::size_t>(width, 2);
}

// Totals and empty rows at the end are not samples. They are kept as text, like the title.
void cut_off_end(std::size_t first_row, const char* start, Sheet& sheet) {
  const std::string_view text = as_text(*sheet.text);
  sheet.table.after = text.substr(start - text.data());
  const bool totals =
      std::any_of(sheet.cells.begin() + static_cast<std::ptrdiff_t>(first_row * sheet.columns()),
                  sheet.cells.end(), [](auto cell) { return !bare(cell).empty(); });
  sheet.notes.push_back("line " + std::to_string(sheet.lines[first_row]) +
                        (totals ? ": the totals" : ": the empty rows at the end") +
                        " are not taken as samples");
  sheet.lines.resize(first_row);
  sheet.cells.resize(first_row * sheet.columns());
}

void read_rows(RecordReader reader, const Record* header, bool empty_rows, Sheet& sheet) {
  const std::size_t width = sheet.columns();
  std::size_t gap = 0;  // The first empty line, if rows follow it.
  std::size_t comment = 0;
  bool noted = false;
  std::size_t samples = 0;        // The rows before any totals or empty rows at the end,
  const char* summary = nullptr;  // and where those start.
  for (Record record; reader.next(record);) {
    auto& cells = record.cells;
    const bool empty = record.is_empty();
    if (empty && !(empty_rows && is_only_delimiters(record, width))) {
      if (gap == 0) gap = record.line;
      continue;
    }
    while (cells.size() > width && bare(cells.back()).empty()) cells.pop_back();
    if (record.is_comment() &&
        (cells.size() != width || record.text.starts_with("# ") || width == 1)) {
      if (comment == 0) comment = record.line;
      continue;
    }
    if (record.open_quote) refuse_line(record.line, "a quote is never closed");
    if (cells.size() != width) {
      refuse_line(record.line, "the other rows have " + std::to_string(width) +
                                   " cells, and this one has " + std::to_string(cells.size()));
    }
    if (header != nullptr && record.text == header->text && !holds_number(cells.back())) {
      refuse_line(record.line, "the header is repeated; remove it, or split the file there");
    }
    if (gap != 0 && width == 1 && !noted) {
      sheet.notes.push_back("line " + std::to_string(gap) +
                            ": empty lines are skipped; write NaN for a missing value");
      noted = true;
    }
    sheet.cells.insert(sheet.cells.end(), cells.begin(), cells.end());
    sheet.lines.push_back(record.line);
    if (!empty && !is_summary(record)) {
      samples = sheet.rows();
    } else if (samples + 1 == sheet.rows()) {
      summary = record.text.data();
    }
  }
  if (samples > 0 && samples < sheet.rows()) cut_off_end(samples, summary, sheet);
  if (comment != 0) {
    sheet.notes.push_back("line " + std::to_string(comment) +
                          ": comments among the rows are left out");
  }
}

// The data's width, less columns at the end that have no name and that no row fills.
std::size_t used_width(const Probe& probe, const Head& head, RecordReader reader) {
  std::size_t used = 1;
  const auto widen = [&](const Record& record) {
    for (std::size_t n = std::min(probe.width, record.cells.size()); n > used; --n) {
      if (!bare(record.cells[n - 1]).empty()) used = n;
    }
  };
  if (head.header) widen(probe.records[*head.header]);
  for (Record record; used < probe.width && reader.next(record);) widen(record);
  return used;
}

// Rows of only delimiters between the head and the first row with a value are data too.
RecordReader from_first_row(std::string_view text, const Probe& probe, const Head& head) {
  const Record& first = probe.records[head.first_row];
  const Record& start = head.header ? probe.records[head.first_row - 1] : first;
  RecordReader reader{text.substr(start.text.data() - text.data()), probe.delimiter, start.line};
  for (Record record;;) {
    const RecordReader before = reader;
    if (!reader.next(record) || record.line >= first.line ||
        is_only_delimiters(record, probe.width))
      return before;
  }
}

// A table that was copied from a chat or a web page often still has its fence.
void refuse_markdown_fence(std::string_view text) {
  for (std::size_t at = 0; (at = text.find("```", at)) != text.npos; ++at) {
    if (at > 0 && text[at - 1] != '\n') continue;
    // After an odd number of quotes it is inside a cell.
    if (std::ranges::count(text.substr(0, at), '"') % 2 != 0) return;
    refuse_line(1 + std::ranges::count(text.substr(0, at), '\n'),
                "``` is a Markdown fence; remove the fences around the table");
  }
}

[[noreturn]] void refuse_without_numbers(const Probe& probe) {
  const auto lines = std::ranges::count_if(probe.records, std::not_fn(&Record::is_comment));
  if (probe.records.empty()) refuse("the file has only empty lines");
  if (lines <= 1) refuse("the table has only a header, and no rows");
  refuse("the format is not recognised: it is text, but has no column of numbers");
}

}  // namespace

std::string Sheet::label(std::size_t column) const {
  const std::string name = cell_text(table.columns[column].name);
  return "column " + (name.empty() ? std::to_string(column + 1) : quoted(name));
}

Sheet read_sheet(Bytes file, const TableOptions& options, bool empty_rows) {
  if (file.empty()) refuse("the file is empty");
  std::optional<Text> decoded = decode_text(std::move(file));
  if (!decoded) refuse("the format is not recognised; for raw samples give --shape and --dtype");
  Sheet sheet;
  sheet.text = std::make_unique<const Bytes>(std::move(decoded->bytes));
  const std::string_view text = as_text(*sheet.text);
  refuse_markdown_fence(text);
  const Probe probe = choose_delimiter({text}, with_declared_delimiter(text, options));
  if (probe.voters.empty()) refuse_without_numbers(probe);
  const Head head = find_head(probe);

  const auto offset_of = [&](const Record& record) -> std::size_t {
    return record.text.data() - text.data();
  };
  const Record& first = probe.records[head.first_row];
  const Record* header = head.header ? &probe.records[*head.header] : nullptr;
  const RecordReader rows = from_first_row(text, probe, head);
  Table& table = sheet.table;
  table.delimiter = probe.delimiter;
  table.crlf = text.substr(offset_of(first) + first.text.size()).starts_with("\r\n");
  table.byte_order_mark = decoded->marked;
  table.header = header != nullptr;
  table.above = text.substr(0, offset_of(header != nullptr ? *header : first));
  table.columns.resize(used_width(probe, head, rows));
  if (header != nullptr) {
    for (std::size_t i = 0; i < std::min(sheet.columns(), header->cells.size()); ++i) {
      table.columns[i].name = header->cells[i];
    }
    if (head.first_row > *head.header + 1) {
      const std::size_t start = offset_of(probe.records[*head.header + 1]);
      table.below = text.substr(start, text.size() - rows.rest.size() - start);
    }
  }
  if (header != nullptr && holds_number(header->cells.back())) {
    sheet.notes.push_back("line " + std::to_string(header->line) +
                          ": its numbers are taken as column names");
  }
  read_rows(rows, header, empty_rows, sheet);
  if (sheet.rows() == 0) refuse("the table has no rows of numbers");
  return sheet;
}

}  // namespace thb::io
