#include "io/netcdf/conventions.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include <limits>
#include <sstream>

#include "bindings/hdf5/dataset.hpp"
#include "io/table/numbers.hpp"

namespace thb::netcdf {
namespace {

// Some programs write numbers as text.
std::vector<double> numbers_of(const Attribute* attribute) {
  if (attribute == nullptr) return {};
  std::vector<double> numbers = attribute->numbers;
  for (std::string word : words_of(attribute->text)) {
    if (word.ends_with('f')) word.pop_back();
    if (const auto number = io::parse_number(word, '.')) numbers.push_back(*number);
  }
  return numbers;
}

// What netCDF writes where nothing else was, if the variable has no _FillValue.
std::optional<double> default_fill(Dtype dtype) {
  if (dtype == Dtype::f32 || dtype == Dtype::f64) return 9.9692099683868690e36;
  if (dtype == Dtype::f16 || dtype == Dtype::boolean) return {};
  // 64-bit integers have values that round to these.
  const double count = std::ldexp(1, 8 * static_cast<int>(size_of(dtype)));
  return dtype == hdf5::unsigned_type(dtype) ? count - 1 : 1 - count / 2;
}

constexpr Interval kEverything = {-HUGE_VAL, HUGE_VAL};

bool is_limited(Interval range) {
  return range.lo > -HUGE_VAL || range.hi < HUGE_VAL;
}

// The valid range as the attributes give it.
struct Limits {
  Interval range = kEverything;
  bool floats = false;
};

Limits limits_of(const Variable& variable) {
  Limits limits;
  const auto take = [&](std::string_view name, std::initializer_list<double*> ends) {
    const Attribute* attribute = find_attribute(variable, name);
    const std::vector<double> numbers = numbers_of(attribute);
    if (numbers.size() != ends.size()) return;
    limits.floats |= attribute->dtype && is_float(*attribute->dtype);
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (!std::isnan(numbers[i])) *ends.begin()[i] = numbers[i];
    }
  };
  take("valid_min", {&limits.range.lo});
  take("valid_max", {&limits.range.hi});
  take("valid_range", {&limits.range.lo, &limits.range.hi});
  return limits;
}

struct ValueReader {
  const Variable& variable;
  Dtype stored_type;  // Before _Unsigned.
  Meaning& meaning;

  double value_count() const { return std::ldexp(1, 8 * static_cast<int>(size_of(stored_type))); }

  // With _Unsigned, a number of the stored type stands for the same bits.
  double reinterpreted(double value) const {
    if (meaning.dtype == stored_type || !as_sample(value, stored_type) ||
        as_sample(value, meaning.dtype))
      return value;
    return value < 0 ? value + value_count() : value - value_count();
  }

  // Readers compare with the nearest float, though it may stand for the largest one as well.
  double nearest(double value) const {
    const bool narrows =
        stored_type == Dtype::f32 && std::abs(value) <= std::numeric_limits<float>::max();
    return narrows ? static_cast<float>(value) : as_sample(value, meaning.dtype).value_or(value);
  }

  void add(hdf5::Missing& missing, double value) const {
    const std::optional<double> sample = as_sample(reinterpreted(value), meaning.dtype);
    if (!sample || !std::isfinite(*sample)) return;
    for (const double one : {nearest(reinterpreted(value)), *sample}) {
      if (!missing.lists(one)) missing.values.push_back(one);
    }
  }

  void read_missing_values() const {
    hdf5::Missing& missing = meaning.missing;
    for (const char* name :
         {"_FillValue", "original__FillValue", "missing_value", "MissingValue", "FillValue"}) {
      for (const double value : numbers_of(find_attribute(variable, name))) add(missing, value);
    }
    meaning.declared = missing.values.size();
    // Many programs set a fill value of 0 and mean nothing by it. Bytes have no value to spare, and
    // with another sign netCDF's default lies in the middle of the range.
    const bool spare = size_of(stored_type) > 1;
    const std::optional<double> fill = default_fill(stored_type);
    const bool own_fill = variable.fill && *variable.fill != 0 && variable.fill != fill;
    if (own_fill && spare) add(missing, *variable.fill);
    const Attribute* named = find_attribute(variable, "_FillValue");
    const bool replaced =
        named != nullptr && named->numbers.size() == 1 && as_sample(named->numbers[0], stored_type);
    if (fill && !replaced && spare && meaning.dtype == stored_type) add(missing, *fill);
    meaning.guarded.values = missing.values;
    // netCDF4-python masks a byte's default too, and a classic file does not say if it has one.
    const bool in_netcdf = variable.fill == fill ||
                           (!variable.dimensions.empty() && !variable.dimensions[0].path.empty());
    if (fill && !replaced && in_netcdf) add(meaning.guarded, *fill);
    const double unwritten = replaced ? named->numbers[0] : fill.value_or(0);
    meaning.unwritten = reinterpreted(variable.fill.value_or(unwritten));
  }

  // Whether each limit is a value of the type.
  bool fits(Interval range) const {
    const auto is_value = [&](double limit) {
      return std::isinf(limit) || as_sample(limit, meaning.dtype);
    };
    return is_value(range.lo) && is_value(range.hi);
  }

