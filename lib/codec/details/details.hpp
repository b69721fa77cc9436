// A quantised spline, and the coding of its mesh and bands one block at a time.
#pragma once

#include "codec/details/band_coder.hpp"
#include "codec/details/lifting.hpp"
#include "entropy/flag_coder.hpp"
#include "entropy/symbol_coder.hpp"

namespace thb::codec {

/// The whole numbers that stand for one channel's spline, by scale. A decoder holds only a window
/// of each scale. Values outside the mesh's refined boxes are zero.
template <class Real>
struct Details {
  std::vector<Bands<Real>> scales;
  std::vector<Buffer<std::uint8_t>> mesh;  ///< A flag for each box of the scale's window.
  std::vector<Buffer<Real>> storage;
};

/// Room to decode a window of each scale from `finest` up. Below `finest_values` there is only the
/// mesh.
template <class Real>
Details<Real> empty_details(const GridBasis& basis, int finest, const std::vector<Box>& windows,
                            int finest_values);

/// Sets the mesh to the boxes that hold a non-zero value, and their ancestors.
template <class Real>
void find_mesh(const GridBasis& basis, int finest, Details<Real>& details, int threads);

/// The part of scale + 1 that coding `block` of `scale` reads.
Box parent_block(const GridBasis& basis, int scale, const Box& block);

/// code_band with tables, half a row at a time. A decoder's values start as zeros.
template <class Real>
void code_band(SymbolCoder& coder, const BandContext& context, const Grid<Real>& values);

/// The streams and models of one run of blocks.
struct DetailCoder {
  BitCoder mesh;
  BitCoder values;
  SymbolCoder* symbols = nullptr;  ///< If set, it replaces `values`.
  FlagModel mesh_model;
  BandModel band_model;
};

/// Codes the mesh and then the bands of `block`, channel by channel. The block's sides are
/// multiples of two boxes, and its parent block is known. Bands without data are skipped.
template <class Real>
void code_details(DetailCoder& coder, const GridBasis& basis, int scale, const Box& block,
                  std::span<const Details<Real>> channels);

}  // namespace thb::codec
