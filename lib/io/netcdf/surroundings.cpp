#include "io/netcdf/surroundings.hpp"

#include <thb/samples.hpp>

#include "io/file.hpp"
#include "io/records.hpp"

namespace thb::netcdf {
namespace {

Dtype read_dtype(std::uint64_t number) {
  require_intact(number <= static_cast<int>(Dtype::boolean), "a type is unknown");
  return static_cast<Dtype>(number);
}

void write_attributes(ByteWriter& out, std::span<const Attribute> attributes) {
  out.varint(attributes.size());
  for (const Attribute& attribute : attributes) {
    out.sized(io::as_bytes(attribute.name));
    out.varint(attribute.dtype ? 1 + static_cast<int>(*attribute.dtype) : 0);
    out.sized(attribute.dtype ? ByteSpan(numbers_in(attribute).data)
                              : io::as_bytes(attribute.text));
  }
}

std::vector<Attribute> read_attributes(ByteReader& in, std::uint64_t& budget) {
  const std::uint64_t count = in.varint(in.rest.size());
  io::spend(budget, count * sizeof(Attribute), "the attributes");
  std::vector<Attribute> attributes(count);
  for (Attribute& attribute : attributes) {
    attribute.name = io::as_text(in.sized());
    const std::uint64_t type = in.varint();
    const ByteSpan bytes = in.sized();
    if (type == 0) {
      attribute.text = io::as_text(bytes);
      continue;
    }
    const Array numbers{read_dtype(type - 1), {}, false, {bytes.begin(), bytes.end()}};
    require_intact(bytes.size() % size_of(numbers.dtype) == 0, "an attribute is cut short");
    attribute.dtype = numbers.dtype;
    for_each_value(numbers, [&](std::size_t, double value) { attribute.numbers.push_back(value); });
    if (numbers.dtype == Dtype::i64 || numbers.dtype == Dtype::u64) attribute.wide = numbers.data;
  }
  return attributes;
}

}  // namespace

Array array_of(Dtype dtype, std::span<const double> numbers) {
  Array array = make_array(dtype, {numbers.size()});
  with_type(dtype, [&]<class T>(T) {
    std::ranges::transform(numbers, reinterpret_cast<T*>(array.data.data()), [](double value) {
      return kIsFloat<T> && !std::isfinite(value) ? static_cast<T>(value) : to_sample<T>(value);
    });
  });
  return array;
}

Array numbers_in(const Attribute& attribute) {
  Array array = array_of(attribute.dtype.value_or(Dtype::f64), attribute.numbers);
  if (!attribute.wide.empty()) array.data = attribute.wide;
  return array;
}

Attribute attribute_of(std::string name, Dtype dtype, std::vector<double> numbers) {
  Attribute attribute{std::move(name), {}, std::move(numbers), dtype};
  if (dtype == Dtype::i64 || dtype == Dtype::u64) attribute.wide = numbers_in(attribute).data;
  return attribute;
}

Bytes pack_surroundings(const Contents& contents) {
  ByteWriter out;
  write_attributes(out, contents.attributes);
  for (std::size_t i = 0; i < contents.variables.size(); ++i) {
    const Variable& variable = contents.variables[i];
    out.sized(io::as_bytes(variable.path));
    out.varint(static_cast<int>(variable.dtype.value_or(Dtype::u8)));
    out.varint(variable.shape.size());
    for (std::size_t axis = 0; axis < variable.shape.size(); ++axis) {
      out.sized(io::as_bytes(variable.dimensions[axis].path));
      out.varint(2 * variable.shape[axis] + (variable.dimensions[axis].grows ? 1 : 0));
    }
    write_attributes(out, variable.attributes);
    const Array& samples = contents.samples[i];
    const Bytes packed = samples.data.empty() ? Bytes() : compress(samples.view(), {.threads = 1});
    out.sized(packed.size() < samples.data.size() ? packed : samples.data);
  }
  return std::move(out.bytes);
}

Contents unpack_surroundings(ByteSpan bytes, std::uint64_t max_bytes) {
  ByteReader in{bytes};
  Contents contents{read_attributes(in, max_bytes)};
  while (!in.rest.empty()) {
    io::spend(max_bytes, sizeof(Variable), "the variables");
    Variable& variable = contents.variables.emplace_back();
    variable.path = io::as_text(in.sized());
    const Dtype dtype = read_dtype(in.varint());
    variable.dtype = dtype;
    for (std::uint64_t rank = in.varint(kMaxAxes); rank > 0; --rank) {
      const std::string name(io::as_text(in.sized()));
      const std::uint64_t length = in.varint();
      variable.dimensions.push_back({name, length % 2 != 0});
      variable.shape.push_back(length / 2);
    }
    variable.attributes = read_attributes(in, max_bytes);
    const ByteSpan stored = in.sized();
    const std::size_t size = sample_count(variable.shape) * size_of(dtype);
    Array& samples = contents.samples.emplace_back(Array{dtype, variable.shape});
    if (stored.empty()) continue;
    samples.data = stored.size() == size
                       ? Bytes(stored.begin(), stored.end())
                       : decompress(stored, {.threads = 1, .max_bytes = max_bytes}).data;
    require_intact(samples.data.size() == size, "a variable has another size than its shape");
    io::spend(max_bytes, size, "the variables");
  }
  require_intact(!contents.variables.empty(), "it describes no variable");
  return contents;
}

}  // namespace thb::netcdf
