// NumPy's .npy format, versions 1 to 3, and raw samples.
#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <charconv>

#include "io/formats.hpp"
#include "io/slabs.hpp"

namespace thb::io {
namespace {

// In the order of Dtype.
constexpr std::array<std::string_view, 12> kTypeCodes = {"u1", "i1", "u2", "i2", "u4", "i4",
                                                         "f4", "f8", "u8", "i8", "f2", "b1"};

// Reads the Python dictionary that is the header.
struct Literal {
  std::string_view rest;

  bool accept(std::string_view token) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n"), rest.size()));
    if (!rest.starts_with(token)) return false;
    rest.remove_prefix(token.size());
    return true;
  }

  static void require(bool condition) { require_intact(condition, "its .npy header is malformed"); }

  std::string_view string() {
    const char quote = accept("\"") ? '"' : '\'';
    require(quote == '"' || accept("'"));
    const std::string_view text = rest.substr(0, rest.find(quote));
    require(text.size() < rest.size());
    rest.remove_prefix(text.size() + 1);
    return text;
  }

  std::vector<std::size_t> tuple() {
    std::vector<std::size_t> numbers;
    require(accept("("));
    while (!accept(")")) {
      const auto [end, error] =
          std::from_chars(rest.data(), rest.data() + rest.size(), numbers.emplace_back());
      require(error == std::errc());
      rest.remove_prefix(end - rest.data());
      accept("L");  // Python 2's long integers.
      require(accept(",") || rest.starts_with(')'));
    }
    return numbers;
  }
};

void parse_type(Literal& in, PlainLayout& header) {
  if (in.accept("[")) refuse("structured arrays are not supported; save one field at a time");
  const std::string_view descr = in.string();
  const bool has_order = descr.find_first_of("<>|=") == 0;
  const auto* code = std::ranges::find(kTypeCodes, descr.substr(has_order ? 1 : 0));
  if (code == kTypeCodes.end()) {
    refuse("the sample type " + quoted(descr) +
           " is not supported; convert it to integers, float32 or float64");
  }
  header.dtype = static_cast<Dtype>(code - kTypeCodes.begin());
  header.big_endian = descr.starts_with('>');
}

PlainLayout parse_header(std::string_view text) {
  PlainLayout header;
  Literal in{text};
  unsigned seen = 0;
  Literal::require(in.accept("{"));
  while (!in.accept("}")) {
    const std::string_view key = in.string();
    Literal::require(in.accept(":"));
    if (key == "descr") {
      parse_type(in, header);
      seen |= 1;
    } else if (key == "fortran_order") {
      header.fortran_order = in.accept("True");
      Literal::require(header.fortran_order || in.accept("False"));
      seen |= 2;
    } else {
      Literal::require(key == "shape");
      header.shape = in.tuple();
      seen |= 4;
    }
    in.accept(",");
  }
  Literal::require(seen == 7);
  return header;
}

Array from_fortran_order(const Array& stored) {
  View view = stored.view();
  auto stride = static_cast<std::ptrdiff_t>(size_of(stored.dtype));
  for (const std::size_t length : stored.shape) {
    view.strides.push_back(stride);
    stride *= static_cast<std::ptrdiff_t>(length);
  }
  Array array = make_array(stored.dtype, stored.shape);
  copy_samples(view, array.mutable_view());
  return array;
}

}  // namespace

PlainLayout npy_layout(ByteSpan start, std::uint64_t file_size, const ReadOptions& options) {
  ByteReader in{start};
  in.raw(6);
  const int version = in.raw(2)[0];
  if (version < 1 || version > 3) {
    refuse(".npy version " + std::to_string(version) + " is not supported");
  }
  const std::size_t length = version == 1 ? in.fixed<std::uint16_t>() : in.fixed<std::uint32_t>();
  PlainLayout layout = parse_header(as_text(in.raw(length)));
  layout.offset = start.size() - in.rest.size();
  const std::uint64_t stored = file_size - layout.offset;
  const std::size_t size = checked_size(layout.dtype, layout.shape, options);
  require_stored(size, stored);
  if (size < stored) {
    refuse("the header describes " + std::to_string(size) + " bytes of samples, but " +
           std::to_string(stored) + " follow it");
  }
  return layout;
}

PlainLayout raw_layout(std::uint64_t file_size, const ReadOptions& options) {
  const Dtype dtype = options.raw_dtype.value();
  std::vector<std::size_t> shape = options.raw_shape;
  if (!shape.empty() && shape[0] == 0) {
    const auto rest = std::span(shape).subspan(1);
    const std::size_t step = checked_size(dtype, rest, options);
    if (step == 0 || file_size % step != 0) {
      refuse("the file has " + std::to_string(file_size) +
             " bytes, which is not a multiple of the " + std::to_string(step) + " that " +
             describe(dtype, rest) + " takes");
    }
    shape[0] = file_size / step;
  }
  const std::size_t size = checked_size(dtype, shape, options);
  if (size != file_size) {
    refuse("the file has " + std::to_string(file_size) + " bytes, but " + describe(dtype, shape) +
           " takes " + std::to_string(size));
  }
  return {.dtype = dtype, .shape = shape};
}

Dataset read_npy(Bytes file, const ReadOptions& options) {
  const PlainLayout layout = npy_layout(file, file.size(), options);
  file.erase(file.begin(), file.begin() + static_cast<std::ptrdiff_t>(layout.offset));
  if (layout.big_endian) swap_bytes(file, size_of(layout.dtype));
  Array array{layout.dtype, layout.shape, false, std::move(file)};
  if (layout.fortran_order) array = from_fortran_order(array);
  return {std::move(array)};
}

Dataset read_raw(Bytes file, const ReadOptions& options) {
  const PlainLayout layout = raw_layout(file.size(), options);
  return {{layout.dtype, layout.shape, false, std::move(file)}};
}

Bytes npy_header(Dtype dtype, std::span<const std::size_t> shape) {
  std::string header = size_of(dtype) == 1 ? "{'descr': '|" : "{'descr': '<";
  header += kTypeCodes.at(static_cast<std::size_t>(dtype));
  header += "', 'fortran_order': False, 'shape': (";
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    if (axis > 0) header += ", ";
    header += std::to_string(shape[axis]);
  }
  header += shape.size() == 1 ? ",), }" : "), }";
  // With the 10 bytes before the header and its newline, the samples start at a multiple of 64.
  header.append(63 - (10 + header.size()) % 64, ' ');
  header += '\n';

  ByteWriter out;
  out.raw(as_bytes({"\x93NUMPY\x01\x00", 8}));
  out.fixed(static_cast<std::uint16_t>(header.size()));
  out.raw(as_bytes(header));
  return std::move(out.bytes);
}

void write_npy(const Array& array, const Sink& sink) {
  sink(npy_header(array.dtype, array.shape));
  sink(array.data);
}

}  // namespace thb::io
