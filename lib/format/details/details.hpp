// A quantised spline, and the coding of its mesh and bands one block at a time.
#pragma once

#include "format/details/band_coder.hpp"
#include "format/details/grid_basis.hpp"
#include "format/entropy/flag_coder.hpp"
#include "format/entropy/symbol_coder.hpp"

namespace thb::codec {

/// The whole numbers that stand for one channel's spline. A decoder holds only a window of each
/// level. Values outside the mesh's refined boxes are zero.
template <class Real>
struct Details {
  std::vector<Bands<Real>> levels;
  std::vector<Buffer<std::uint8_t>> mesh;  ///< By level: a flag for each box of its window.
  std::vector<Buffer<Real>> storage;
};

/// Room to decode a window of each level. Past the first `valued` levels there is only the mesh.
template <class Real>
Details<Real> empty_details(const GridBasis& basis, std::span<const Box> windows, int valued);

/// The part of the level before that coding `block` of `level` reads.
Box parent_block(const GridBasis& basis, int level, const Box& block);

/// code_band with tables, half a row at a time. A decoder's values start as zeros.
template <class Real>
void code_band(SymbolCoder& coder, const BandContext& context, const Grid<Real>& values);

template <class Real>
using BandCoder = std::function<void(const BandContext&, const Grid<Real>&)>;

template <class Real>
BandCoder<Real> bands_with(SymbolCoder& coder) {
  return [&coder](const BandContext& context, const Grid<Real>& values) {
    code_band(coder, context, values);
  };
}

/// The adaptive streams and models of one run of blocks.
struct DetailCoder {
  BitCoder mesh = {};
  BitCoder values = {};
  FlagModel mesh_model = {};
  BandModel band_model = BandModel();
};

/// Codes the mesh and then the bands of `block`, channel by channel: with `tables` if it is set.
/// The block's sides are multiples of two boxes, and its parent block is known. Bands without data
/// are skipped.
template <class Real>
void code_details(DetailCoder& coder, const BandCoder<Real>& tables, const GridBasis& basis,
                  int level, const Box& block, std::span<const Details<Real>> channels);

}  // namespace thb::codec
