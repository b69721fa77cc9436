#include "codec/format/spline_body.hpp"

#include <numeric>

#include "base/bytes.hpp"
#include "base/view.hpp"

namespace thb::codec {
namespace {

using fitting::Fitted;
using fitting::GridLayout;
using spline::Axis;
using spline::Index;
using spline::IndexSet;
using spline::Mesh;

enum Flag : std::uint8_t { kGrid = 1, kChannelAxis = 2, kNodata = 4, kAllFlags = 7 };

// A channel's coefficients are integers differenced 0 to kMaxOrder times, or plain doubles.
constexpr int kMaxOrder = 4;
constexpr std::uint8_t kPlain = 0xff;
constexpr int kExponentBias = 1023;

// A short file may describe a mesh with many B-splines that hold no coefficient.
constexpr std::size_t kBaseMemory = std::size_t{1} << 27;
constexpr std::size_t kMemoryPerByte = 2048;

std::uint64_t zigzag(std::uint64_t value) {
  return value << 1 ^ (0 - (value >> 63));
}

std::uint64_t unzigzag(std::uint64_t code) {
  return code >> 1 ^ (0 - (code & 1));
}

// ---- Writing ----

void write_axis(ByteWriter& out, const Axis& axis) {
  const std::int64_t elements = axis.elements(0);
  out.varint(axis.degree());
  out.varint(elements * 2 + (axis.uniform() ? 0 : 1));
  for (std::int64_t i = 0; i <= elements; i += axis.uniform() ? elements : 1) {
    out.fixed(axis.breakpoint(0, i));
  }
}

Bytes write_mask(const GridLayout& grid) {
  const fitting::Mask& mask = grid.missing;
  ByteWriter out;
  for (std::size_t i = 0; i < mask.begins.size(); ++i) {
    const bool changed = mask.bits[i] != (i > 0 ? mask.bits[i - 1] : 0);
    out.varint(mask.begins[i] - (i > 0 ? mask.ends[i - 1] : 0));
    out.varint((mask.ends[i] - mask.begins[i] - 1) * 2 + (changed ? 1 : 0));
    if (changed)
      out.raw({reinterpret_cast<const std::uint8_t*>(&mask.bits[i]), size_of(grid.dtype)});
  }
  return std::move(out.bytes);
}

Bytes write_mesh(const Mesh& mesh) {
  Bytes bytes;
  for (int level = 0; level + 1 < mesh.levels(); ++level) {
    const std::size_t start = bytes.size();
    bytes.resize(start + (mesh.domain(level).size() + 7) / 8);
    std::size_t hint = 0;
    for_each(mesh.refined()[level], [&](const Index& element) {
      const std::size_t bit = mesh.domain(level).rank(element, hint);
      bytes[start + bit / 8] |= 1 << bit % 8;
    });
  }
  return bytes;
}

void write_channel(ByteWriter& out, std::span<const double> coefficients) {
  // Every coefficient is a multiple of 2^lowest, and below 2^highest.
  int lowest = kExponentBias;
  int highest = -kExponentBias;
  for (const double coefficient : coefficients) {
    if (coefficient == 0) continue;
    int exponent = 0;
    const auto digits =
        static_cast<std::uint64_t>(std::frexp(std::abs(coefficient), &exponent) * 0x1p53);
    lowest = std::min(lowest, exponent - 53 + std::countr_zero(digits));
    highest = std::max(highest, exponent);
  }
  std::uint8_t best_order = kPlain;
  std::size_t best_size = coefficients.size_bytes();
  std::vector<std::uint64_t> best;
  if (lowest > -kExponentBias && highest - lowest <= 53) {
    const double scale = std::ldexp(1, -lowest);
    std::vector<std::uint64_t> integers;
    integers.reserve(coefficients.size());
    for (const double value : coefficients)
      integers.push_back(static_cast<std::int64_t>(value * scale));
    for (int order = 0; order <= kMaxOrder; ++order) {
      std::size_t size = 2;
      for (const std::uint64_t value : integers)
        size += (std::bit_width(zigzag(value) | 1) + 6) / 7;
      if (size < best_size) {
        best_order = static_cast<std::uint8_t>(order);
        best_size = size;
        best = integers;
      }
      std::adjacent_difference(integers.begin(), integers.end(), integers.begin());
    }
  }
  out.fixed(best_order);
  if (best_order == kPlain) {
    out.raw(
        {reinterpret_cast<const std::uint8_t*>(coefficients.data()), coefficients.size_bytes()});
    return;
  }
  out.varint(lowest + kExponentBias);
  for (const std::uint64_t value : best) out.varint(zigzag(value));
}

// ---- Reading ----

struct Header {
  std::size_t channels = 1;
  double max_error = 0;
  double reached_error = 0;
  std::optional<GridLayout> grid = {};
  std::vector<Axis> axes = {};
  int levels = 1;
  ByteSpan mask = {};
  ByteSpan mesh = {};
  ByteSpan coefficients = {};
};

Axis read_axis(ByteReader& in) {
  const auto degree = static_cast<int>(in.varint(spline::kMaxDegree));
  const std::uint64_t code = in.varint();
  require_intact(code / 2 <= in.rest.size(), "it has too few coefficients for its mesh");
  const bool uniform = code % 2 == 0;
  std::vector<double> breakpoints(uniform ? 2 : code / 2 + 1);
  for (double& breakpoint : breakpoints) breakpoint = in.fixed<double>();
  try {
    if (uniform)
      return {degree, breakpoints[0], breakpoints[1], static_cast<std::int64_t>(code / 2)};
    return {degree, std::move(breakpoints)};
  } catch (const Error& error) {
    throw_damaged(error.what());
  }
}

GridLayout read_grid(ByteReader& in, std::uint64_t flags, const Header& header) {
  GridLayout grid{static_cast<Dtype>(in.varint(static_cast<std::uint64_t>(Dtype::f64)))};
  grid.shape.resize(in.varint(kMaxAxes));
  for (std::size_t& length : grid.shape) length = in.varint(kMaxSamples);
  grid.channels = (flags & kChannelAxis) != 0;
  if ((flags & kNodata) != 0) grid.nodata = in.fixed<double>();

  bool matches = sample_count(grid.shape) > 0 && !(grid.channels && grid.shape.empty()) &&
                 grid.dimensions() == std::ssize(header.axes) &&
                 grid.channel_count() == header.channels;
  for (std::size_t a = 0; matches && a < header.axes.size(); ++a) {
    const auto last = static_cast<double>(std::max<std::int64_t>(grid.size()[a] - 1, 1));
    matches = header.axes[a].lo() == 0 && header.axes[a].hi() == last;
  }
  require_intact(matches, "its shape does not match its spline");
  return grid;
}

Header read_header(ByteSpan body) {
  ByteReader in{body};
  Header header;
  const std::uint64_t flags = in.varint(kAllFlags);
  header.channels = in.varint(body.size());
  header.max_error = in.fixed<double>();
  header.reached_error = in.fixed<double>();
  header.axes.resize(in.varint(3));
  require_intact(header.channels > 0 && !header.axes.empty(), "it has no channel or no dimension");
  require_intact(header.max_error >= 0 && header.reached_error >= 0 &&
                     std::isfinite(header.max_error) && std::isfinite(header.reached_error),
                 "its error is negative or not finite");
  for (Axis& axis : header.axes) axis = read_axis(in);
  if (flags != 0) {
    require_intact((flags & kGrid) != 0, "a field is out of range");
    header.grid = read_grid(in, flags, header);
    header.mask = in.sized();
  }
  header.levels = static_cast<int>(in.varint(spline::kMaxLevels - 1)) + 1;
  header.mesh = in.sized();
  header.coefficients = in.rest;

  // Refinement never removes a degree of freedom, and each takes at least a byte.
  auto fewest = static_cast<double>(header.channels);
  for (const Axis& axis : header.axes) fewest *= static_cast<double>(axis.functions(0));
  require_intact(fewest <= static_cast<double>(in.rest.size()),
                 "it has too few coefficients for its mesh");
  return header;
}

void read_mask(ByteSpan bytes, GridLayout& grid) {
  const std::uint64_t count = sample_count(grid.shape);
  std::uint64_t end = 0;
  std::uint64_t bits = 0;
  for (ByteReader in{bytes}; !in.rest.empty();) {
    const std::uint64_t begin = end + in.varint(count);
    const std::uint64_t code = in.varint(2 * count);
    end = begin + code / 2 + 1;
    require_intact(end <= count, "its mask runs past the last sample");
    if (code % 2 == 1) std::memcpy(&bits, in.raw(size_of(grid.dtype)).data(), size_of(grid.dtype));
    grid.missing.begins.push_back(begin);
    grid.missing.ends.push_back(end);
    grid.missing.bits.push_back(bits);
  }
}

Mesh read_mesh(const Header& header) {
  const Mesh root(header.axes);
  ByteReader in{header.mesh};
  spline::LevelSets refined(header.levels - 1);
  IndexSet domain = root.domain(0);
  for (IndexSet& set : refined) {
    const ByteSpan bits = in.raw((domain.size() + 7) / 8);
    std::size_t bit = 0;
    for_each(domain, [&](const Index& element) {
      if ((bits[bit / 8] >> bit % 8 & 1) != 0) set.append(element, 1);
      ++bit;
    });
    require_intact(!set.empty(), "a level of its mesh is empty");
    domain = root.children(static_cast<int>(&set - refined.data()), set);
  }
  require_intact(in.rest.empty(), "its mesh is too long");
  return Mesh(header.axes, std::move(refined));
}

void read_channel(ByteReader& in, std::span<double> coefficients) {
  const auto order = in.fixed<std::uint8_t>();
  if (order == kPlain) {
    std::memcpy(coefficients.data(), in.raw(coefficients.size_bytes()).data(),
                coefficients.size_bytes());
  } else {
    const std::uint64_t exponent = in.varint(2 * kExponentBias);
    require_intact(order <= kMaxOrder && exponent > 0, "a field is out of range");
    const auto step = std::bit_cast<double>(exponent << 52);
    std::array<std::uint64_t, kMaxOrder> sums = {};
    for (double& coefficient : coefficients) {
      std::uint64_t value = unzigzag(in.varint());
      for (int k = 0; k < order; ++k) value = sums[k] += value;
      coefficient = static_cast<double>(static_cast<std::int64_t>(value)) * step;
    }
  }
  for (const double coefficient : coefficients) {
    require_intact(std::abs(coefficient) <= fitting::kMaxCoefficient,
                   "a coefficient is out of range");
  }
}

Fitted read_rest(Header header, std::size_t body_size) {
  if (header.grid) read_mask(header.mask, *header.grid);
  const std::size_t max_bytes = kBaseMemory + kMemoryPerByte * body_size;
  spline::Basis basis(read_mesh(header), max_bytes);
  const std::size_t dofs = basis.dofs();
  require_intact(dofs <= header.coefficients.size() / header.channels,
                 "it has too few coefficients for its mesh");
  if (basis.slots() > max_bytes / sizeof(double) / header.channels) {
    throw Error(Status::limit_exceeded, "the spline needs too much memory for a file of its size");
  }
  std::vector<double> coefficients(header.channels * dofs);
  ByteReader in{header.coefficients};
  for (std::size_t c = 0; c < header.channels; ++c) {
    read_channel(in, std::span(coefficients).subspan(c * dofs, dofs));
  }
  require_intact(in.rest.empty(), "it has too many coefficients for its mesh");
  return {make_function(std::move(basis), coefficients), std::move(header.grid), header.max_error,
          header.reached_error};
}

Info info_of(const Header& header) {
  Info info;
  info.fitted = true;
  if (header.grid) {
    info.dtype = header.grid->dtype;
    info.shape = header.grid->shape;
    info.channels = header.grid->channels;
    info.nodata = header.grid->nodata;
  }
  for (const Axis& axis : header.axes) info.degree.push_back(axis.degree());
  info.target = Target::max_error;
  info.target_value = info.max_error = header.max_error;
  info.reached_error = header.reached_error;
  return info;
}

}  // namespace

Bytes write_spline(const Fitted& fitted) {
  const spline::Function& function = fitted.function;
  const Mesh& mesh = function.basis.mesh();
  const std::optional<GridLayout>& grid = fitted.grid;
  ByteWriter out;
  out.varint(grid ? kGrid | (grid->channels ? kChannelAxis : 0) | (grid->nodata ? kNodata : 0) : 0);
  out.varint(function.channels);
  out.fixed(fitted.max_error);
  out.fixed(fitted.reached_error);
  out.varint(mesh.dimensions());
  for (const Axis& axis : mesh.axes()) write_axis(out, axis);
  if (grid) {
    out.varint(static_cast<std::uint64_t>(grid->dtype));
    out.varint(grid->shape.size());
    for (const std::size_t length : grid->shape) out.varint(length);
    if (grid->nodata) out.fixed(*grid->nodata);
    out.sized(write_mask(*grid));
  }
  out.varint(mesh.levels() - 1);
  out.sized(write_mesh(mesh));
  std::vector<double> coefficients(function.basis.dofs());
  for (std::size_t c = 0; c < function.channels; ++c) {
    function.basis.contract(function.channel(c), coefficients);
    write_channel(out, coefficients);
  }
  return std::move(out.bytes);
}

Fitted read_spline(ByteSpan body) {
  return read_rest(read_header(body), body.size());
}

Info read_spline_header(ByteSpan body) {
  return info_of(read_header(body));
}

Info describe_spline(ByteSpan body) {
  Header header = read_header(body);
  Info info = info_of(header);
  info.mesh_bytes = header.mesh.size();
  info.spline_bytes = header.coefficients.size();
  info.mask_bytes = header.mask.size();
  const Fitted fitted = read_rest(std::move(header), body.size());
  const spline::Basis& basis = fitted.function.basis;
  for (int level = 0; level < basis.mesh().levels(); ++level) {
    info.levels.push_back(
        {basis.active_functions(level).size(), basis.mesh().active_elements(level).size()});
  }
  return info;
}

}  // namespace thb::codec
