// Decodes as much of a coded spline as a window needs.
#pragma once

#include "format/coded_spline.hpp"
#include "format/decode/allowance.hpp"

namespace thb::codec {

/// Gives the coder of a block's bands, from their stream.
template <class Real>
using TableReader = std::function<BandCoder<Real>(ByteSpan)>;

template <class Real>
BandCoder<Real> read_tables(ByteSpan stream) {
  return [coder = std::make_shared<SymbolCoder>(stream)](const BandContext& context,
                                                         const Grid<Real>& values) {
    code_band(*coder, context, values);
  };
}

struct DetailsRequest {
  SplineWindow window;  ///< Of no more levels than the spline has.
  std::size_t channels = 1;
  std::optional<Box> busy = {};  ///< Also what listed corrections read for these samples.
  bool values = true;            ///< Else only the mesh, and the values of the head.
  int threads = 1;
};

/// For each channel.
template <class Real>
std::vector<Details<Real>> decode_details(const CodedSpline<ByteSpan>& spline,
                                          const GridBasis& basis, const DetailsRequest& request,
                                          Allowance& allowance,
                                          const TableReader<Real>& tables = read_tables<Real>);

}  // namespace thb::codec
