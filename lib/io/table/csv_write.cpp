// Writing an array as CSV or TSV, with the text columns and in the style of the table it came from.
#include <thb/samples.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

// A double would round a 64-bit integer.
std::optional<std::string> wide_integer_at(const Array& array, std::size_t index) {
  const void* samples = array.data.data();
  if (array.dtype == Dtype::i64)
    return std::to_string(static_cast<const std::int64_t*>(samples)[index]);
  if (array.dtype == Dtype::u64)
    return std::to_string(static_cast<const std::uint64_t*>(samples)[index]);
  return {};
}

// Appends the rows of a table to a text, in the table's style.
struct RowWriter {
  const Table& table;
  char delimiter;
  std::string text = {};
  bool first = true;

  void cell(std::string_view spelled) {
    if (!std::exchange(first, false)) text += delimiter;
    text += spelled;
  }

  // A cell from the original file, which is quoted anew if the delimiter has changed.
  void kept(std::string_view spelled) {
    if (delimiter == table.delimiter) return cell(spelled);
    const std::string said = unquote(spelled);
    const bool would_be_comment =
        said != spelled && (said.starts_with('#') || said.starts_with("//"));
    cell(would_be_comment ? in_quotes(said) : quote(said, delimiter));
  }

  void number(double value, const Table::Column& column) {
    std::string digits = format_number(value);
    if (column.decimals > 0 && digits.find_first_of("en") == digits.npos) {
      if (digits.find('.') == digits.npos) digits += '.';
      digits.resize(std::max(digits.size(), digits.find('.') + 1 + column.decimals), '0');
    }
    if (table.decimal_comma) std::ranges::replace(digits, '.', ',');
    cell(quote(digits, delimiter));
  }

  void end_row() {
    text += table.crlf ? "\r\n" : "\n";
    first = true;
  }

  // Titles stay as they are, unless the delimiter has changed.
  void lines(std::string_view spelled) {
    if (delimiter == table.delimiter || table.delimiter == ' ') {
      text += spelled;
      return;
    }
    RecordReader reader{spelled, table.delimiter};
    for (Record record; reader.next(record);) {
      if (record.text.starts_with("sep=")) continue;
      for (const std::string_view title : record.cells) kept(title);
      end_row();
    }
  }
};

char output_delimiter(const Table& table, Format format) {
  if (format == Format::tsv) return '\t';
  if (format == Format::text || (table.delimiter != '\t' && table.delimiter != ' ')) {
    return table.delimiter;
  }
  return table.decimal_comma ? ';' : ',';
}

}  // namespace

void write_csv(const Dataset& dataset, Format format, const Sink& sink) {
  const Array& array = dataset.array;
  const Table& table = dataset.metadata.table;
  std::vector<std::size_t> axes = array.shape;
  if (axes.size() > 2) std::erase(axes, 1);
  const std::size_t rows = axes.empty() ? 1 : axes[0];
  const std::size_t width = axes.size() == 2 ? axes[1] : 1;
  if (axes.size() > 2 || width > kMaxColumns || array.data.empty()) {
    refuse_output(array, "a table holds rows of 1 to 65536 numbers");
  }
  const std::vector<Table::Column> unnamed(table.columns.empty() ? width : 0);
  const std::vector<Table::Column>& columns = table.columns.empty() ? unnamed : table.columns;
  std::size_t measured = 0;
  bool has_text = false;
  for (const Table::Column& column : columns) {
    measured += column.exact ? 0 : 1;
    has_text |= column.exact;
    if (column.exact && column.cells.size() != rows) refuse("a text column has the wrong length");
  }
  if (measured != width) refuse("the column names do not match the samples");

  RowWriter out{table, output_delimiter(table, format)};
  if (table.byte_order_mark) out.text += "\xef\xbb\xbf";
  out.lines(table.above);
  if (table.header) {
    for (const Table::Column& column : columns) out.kept(column.name);
    out.end_row();
  }
  out.lines(table.below);
  std::vector<double> values(width);
  for (std::size_t row = 0; row < rows; ++row) {
    with_type(array.dtype, [&]<class T>(T) {
      std::copy_n(reinterpret_cast<const T*>(array.data.data()) + row * width, width,
                  values.begin());
    });
    // A row of empty cells would be skipped when it is read, so its missing values are spelled out.
    const bool spell_missing =
        out.delimiter == ' ' ||
        (!has_text && std::ranges::all_of(values, [](double value) { return std::isnan(value); }));
    auto value = values.begin();
    for (const Table::Column& column : columns) {
      if (column.exact) {
        out.kept(column.cells[row]);
      } else if (const double number = *value++; std::isnan(number)) {
        out.cell(column.missing.empty() && spell_missing ? std::string_view("NaN")
                                                         : column.missing);
      } else if (const auto digits =
                     wide_integer_at(array, row * width + (value - values.begin()) - 1)) {
        out.cell(*digits);
      } else {
        out.number(number, column);
      }
    }
    out.end_row();
    if (out.text.size() >= 1 << 16) sink(as_bytes(std::exchange(out.text, {})));
  }
  out.lines(table.after);
  sink(as_bytes(out.text));
}

}  // namespace thb::io
