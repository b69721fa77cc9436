#include "codec/details/details.hpp"

#include "base/parallel.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec {
namespace {

using Flags = Grid<std::uint8_t>;

/// The boxes that hold `block`.
Box boxes_of(const GridBasis& basis, Box block) {
  const std::size_t side = fitting::box_side(basis.space());
  for (Range& range : block) range = {range.begin / side, ceil_div(range.end, side)};
  return block;
}

template <class Real>
Flags mesh_part(const GridBasis& basis, const Details<Real>& details, int scale, const Box& block) {
  return details.mesh[scale].part(
      relative_to(boxes_of(basis, details.scales[scale].window), boxes_of(basis, block)));
}

template <class Real>
Grid<Real> band_part(const GridBasis& basis, const Details<Real>& details, int scale, int band,
                     const Box& block) {
  const auto& bands = details.scales[scale];
  return bands.band[band].part(
      relative_to(bands.window, intersect(block, whole(basis.band_extent(scale, band)))));
}

/// For each box: whether its parent is refined, how many of the parent's neighbours on its side
/// are, and whether the previous channel refines it.
Buffer<std::uint8_t> mesh_hints(const GridBasis& basis, int scale, const Extent& extent,
                                const Flags& parents, const Flags& previous) {
  Buffer<std::uint8_t> hints(extent, 0);
  const Extent halved = fitting::parent_box(basis.space(), scale, {1, 1, 1});
  const auto beside = [&](int a, std::size_t i) {
    if (halved[a] != 0) return i;
    return i % 2 == 0 ? std::max<std::size_t>(i / 2, 1) - 1
                      : std::min(i / 2 + 1, parents.extent[a] - 1);
  };
  for_each_row(extent, [&](std::size_t y, std::size_t z) {
    std::uint8_t* hint = hints.row(y, z);
    if (previous.data != nullptr) {
      for (std::size_t x = 0; x < extent[0]; ++x) hint[x] = 4 + 4 * previous.row(y, z)[x];
    }
    if (parents.data == nullptr) return;
    const Extent parent = fitting::parent_box(basis.space(), scale, {0, y, z});
    const std::uint8_t* row = &parents[parent];
    const std::uint8_t* beside_y = parents.row(beside(1, y), parent[2]);
    const std::uint8_t* beside_z = parents.row(parent[1], beside(2, z));
    for (std::size_t x = 0; x < extent[0]; ++x) {
      const std::size_t px = halved[0] != 0 ? x : x / 2;
      hint[x] = row[px] == 0 ? kNever : hint[x] + row[beside(0, x)] + beside_y[px] + beside_z[px];
    }
  });
  return hints;
}

/// Spreads the parent band over the children's grid.
template <class Real>
void spread_parent(const GridBasis& basis, int scale, int band, const Grid<Real>& parent,
                   const ContextPlane& plane) {
  std::array<std::vector<std::uint32_t>, 3> source;
  for (int a = 0; a < 3; ++a) {
    const int halving = basis.space().halving(a, scale + 1);
    // B-spline i is centred about degree / 2 knots before knot i.
    const std::size_t lead =
        (band >> a & 1) != 0 ? 0 : halving * (basis.space().line[a].degree / 2);
    source[a].resize(plane.extent[a]);
    for (std::size_t i = 0; i < plane.extent[a]; ++i) {
      source[a][i] = std::min((i + lead) >> halving, parent.extent[a] - 1);
    }
  }
  for_each_row(plane.extent, [&](std::size_t y, std::size_t z) {
    float* out = plane.row(y, z);
    if (z > 0 && source[2][z] == source[2][z - 1]) {
      std::copy_n(plane.row(y, z - 1), plane.extent[0], out);
    } else if (y > 0 && source[1][y] == source[1][y - 1]) {
      std::copy_n(plane.row(y - 1, z), plane.extent[0], out);
    } else {
      const Real* in = parent.row(source[1][y], source[2][z]);
      if (source[1][y] + 2 < parent.extent[1])
        prefetch(in + 2 * parent.stride[1], parent.extent[0] * sizeof(Real));
      for (std::size_t x = 0; x < plane.extent[0]; ++x)
        out[x] = static_cast<float>(in[source[0][x]]);
    }
  });
}

}  // namespace

template <class Real>
Details<Real> empty_details(const GridBasis& basis, int finest, const std::vector<Box>& windows,
                            int finest_values) {
  Details<Real> details;
  details.scales.resize(basis.coarsest() + 1);
  details.mesh.resize(basis.coarsest() + 1);
  for (int scale = finest; scale <= basis.coarsest(); ++scale) {
    details.scales[scale].window = windows[scale];
    details.mesh[scale] = {extent_of(boxes_of(basis, windows[scale])),
                           static_cast<std::uint8_t>(scale == basis.coarsest())};
    for (int band = 0; band < kBands && scale >= finest_values; ++band) {
      const Extent extent =
          extent_of(intersect(windows[scale], whole(basis.band_extent(scale, band))));
      if (volume(extent) > 0)
        details.scales[scale].band[band] = details.storage.emplace_back(extent);
    }
  }
  return details;
}