  void read_valid_range() const {
    const auto [given, floats] = limits_of(variable);
    const Interval stored = {nearest(reinterpreted(given.lo)), nearest(reinterpreted(given.hi))};
    if (!is_limited(given)) return;
    Interval& valid = meaning.missing.valid;
    Interval& guarded = meaning.guarded.valid;
    if (floats && meaning.packed && !is_float(stored_type)) {
      // Limits in floats on packed integers are physical values to some readers. Others take them
      // for stored numbers if they can be.
      const double from = std::round((given.lo - meaning.offset) / meaning.scale);
      const double to = std::round((given.hi - meaning.offset) / meaning.scale);
      const Interval physical = meaning.scale < 0 ? Interval{to, from} : Interval{from, to};
      guarded = valid = physical;
      if (fits(stored)) {
        valid = {std::min(stored.lo, physical.lo), std::max(stored.hi, physical.hi)};
        guarded = fits(physical) ? valid : stored;
        meaning.guarded.fences.insert(meaning.guarded.fences.end(), {stored, physical});
      }
    } else if (stored.lo >= 0 && !as_sample(stored.hi, meaning.dtype) &&
               as_sample(stored.hi, hdf5::unsigned_type(stored_type))) {
      // This is the older way to say _Unsigned, which few readers know.
      meaning.guarded.fences.push_back({stored.lo, HUGE_VAL});
      meaning.guarded.fences.push_back({-HUGE_VAL, stored.hi - value_count()});
    } else {
      guarded = valid = stored;
    }
    // With the other sign, the invalid numbers may lie between the valid ones.
    if (stored.lo > stored.hi) meaning.guarded.fences.push_back({stored.hi + 1, stored.lo - 1});
    if (valid.lo > valid.hi) valid = kEverything;
    if (guarded.lo > guarded.hi) guarded = kEverything;
  }

  // Readers agree only on "true". For any other text, some change the sign and some do not.
  void read_sign() const {
    const std::string text = text_attribute(variable, "_unsigned");
    if (text == "true") meaning.dtype = hdf5::unsigned_type(stored_type);
    if (text == "false") meaning.dtype = hdf5::signed_type(stored_type);
    const Attribute* exact = find_attribute(variable, "_Unsigned");
    if (text.empty() || is_float(stored_type) || (exact != nullptr && exact->text == "true"))
      return;
    meaning.guarded.fences.push_back({0, value_count() / 2 - 1});
  }

  void read_packing() const {
    const Attribute* scale = find_attribute(variable, "scale_factor");
    const Attribute* offset = find_attribute(variable, "add_offset");
    if (scale == nullptr && offset == nullptr) return;
    meaning.scale = number_attribute(variable, "scale_factor").value_or(1);
    meaning.offset = number_attribute(variable, "add_offset").value_or(0);
    meaning.packed = std::isnormal(meaning.scale) && std::isfinite(meaning.offset) &&
                     (meaning.scale != 1 || meaning.offset != 0);
    const bool narrow = (scale != nullptr ? scale : offset)->dtype == Dtype::f32 &&
                        (size_of(stored_type) <= 2 || stored_type == Dtype::f32);
    meaning.unpacked = narrow ? Dtype::f32 : Dtype::f64;
    if (meaning.packed) return;
    meaning.scale = 1;
    meaning.offset = 0;
  }
};

}  // namespace

const Attribute* find_attribute(const Variable& variable, std::string_view name) {
  const auto found = std::ranges::find(variable.attributes, name, &Attribute::name);
  return found == variable.attributes.end() ? nullptr : &*found;
}

std::vector<std::string> words_of(std::string text) {
  std::ranges::replace(text, ',', ' ');
  std::istringstream in(text);
  std::vector<std::string> words;
  for (std::string word; in >> word;) words.push_back(word);
  return words;
}

std::string text_attribute(const Variable& variable, std::string_view name) {
  for (const Attribute& attribute : variable.attributes) {
    if (io::lower_case(attribute.name) == name) return io::lower_case(io::bare(attribute.text));
  }
  return "";
}

std::optional<double> number_attribute(const Variable& variable, std::string_view name) {
  const std::vector<double> numbers = numbers_of(find_attribute(variable, name));
  return numbers.size() == 1 ? std::optional(numbers[0]) : std::nullopt;
}

double Meaning::stored_bound(double error, Interval range) const {
  if (!packed) return error;
  // Two samples, each with a rounded product and a rounded sum.
  const double product = std::abs(scale) * std::max(std::abs(range.lo), std::abs(range.hi));
  const bool narrow = unpacked == Dtype::f32 || size_of(dtype) <= 2;
  const double rounding =
      (2 * product + std::abs(offset)) *
      (narrow ? std::numeric_limits<float>::epsilon() : std::numeric_limits<double>::epsilon());
  const double bound = std::max(0.0, (error - rounding) / std::abs(scale));
  return is_float(dtype) ? bound : std::floor(bound);
}

Meaning meaning_of(const Variable& variable) {
  const Dtype stored = variable.dtype.value_or(Dtype::u8);
  Meaning meaning{.dtype = stored};
  const ValueReader reader{variable, stored, meaning};
  reader.read_sign();
  reader.read_packing();
  reader.read_missing_values();
  reader.read_valid_range();
  return meaning;
}

bool states_its_range(const Variable& variable) {
  return std::ranges::any_of(variable.attributes, [](const Attribute& attribute) {
    const std::string name = io::lower_case(attribute.name);
    return name.starts_with("actual_") || name == "data_min" || name == "data_max";
  });
}

std::vector<std::string> precision_attributes(const Variable& variable) {
  std::vector<std::string> names;
  for (const Attribute& attribute : variable.attributes) {
    for (const char* start : {"_Quantize", "Quantize", "quantization", "number_of_significant_",
                              "least_significant_digit"}) {
      if (attribute.name.starts_with(start)) names.push_back(attribute.name);
    }
  }
  return names;
}

}  // namespace thb::netcdf
