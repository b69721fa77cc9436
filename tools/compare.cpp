// thb compare
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/nodata.hpp"
#include "base/view.hpp"
#include "codec/format/container.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/table/text.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

// Errors are over the samples that are ordinary numbers on both sides. The sums are long doubles,
// so that squares of the largest doubles do not overflow.
struct Difference {
  double max_error = 0;
  long double squares = 0;
  double lowest = HUGE_VAL;  // Of the first array.
  double highest = -HUGE_VAL;
  std::uint64_t ordinary = 0;
  std::uint64_t special = 0;     // NaN, infinite or no-data on either side,
  std::uint64_t mismatched = 0;  // and not the same on both.
};

// A long double holds every 64-bit integer.
void load_as_doubles(const Array& array, std::size_t first, std::span<long double> out) {
  with_type(array.dtype, [&]<class T>(T) {
    std::copy_n(reinterpret_cast<const T*>(array.data.data()) + first, out.size(), out.begin());
  });
}

Difference measure(const Array& a, const Array& b, std::optional<double> nodata) {
  constexpr std::size_t kBlock = 4096;
  const NoData marked = NoData::of(nodata, a.dtype);
  const auto is_special = [&](long double value) {
    return marked.missing(static_cast<double>(value));
  };
  const std::size_t count = sample_count(a.shape);
  std::vector<long double> left(kBlock);
  std::vector<long double> right(kBlock);
  Difference d;
  for (std::size_t first = 0; first < count; first += kBlock) {
    const std::size_t size = std::min(kBlock, count - first);
    load_as_doubles(a, first, std::span(left).first(size));
    load_as_doubles(b, first, std::span(right).first(size));
    for (std::size_t i = 0; i < size; ++i) {
      if (is_special(left[i]) || is_special(right[i])) {
        ++d.special;
        if (left[i] != right[i] && !(std::isnan(left[i]) && std::isnan(right[i]))) ++d.mismatched;
        continue;
      }
      const long double error = left[i] - right[i];
      d.max_error = std::max(d.max_error, static_cast<double>(std::abs(error)));
      d.squares += error * error;
      d.lowest = std::min(d.lowest, static_cast<double>(left[i]));
      d.highest = std::max(d.highest, static_cast<double>(left[i]));
      ++d.ordinary;
    }
  }
  return d;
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
  Bytes file = read_input(path);
  if (codec::has_signature(file)) return decode_dataset(file, path, options);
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
  io::Dataset a = read_side(options.files[0], options);
  io::Dataset b = read_side(options.files[1], options);
  if (long_axes(a.array.shape) != long_axes(b.array.shape)) {  // One may have the other's colours.
    io::apply_palette(a);
    io::apply_palette(b);
  }
  if (long_axes(a.array.shape) != long_axes(b.array.shape)) {
    io::refuse(fmt::format("the shapes differ: {} is {}, and {} is {}",
                           input_name(options.files[0]), io::describe(a.array.dtype, a.array.shape),
                           input_name(options.files[1]),
                           io::describe(b.array.dtype, b.array.shape)));
  }
  const Difference d = measure(a.array, b.array, a.nodata ? a.nodata : b.nodata);
  const long double rms = d.ordinary > 0 ? std::sqrt(d.squares / d.ordinary) : 0;
  const long double peak =
      a.array.dtype == Dtype::u8 ? 255 : static_cast<long double>(d.highest) - d.lowest;
  const auto rmse = static_cast<double>(rms);
  const double psnr = rms > 0 ? static_cast<double>(20 * std::log10(peak / rms)) : HUGE_VAL;
  const std::optional<bool> text_matches = text_columns_match(a.metadata.table, b.metadata.table);

  if (options.json) {
    Json json;
    json.set("shape", a.array.shape).set("samples", d.ordinary + d.special);
    json.set("max_error", d.max_error).set("rmse", rmse).set("psnr", psnr);
    json.set("special_values", d.special).set("special_mismatches", d.mismatched);
    if (text_matches) json.set("text_matches", *text_matches);
    print(json.text() + "\n");
    return kDone;
  }
  std::string text = fmt::format(
      "samples         {}\nmax error       {:.9g}\nRMSE            {:.6g}\nPSNR            {:.2f} "
      "dB\n",
      io::describe(a.array.dtype, a.array.shape), d.max_error, rmse, psnr);
  text += "special values  ";
  text += d.special == 0 ? "none"
          : d.mismatched == 0
              ? grouped(d.special) + ", all the same"
              : fmt::format("{}, of which {} DIFFER", grouped(d.special), grouped(d.mismatched));
  if (text_matches)
    text += *text_matches ? "\ntext columns    the same" : "\ntext columns    DIFFER";
  print(text + "\n");
  return kDone;
}

}  // namespace thb::cli
