// Maps in text: Esri's ASCII grid (.asc) and Surfer's (.grd, which starts with DSAA). Each is a
// header and then the numbers row by row, with lines broken anywhere. The array has north at the
// top, and its place is kept as GeoTIFF's tags.
#include <thb/samples.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/formats.hpp"
#include "io/image/tiff_tags.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

constexpr std::string_view kSpace = " \t\r\n";
constexpr double kSurferBlank = 1.70141e38;  // This and anything larger is missing.
constexpr double kUsualNodata = -9999;

// Cuts a text into words, and knows the line for messages.
class Words {
 public:
  explicit Words(const Text& text) : text_(as_text(text.bytes)), rest_(text_) {}

  std::string_view peek() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(kSpace), rest_.size()));
    return rest_.substr(0, rest_.find_first_of(kSpace));
  }

  std::string_view take() {
    const std::string_view word = peek();
    rest_.remove_prefix(word.size());
    return word;
  }

  double number() {
    const std::string_view word = take();
    if (word.empty()) refuse("the grid ends early");
    if (is_missing(word)) return NAN;
    const auto value = parse_number(word, word.find(',') == word.npos ? '.' : ',');
    if (!value) fail(quoted(word) + " in the grid is not a number");
    return *value;
  }

  std::size_t size() const { return rest_.size(); }
  bool only_integers() const { return rest_.find_first_of(".,eEnN") == rest_.npos; }

  [[noreturn]] void fail(const std::string& cause) const {
    refuse_line(1 + std::count(text_.data(), rest_.data(), '\n'), cause);
  }

 private:
  std::string_view text_;
  std::string_view rest_;
};

// `west` and `north` are outer edges, not the centres of cells.
struct Place {
  double west = 0;
  double north = 0;
  double dx = 1;
  double dy = 1;
};

struct Header {
  double rows = 0;
  double columns = 0;
  Place place = {};
  std::optional<double> nodata = {};
};

bool is_esri_key(std::string_view word) {
  constexpr std::string_view kKeys[] = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                        "xllcenter", "yllcenter",   "cellsize",  "dx",
                                        "dy",        "nodata_value"};
  return std::ranges::count(kKeys, lower_case(word)) > 0;
}

Header read_esri_header(Words& words) {
  std::map<std::string, double> given;
  while (is_esri_key(words.peek())) {
    const std::string key = lower_case(words.take());
    given[key] = words.number();
  }
  const auto value = [&](const std::string& key) {
    if (!given.contains(key)) words.fail("the grid's header has no " + key);
    return given[key];
  };
  const auto step = [&](const char* key) { return value(given.contains(key) ? key : "cellsize"); };
  const auto edge = [&](const std::string& corner, double size) {
    const std::string centre = corner + "center";
    return given.contains(centre) ? value(centre) - size / 2 : value(corner + "corner");
  };
  Header header{.rows = value("nrows"), .columns = value("ncols")};
  const double dx = step("dx");
  const double dy = step("dy");
  header.place = {edge("xll", dx), edge("yll", dy) + header.rows * dy, dx, dy};
  if (given.contains("nodata_value")) header.nodata = value("nodata_value");
  return header;
}

Header read_surfer_header(Words& words) {
  words.take();
  const double columns = words.number();
  const double rows = words.number();
  const Interval x{words.number(), words.number()};
  const Interval y{words.number(), words.number()};
  words.number();  // The range of the values.
  words.number();
  const double dx = columns > 1 ? (x.hi - x.lo) / (columns - 1) : 1;
  const double dy = rows > 1 ? (y.hi - y.lo) / (rows - 1) : 1;
  return {rows, columns, {x.lo - dx / 2, y.hi + dy / 2, dx, dy}};
}

std::vector<std::size_t> shape_of(const Header& header, const Words& rest) {
  for (const double length : {header.rows, header.columns}) {
    if (!(length >= 1) || length != std::floor(length)) {
      refuse("the grid's numbers of rows and columns must be whole and positive");
    }
  }
  // Each number takes a digit at least, and all but the last a space.
  if (2 * header.rows * header.columns - 1 > static_cast<double>(rest.size())) {
    refuse("the grid ends early, or its header is wrong");
  }
  return {static_cast<std::size_t>(header.rows), static_cast<std::size_t>(header.columns)};
}

Place place_of(const Dataset& dataset, std::size_t rows) {
  const Metadata& metadata = dataset.metadata;
  const std::vector<double> scale = doubles_tag(metadata.tiff_tags, kPixelScale);
  const std::vector<double> tie = doubles_tag(metadata.tiff_tags, kTiePoints);
  if (tie.empty() && !metadata.tiff_tags.contains(kTransformation)) {
    return {.north = static_cast<double>(rows)};
  }
  if (scale.size() < 2 || tie.size() != 6 || !(scale[0] > 0 && scale[1] > 0)) {
    refuse("an .asc grid has north at the top, and this map is turned or warped; use .tif");
  }
  const double to_edge = pixel_is_point(metadata.tiff_tags) ? 0.5 : 0;
  return {tie[3] - (tie[0] + to_edge) * scale[0], tie[4] + (tie[1] + to_edge) * scale[1], scale[0],
          scale[1]};
}

