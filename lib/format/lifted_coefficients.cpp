#include "format/lifted_coefficients.hpp"

#include "format/decode/details_decoder.hpp"
#include "format/frame.hpp"
#include "format/numbers.hpp"
#include "spline/fitted.hpp"

namespace thb::codec {
namespace {

template <class Real>
spline::Function decode(const CodedSpline<ByteSpan>& coded, spline::Basis basis,
                        std::size_t channels, const Affine& map, Allowance& allowance,
                        int threads) {
  const GridBasis grid(coded.header.space);
  const SplineWindow all{coded.header.levels, whole(grid.space().samples())};
  const auto details = decode_details<Real>(
      coded, grid, {.window = all, .channels = channels, .threads = threads}, allowance);
  return function_on<Real>(std::move(basis), {grid, coded.header, details}, {&map, 1}, threads);
}

}  // namespace

Field lifted_field(const Extent& extent, std::size_t channels, bool wide) {
  return {extent, channels, {Lattice::Kind::scaled, 0, wide ? 0x1p40 : 0x1p19}};
}

Bytes write_lifted(const Field& field, const Affine& map, ByteSpan frame) {
  ByteWriter out;
  out.fixed<std::uint8_t>(field.lattice.wide() ? 1 : 0);
  write_number(out, map.offset);
  write_number(out, map.unit);
  out.raw(frame);
  return std::move(out.bytes);
}

spline::Function read_lifted(ByteSpan bytes, spline::Basis basis, std::size_t channels,
                             std::uint64_t max_bytes, int threads) {
  const spline::Mesh& mesh = basis.mesh();
  require_intact(mesh.clipped() && channels <= Field::kMaxChannels,
                 "its spline is of no known kind");
  Extent extent = {1, 1, 1};
  for (int a = 0; a < mesh.dimensions(); ++a)
    extent[a] = static_cast<std::size_t>(mesh.axis(a).hi()) + 1;
  ByteReader in{bytes};
  const Field field = lifted_field(extent, channels, in.varint(1) == 1);
  const Affine map{read_number(in), read_number(in)};
  const Frame<ByteSpan> frame = read_frame(field, in.rest);
  require_intact(frame.spline && frame.corrections == Corrections::none,
                 "its spline is of no known kind");
  const spline::GridSpace& space = frame.spline->header.space;
  for (int a = 0; a < 3; ++a)
    require_intact(space.line[a].degree == mesh.axis(a).degree(), "its degrees differ");
  require_intact(mesh.max_levels() <= space.levels(), "its mesh has too many levels");

  Allowance allowance(max_bytes);
  // The coefficients of a level are formed for whole boxes around its active functions.
  const int finest = space.levels() - mesh.max_levels() + mesh.levels() - 1;
  allowance.require(volume(space.size(finest)) * channels);
  spline::Function function =
      (field.lattice.wide() ? decode<double> : decode<float>)(*frame.spline, std::move(basis),
                                                              channels, map, allowance, threads);
  require_intact(
      std::ranges::all_of(function.levels,
                          [](double c) { return std::abs(c) <= spline::kMaxCoefficient; }),
      "a coefficient is out of range");
  return function;
}

}  // namespace thb::codec