template <class Real>
void find_mesh(const GridBasis& basis, int finest, Details<Real>& details, int threads) {
  const auto& space = basis.space();
  const std::size_t side = fitting::box_side(space);
  details.mesh.resize(basis.coarsest() + 1);
  for (int scale = finest; scale <= basis.coarsest(); ++scale) {
    auto& mesh = details.mesh[scale];
    mesh = {fitting::box_counts(space, scale),
            static_cast<std::uint8_t>(scale == basis.coarsest())};
    const auto tiles = Tiling::of(space.size(scale + 1), 17, side);
    parallel_for(tiles.size(), threads, [&](std::size_t i) {
      for (int band = 1; band < kBands; ++band) {
        mark_nonzero(band_part(basis, details, scale, band, tiles[i]), side,
                     mesh_part(basis, details, scale, tiles[i]));
      }
    });
    if (scale == finest) continue;
    const auto& children = details.mesh[scale - 1];
    const int halving = space.halving(0, scale);
    for_each_row(children.extent, [&](std::size_t y, std::size_t z) {
      const std::uint8_t* child = children.row(y, z);
      std::uint8_t* parent = &mesh[fitting::parent_box(space, scale - 1, {0, y, z})];
      for (std::size_t x = 0; x < children.extent[0]; ++x) parent[x >> halving] |= child[x];
    });
  }
}

Box parent_block(const GridBasis& basis, int scale, const Box& block) {
  Box parent;
  for (int a = 0; a < 3; ++a) {
    const int halving = basis.space().halving(a, scale + 1);
    parent[a] = {block[a].begin >> halving, ((block[a].end - 1) >> halving) + 1};
  }
  return parent;
}

template <class Real>
void code_details(DetailCoder& coder, const GridBasis& basis, int scale, const Box& block,
                  std::span<const Details<Real>> channels) {
  const bool has_parent = scale + 1 < basis.coarsest();
  const Box parents = parent_block(basis, scale, block);
  if (coder.symbols != nullptr && !coder.symbols->decoding()) {
    const std::size_t bands = (std::size_t{1} << basis.space().dimensions()) - 1;
    std::size_t boxes = 0;
    for (const auto& details : channels)
      boxes += count_flags(mesh_part(basis, details, scale, block));
    std::size_t room = boxes * bands;
    for (const Range range : block)
      room *= std::min(length(range), fitting::box_side(basis.space()));
    coder.symbols->room(room);
  }
  std::array<ContextPlane, kBands> previous;
  Flags previous_mesh;
  for (const Details<Real>& details : channels) {
    const Flags mesh = mesh_part(basis, details, scale, block);
    if (scale < basis.coarsest()) {
      const Flags above = has_parent ? mesh_part(basis, details, scale + 1, parents) : Flags{};
      code_flags(coder.mesh, coder.mesh_model, mesh,
                 mesh_hints(basis, scale, mesh.extent, above, previous_mesh));
    }
    previous_mesh = mesh;
    for (int band = 0; band < kBands && coder.mesh.decoding(); ++band)
      fill<Real>(band_part(basis, details, scale, band, block), 0);

    std::array<ContextPlane, kBands> planes;
    ContextPlane parent;
    BandContext context{.active = mesh, .box_side = fitting::box_side(basis.space())};
    for (int band = count_flags(mesh) > 0 ? 0 : kBands; band < kBands; ++band) {
      const Grid<Real> values = band_part(basis, details, scale, band, block);
      if (values.data == nullptr) continue;
      const Grid<Real> coarser =
          has_parent ? band_part(basis, details, scale + 1, band, parents) : Grid<Real>{};
      if (coarser.data != nullptr) {
        if (parent.data == nullptr) parent = ContextPlane(extent_of(block));
        spread_parent(basis, scale, band, coarser, parent);
      }
      planes[band] = ContextPlane(extent_of(block));
      context.extent = values.extent;
      context.band = band;
      context.sibling = {context.own, context.sibling[0]};
      context.own = &planes[band];
      context.parent = coarser.data != nullptr ? &parent : nullptr;
      context.channel = previous[band].data != nullptr ? &previous[band] : nullptr;
      coder.symbols != nullptr
          ? code_band(*coder.symbols, context, values)
          : code_band<Real>(coder.values, coder.band_model, context, values, 1);
    }
    previous = std::move(planes);
  }
}

template Details<float> empty_details(const GridBasis&, int, const std::vector<Box>&, int);
template void find_mesh(const GridBasis&, int, Details<float>&, int);
template void code_details(DetailCoder&, const GridBasis&, int, const Box&,
                           std::span<const Details<float>>);
template Details<double> empty_details(const GridBasis&, int, const std::vector<Box>&, int);
template void find_mesh(const GridBasis&, int, Details<double>&, int);
template void code_details(DetailCoder&, const GridBasis&, int, const Box&,
                           std::span<const Details<double>>);

}  // namespace thb::codec