Array narrowed_to_i32(Array array) {
  const std::span values(reinterpret_cast<const double*>(array.data.data()),
                         sample_count(array.shape));
  const auto fits = [](double value) { return as_sample(value, Dtype::i32).has_value(); };
  if (!std::ranges::all_of(values, fits)) return array;
  Array narrow = make_array(Dtype::i32, array.shape);
  std::ranges::transform(values, reinterpret_cast<std::int32_t*>(narrow.data.data()),
                         [](double value) { return static_cast<std::int32_t>(value); });
  return narrow;
}

std::vector<double> exact_doubles(const Array& array) {
  if (size_of(array.dtype) == sizeof(double) && array.dtype != Dtype::f64) {
    refuse_output(array, "an .asc grid holds no 64-bit integers");
  }
  return with_type(array.dtype, [&]<class T>(T) {
    const auto* first = reinterpret_cast<const T*>(array.data.data());
    return std::vector<double>(first, first + sample_count(array.shape));
  });
}

// The format has no NaN, so a number must stand for it.
std::optional<double> nodata_for(const Dataset& dataset, const std::vector<double>& values) {
  if (dataset.nodata && !std::isnan(*dataset.nodata)) return dataset.nodata;
  if (std::ranges::none_of(values, [](double value) { return std::isnan(value); })) return {};
  if (std::ranges::count(values, kUsualNodata) == 0) return kUsualNodata;
  refuse("an .asc grid would mark NaN as -9999, which is among the samples; use .tif");
}

}  // namespace

bool is_ascii_grid(ByteSpan file) {
  constexpr std::size_t kEnough = 256;
  file = file.first(std::min(file.size(), kEnough));
  const Text start = decode_text({file.begin(), file.end()}).value_or(Text{});
  Words words(start);
  const std::string_view first = words.take();
  if (!is_number(words.take())) return false;
  // A table of one column may be named like either format's first word.
  if (first == "DSAA") return as_text(start.bytes).find_first_of(" \t") != first.npos;
  return is_esri_key(first) && is_esri_key(words.take());
}

Dataset read_ascii_grid(Bytes file, const ReadOptions& options) {
  const std::optional<Text> text = decode_text(std::move(file));
  if (!text) refuse("the grid holds bytes that are not text");
  Words words(*text);
  const bool surfer = words.peek() == "DSAA";
  const Header header = surfer ? read_surfer_header(words) : read_esri_header(words);
  const std::vector<std::size_t> shape = shape_of(header, words);
  const bool integers = words.only_integers();
  checked_size(Dtype::f64, shape, options);

  Dataset dataset{.array = make_array(Dtype::f64, shape), .from_text = true};
  auto* values = reinterpret_cast<double*>(dataset.array.data.data());
  for (std::size_t row = 0; row < shape[0]; ++row) {
    double* out = values + (surfer ? shape[0] - 1 - row : row) * shape[1];
    for (double& value : std::span(out, shape[1])) {
      value = words.number();
      if (surfer && value >= kSurferBlank) dataset.nodata = value = kSurferBlank;
    }
  }
  if (!words.peek().empty()) words.fail("the grid has more numbers than its header says");
  if (integers) dataset.array = narrowed_to_i32(std::move(dataset.array));
  if (header.nodata && !std::isnan(*header.nodata)) {
    dataset.nodata = as_sample(*header.nodata, dataset.array.dtype);
  }
  const Place& place = header.place;
  set_doubles(dataset.metadata.tiff_tags, kPixelScale, {place.dx, place.dy, 0});
  set_doubles(dataset.metadata.tiff_tags, kTiePoints, {0, 0, 0, place.west, place.north, 0});
  return dataset;
}

void write_esri_grid(const Dataset& dataset, const Sink& sink) {
  const Array& array = dataset.array;
  if (array.shape.size() != 2 || array.channels || array.data.empty()) {
    refuse_output(array, "an .asc grid has two axes and one channel");
  }
  const std::size_t rows = array.shape[0];
  const std::size_t columns = array.shape[1];
  const std::vector<double> values = exact_doubles(array);
  const std::optional<double> nodata = nodata_for(dataset, values);
  const Place place = place_of(dataset, rows);

  std::string text;
  const auto field = [&](const std::string& key, double value) {
    text += key + " " + format_number(value) + "\n";
  };
  field("ncols", static_cast<double>(columns));
  field("nrows", static_cast<double>(rows));
  field("xllcorner", place.west);
  field("yllcorner", place.north - static_cast<double>(rows) * place.dy);
  field(place.dx == place.dy ? "cellsize" : "dx", place.dx);
  if (place.dx != place.dy) field("dy", place.dy);  // GDAL's extension.
  if (nodata) field("NODATA_value", *nodata);
  // Readers take a grid without a decimal point for one of integers.
  const bool floats = array.dtype == Dtype::f32 || array.dtype == Dtype::f64;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::string digits = format_number(std::isnan(values[i]) ? nodata.value() : values[i]);
    text += digits;
    if (floats && digits.find_first_of(".en") == digits.npos) text += ".0";
    text += (i + 1) % columns == 0 ? '\n' : ' ';
    if (text.size() < 1 << 16) continue;
    sink(as_bytes(text));
    text.clear();
  }
  sink(as_bytes(text));
}

}  // namespace thb::io
