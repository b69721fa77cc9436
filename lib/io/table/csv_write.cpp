// Writing an array as CSV or TSV, with the text columns and in the style of the table it came from.
#include <thb/samples.hpp>

#include <algorithm>
#include <utility>

#include "io/formats.hpp"
#include "io/table/spelling.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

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
    // Alone in its row, an empty cell needs its quotes too.
    cell(would_be_comment || spelled == "\"\"" ? in_quotes(said) : quote(said, delimiter));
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
  std::vector<Speller> spellers;
  for (const Table::Column& column : columns) {
    if (!column.exact) spellers.emplace_back(table, column, array, spellers.size(), width);
    if (column.exact && column.cells.size() != rows) refuse("a text column has the wrong length");
  }
  if (spellers.size() != width) refuse("the column names do not match the samples");

  RowWriter out{table, output_delimiter(table, format)};
  if (table.byte_order_mark) out.text += "\xef\xbb\xbf";
  out.lines(table.above);
  if (table.header) {
    for (const Table::Column& column : columns) out.kept(column.name);
    out.end_row();
  }
  out.lines(table.below);
  std::vector<std::string> numbers(width);
  for (std::size_t row = 0; row < rows; ++row) {
    std::ranges::transform(spellers, numbers.begin(), &Speller::next);
    // Where an empty cell could be taken for no cell, or for no row, it is spelled out.
    const bool spell_missing =
        out.delimiter == ' ' || columns.size() == 1 ||
        (table.columns.empty() && std::ranges::all_of(numbers, &std::string::empty));
    auto number = numbers.begin();
    for (const Table::Column& column : columns) {
      const std::string& cell = column.exact ? column.cells[row] : *number++;
      out.kept(cell.empty() && spell_missing && !column.exact ? std::string_view("NaN") : cell);
    }
    out.end_row();
    if (out.text.size() >= 1 << 16) sink(as_bytes(std::exchange(out.text, {})));
  }
  out.lines(table.after);
  sink(as_bytes(out.text));
}

}  // namespace thb::io
