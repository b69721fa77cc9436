// thb compare
#include <thb/file.hpp>
#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bounds.hpp"
#include "difference.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/table/text.hpp"
#include "io/units.hpp"
#include "netcdf_commands.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

Difference measure(const Array& a, const Array& b, std::span<const NoData> markers) {
  constexpr std::size_t kBlock = 4096;

  const auto is_special = [&](long double value) {
    return std::ranges::any_of(
        markers, [&](const NoData& marker) { return marker.missing(static_cast<double>(value)); });
  };
  const std::size_t count = sample_count(a.shape);
  std::vector<long double> left(kBlock);  // These hold every 64-bit integer.
  std::vector<long double> right(kBlock);
  Difference d;
  d.look_for_shared(a);
  for (std::size_t first = 0; first < count; first += kBlock) {
    const std::size_t size = std::min(kBlock, count - first);
    load_doubles(a, first, std::span(left).first(size));
    load_doubles(b, first, std::span(right).first(size));
    for (std::size_t i = 0; i < size; ++i) {
      if (is_special(left[i]) || is_special(right[i])) {
        d.add_special(left[i] == right[i] || (std::isnan(left[i]) && std::isnan(right[i])));
      } else {
        d.add_ordinary(left[i], right[i]);
      }
    }
  }
  return d;
}

// A fill that nothing declares counts as missing, as it does for the targets of compress, unless B
// has lost it.
Difference measure_without_fills(const Array& a, const Array& b, std::optional<double> nodata) {
  std::vector<NoData> markers = {NoData::of(nodata, a.dtype)};
  RangeFinder finder(markers);
  finder.add(a.view());
  Difference all = measure(a, b, markers);
  for (const double fill : finder.finish().fills) {
    markers.push_back({fill, fill});
    const Difference rest = measure(a, b, markers);
    if (rest.mismatched == all.mismatched) {
      all = rest;
    } else {
      markers.pop_back();
    }
  }
  return all;
}

// Empty unless both tables have time or text columns.
std::optional<bool> text_columns_match(const io::Table& a, const io::Table& b) {
  const auto texts = [](const io::Table& table) {
    std::vector<std::string> cells;
    for (const auto& column : table.columns) {
      for (const std::string& cell : column.cells) cells.push_back(io::unquote(cell));
    }
    return cells;
  };
  const auto left = texts(a);
  const auto right = texts(b);
  if (left.empty() || right.empty()) return {};
  return left == right;
}

// --shape and --dtype describe only a side that is raw: one that has the size they give, or that
// is nothing else.
io::Dataset read_side(const std::string& path, const Options& options) {
  if (reads_as_netcdf(path, options)) return read_dataset(path, options);
  Bytes file = read_input(path);
  if (has_signature(file)) {
    io::Dataset dataset = decode_dataset(file, path, options);
    about(input_name(path), [&] { apply_options(dataset, path, options); });
    return dataset;
  }
  const io::ReadOptions& read = options.read;
  if (read.raw_dtype && file.size() != sample_count(read.raw_shape) * size_of(*read.raw_dtype)) {
    Options by_content = options;
    by_content.read.raw_dtype.reset();
    try {
      return to_dataset(file, path, by_content);
    } catch (const Error&) {
      return to_dataset(std::move(file), path, options);
    }
  }
  return to_dataset(std::move(file), path, options);
}

std::vector<std::size_t> long_axes(std::vector<std::size_t> shape) {
  std::erase(shape, 1);
  return shape;
}

}  // namespace

int run_compare(const Options& options) {
  require_files(options, 2, "A B");
  if (options.files[0] == "-" && options.files[1] == "-") wrong_usage("only one input can be -");
  if (options.variable.empty() && std::ranges::all_of(options.files, is_netcdf)) {
    options.scopes->enter(Scope::values);
    options.scopes->require_settled();
    print_netcdf_comparison(options, options.files[0], options.files[1]);
    return kDone;
  }
  io::Dataset a = read_side(options.files[0], options);
  io::Dataset b = read_side(options.files[1], options);
  options.scopes->require_settled();
  const auto differ = [&] { return long_axes(a.array.shape) != long_axes(b.array.shape); };
  io::apply_scaling(a);
  io::apply_scaling(b);
  if (differ()) {  // One may have its channels where a stack stores them,
    io::unfold_channels(a);
    io::unfold_channels(b);
  }
  if (differ()) {  // or the other's colours.
    io::apply_palette(a);
    io::apply_palette(b);
  }
  if (differ()) {
    io::refuse(fmt::format("the shapes differ: {} is {}, and {} is {}",
                           input_name(options.files[0]), io::describe(a.array.dtype, a.array.shape),
                           input_name(options.files[1]),
                           io::describe(b.array.dtype, b.array.shape)));
  }
  const Difference d = measure_without_fills(a.array, b.array, a.nodata ? a.nodata : b.nodata);
  const bool bytes = a.array.dtype == Dtype::u8;
  const std::optional<bool> text_matches = text_columns_match(a.metadata.table, b.metadata.table);
  ColumnFigures columns(a.metadata.table, a.array.shape, a.array.channels);
  if (!columns.empty()) {
    columns.add("max_error", errors_by_column(a.array, b.array, a.nodata ? a.nodata : b.nodata));
  }

  if (options.json) {
    Json json;
    d.add_to(json.set("shape", a.array.shape), bytes);
    if (text_matches) json.set("text_matches", *text_matches);
    if (!columns.empty()) json.set("by_column", columns.json());
    print(json.text() + "\n");
    return kDone;
  }
  std::string text = "samples         " + io::describe(a.array.dtype, a.array.shape);
  text +=
      fmt::format("\nmax error       {:.9g}\nmean error      {:.6g}", d.max_error, d.mean_error());
  text +=
      fmt::format("\nRMSE            {:.6g}\nPSNR            {:.2f} dB", d.rmse(), d.psnr(bytes));
  text += "\nspecial values  " + d.describe_special();
  text += "\nshared values   " + d.describe_shared();
  if (text_matches)
    text += *text_matches ? "\ntext columns    the same" : "\ntext columns    DIFFER";
  if (!columns.empty()) text += "\nmax errors      " + printable(columns.text());
  print(text + "\n");
  return kDone;
}

}  // namespace thb::cli
