// A column seldom has more than one way to write the numbers of a sign and a power of ten. So the
// way is recorded for such a magnitude, and only in the rows where it changes.
#include "io/table/spelling.hpp"

#include <thb/samples.hpp>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "io/table/text.hpp"

namespace thb::io {
namespace {

constexpr char kDigit = '\1';  // No cell holds a control character.
constexpr std::size_t kLongestDouble = 32;

int magnitude_of(double value) {
  constexpr int kLeastExponent = -324;
  if (std::isnan(value)) return 0;
  int size = value == 0 ? 1 : 2;
  if (value != 0 && std::isfinite(value)) {
    std::array<char, kLongestDouble> text = {};
    char* end = std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific).ptr;
    const char* sign = std::find(text.data(), end, 'e') + 1;
    int exponent = 0;
    std::from_chars(sign + (*sign == '+' ? 1 : 0), end, exponent);
    size = 3 + exponent - kLeastExponent;
  }
  return 2 * size + (std::signbit(value) ? 1 : 0);
}

// The cell with a mark for each significant digit.
std::string pattern_of(std::string_view cell) {
  std::string pattern(cell);
  const std::size_t end = std::min(cell.find_first_of("eED"), cell.size());
  for (std::size_t at = cell.find_first_of("123456789"); at < end; ++at) {
    if (is_digit(cell[at])) pattern[at] = kDigit;
  }
  return pattern;
}

std::string filled(std::string pattern, double value) {
  const auto count = static_cast<int>(std::ranges::count(pattern, kDigit));
  if (count == 0 || !std::isfinite(value)) return pattern;
  std::string digits(count + kLongestDouble, '0');
  std::to_chars(digits.data(), digits.data() + digits.size(), std::abs(value),
                std::chars_format::scientific, count - 1);
  std::erase(digits, '.');
  std::size_t taken = 0;
  for (char& c : pattern) c = c == kDigit ? digits[taken++] : c;
  return pattern;
}

}  // namespace

Speller::Speller(const Table& table, const Table::Column& column, const Array& array,
                 std::size_t channel, std::size_t channels)
    : table_(table), column_(column), array_(array), channel_(channel), channels_(channels) {}

double Speller::value() const {
  double value = 0;
  load_doubles(array_, row_ * channels_ + channel_, std::span(&value, 1));
  return value;
}

std::string Speller::plain() const {
  // A double would round a 64-bit integer.
  const void* samples = array_.data.data();
  const std::size_t index = row_ * channels_ + channel_;
  if (array_.dtype == Dtype::i64)
    return std::to_string(static_cast<const std::int64_t*>(samples)[index]);
  if (array_.dtype == Dtype::u64)
    return std::to_string(static_cast<const std::uint64_t*>(samples)[index]);
  const double number = value();
  if (std::isnan(number)) return column_.missing;
  std::string digits = format_number(number);
  if (column_.decimals > 0 && digits.find_first_of("en") == digits.npos) {
    if (digits.find('.') == digits.npos) digits += '.';
    digits.resize(std::max(digits.size(), digits.find('.') + 1 + column_.decimals), '0');
  }
  if (table_.decimal_comma) std::ranges::replace(digits, '.', ',');
  return digits.find(table_.delimiter) == digits.npos ? digits : in_quotes(digits);
}

std::string Speller::spelled() const {
  const auto found = patterns_.empty() ? patterns_.end() : patterns_.find(magnitude_of(value()));
  if (found == patterns_.end()) return plain();
  const std::optional<std::string>& pattern = found->second;
  return pattern ? filled(*pattern, value()) : plain();
}

std::string Speller::next() {
  const std::vector<Spelling>& all = column_.spellings;
  for (; spellings_taken_ < all.size() && all[spellings_taken_].row <= row_; ++spellings_taken_) {
    patterns_[all[spellings_taken_].magnitude] = all[spellings_taken_].pattern;
  }
  std::string cell = spelled();
  ++row_;
  return cell;
}

std::optional<Spelling> Speller::learn(std::string_view cell) {
  std::optional<Spelling> change;
  if (spelled() != cell) {
    std::optional<std::string> pattern;
    if (plain() != cell) {
      pattern = pattern_of(cell);
      if (filled(*pattern, value()) != cell) pattern = cell;
    }
    change = {row_, magnitude_of(value()), pattern};
    patterns_[change->magnitude] = pattern;
  }
  ++row_;
  return change;
}

void forget_spellings(Table& table) {
  for (Table::Column& column : table.columns) column.spellings.clear();
}

void shift_spellings(Table& table, std::size_t first) {
  for (Table::Column& column : table.columns) {
    for (Spelling& spelling : column.spellings) spelling.row -= std::min(spelling.row, first);
  }
}

void keep_as_text(Dataset& dataset, const std::vector<bool>& marked) {
  Table& table = dataset.metadata.table;
  const Array& whole = dataset.array;
  const std::size_t rows = whole.shape[0];
  const std::size_t size = size_of(whole.dtype);
  const auto width = static_cast<std::size_t>(std::count(marked.begin(), marked.end(), false));
  Array rest = width > 1 ? make_array(whole.dtype, {rows, width}, /*channels=*/true)
                         : make_array(whole.dtype, {rows});
  if (table.columns.empty()) table.columns.resize(marked.size());
  std::size_t channel = 0;
  std::size_t kept = 0;
  for (Table::Column& column : table.columns) {
    if (column.exact) continue;
    if (marked[channel]) {
      Speller speller(table, column, whole, channel, marked.size());
      Table::Column text{column.name, true};
      for (std::size_t row = 0; row < rows; ++row) text.cells.push_back(speller.next());
      column = std::move(text);
    } else {
      for (std::size_t row = 0; row < rows; ++row) {
        std::copy_n(&whole.data[(row * marked.size() + channel) * size], size,
                    &rest.data[(row * width + kept) * size]);
      }
      ++kept;
    }
    ++channel;
  }
  dataset.array = std::move(rest);
}

}  // namespace thb::io
