#include "format/v1/spline_streams.hpp"

#include <thb/samples.hpp>

#include "format/numbers.hpp"

namespace thb::codec::v1 {
namespace {

using spline::Axis;
using spline::Fitted;
using spline::GridLayout;
using spline::Index;
using spline::IndexSet;
using spline::Mesh;

// A channel's coefficients are integers differenced 0 to kMaxOrder times, or plain doubles.
constexpr int kMaxOrder = 4;
constexpr std::uint8_t kPlain = 0xff;
constexpr int kExponentBias = 1023;

// A short file may describe a mesh with many B-splines that hold no coefficient.
constexpr std::size_t kBaseMemory = std::size_t{1} << 27;
constexpr std::size_t kMemoryPerByte = 2048;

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

Mesh read_mesh(const FittedHeader& header) {
  const Mesh root(header.axes);
  ByteReader in{header.mesh};
  spline::LevelSets refined(header.levels - 1);
  IndexSet domain = root.domain(0);
  for (int level = 0; level < std::ssize(refined); ++level) {
    IndexSet& set = refined[level];
    const ByteSpan bits = in.raw((domain.size() + 7) / 8);
    std::size_t bit = 0;
    for_each(domain, [&](const Index& element) {
      if ((bits[bit / 8] >> bit % 8 & 1) != 0) set.append(element, 1);
      ++bit;
    });
    require_intact(!set.empty(), "a level of its mesh is empty");
    domain = root.children(level, set);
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
      auto value = static_cast<std::uint64_t>(unzigzag(in.varint()));
      for (int k = 0; k < order; ++k) value = sums[k] += value;
      coefficient = static_cast<double>(static_cast<std::int64_t>(value)) * step;
    }
  }
  for (const double coefficient : coefficients) {
    require_intact(std::abs(coefficient) <= spline::kMaxCoefficient,
                   "a coefficient is out of range");
  }
}

}  // namespace

Fitted read_spline_streams(FittedHeader header) {
  // Refinement never removes a degree of freedom, and each takes at least a byte.
  auto fewest = static_cast<double>(header.channels);
  for (const Axis& axis : header.axes) fewest *= static_cast<double>(axis.functions(0));
  require_intact(fewest <= static_cast<double>(header.coefficients.size()),
                 "it has too few coefficients for its mesh");
  if (header.grid) read_mask(header.mask, *header.grid);
  const std::size_t max_bytes = kBaseMemory + kMemoryPerByte * header.body_size;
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

}  // namespace thb::codec::v1
