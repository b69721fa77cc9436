#include "format/details/details.hpp"

#include "format/level_mesh.hpp"

namespace thb::codec {
namespace {

using Flags = Grid<std::uint8_t>;

/// The boxes that hold `block`.
Box boxes_of(const GridBasis& basis, Box block) {
  const std::size_t side = box_side(basis.space());
  const int shift = std::countr_zero(side);
  for (Range& range : block) range = {range.begin >> shift, (range.end + side - 1) >> shift};
  return block;
}

template <class Real>
Flags mesh_part(const GridBasis& basis, const Details<Real>& details, int level, const Box& block) {
  return details.mesh[level].part(
      relative_to(boxes_of(basis, details.levels[level].window), boxes_of(basis, block)));
}

template <class Real>
Grid<Real> band_part(const GridBasis& basis, const Details<Real>& details, int level, int band,
                     const Box& block) {
  const auto& bands = details.levels[level];
  if (bands.band[band].data == nullptr) return {};
  return bands.band[band].part(
      relative_to(bands.window, intersect(block, whole(basis.band_extent(level, band)))));
}

/// For each box: whether its parent is refined, how many of the parent's neighbours on its side
/// are, and whether the previous channel refines it.
Buffer<std::uint8_t> mesh_hints(const GridBasis& basis, int level, const Extent& extent,
                                const Flags& parents, const Flags& previous) {
  Buffer<std::uint8_t> hints(extent, 0);
  const Extent halved = parent_box(basis.space(), level, {1, 1, 1});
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
    const Extent parent = parent_box(basis.space(), level, {0, y, z});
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
void spread_parent(const GridBasis& basis, int level, int band, const Grid<Real>& parent,
                   const ContextPlane& plane) {
  const auto source = [&](int a) {
    const int halving = basis.space().halving(a, level - 1);
    // B-spline i is centred about degree / 2 knots before knot i.
    const std::size_t lead =
        (band >> a & 1) != 0 ? 0 : halving * (basis.space().line[a].degree / 2);
    return [=, last = parent.extent[a] - 1](std::size_t i) {
      return std::min((i + lead) >> halving, last);
    };
  };
  const auto x_of = source(0), y_of = source(1), z_of = source(2);
  // From column `first` on, that many pairs of columns each share the next entry.
  const std::size_t width = plane.extent[0];
  const std::size_t first = x_of(0) == x_of(1) ? 0 : 1;
  const std::size_t pairs = basis.space().halving(0, level - 1) == 0
                                ? 0
                                : std::min((width - first) / 2, parent.extent[0] - x_of(first));
  for_each_row(plane.extent, [&](std::size_t y, std::size_t z) {
    float* out = plane.row(y, z);
    if (z > 0 && z_of(z) == z_of(z - 1)) {
      std::copy_n(plane.row(y, z - 1), plane.extent[0], out);
    } else if (y > 0 && y_of(y) == y_of(y - 1)) {
      std::copy_n(plane.row(y - 1, z), plane.extent[0], out);
    } else {
      const Real* in = parent.row(y_of(y), z_of(z));
      if (y_of(y) + 2 < parent.extent[1])
        prefetch(in + 2 * parent.stride[1], parent.extent[0] * sizeof(Real));
      const Real* __restrict shared = in + x_of(first);
      float* __restrict twins = out + first;
      for (std::size_t i = 0; i < pairs; ++i)
        twins[2 * i] = twins[2 * i + 1] = static_cast<float>(shared[i]);
      out[0] = static_cast<float>(in[x_of(0)]);
      for (std::size_t x = first + 2 * pairs; x < width; ++x)
        out[x] = static_cast<float>(in[x_of(x)]);
    }
  });
}

}  // namespace

template <class Real>
Details<Real> empty_details(const GridBasis& basis, std::span<const Box> windows, int valued) {
  Details<Real> details;
  for (int level = 0; level < std::ssize(windows); ++level) {
    Bands<Real>& bands = details.levels.emplace_back();
    bands.window = windows[level];
    details.mesh.emplace_back(extent_of(boxes_of(basis, bands.window)), level == 0 ? 1 : 0);
    for (int band = 0; band < kBands && level < valued; ++band) {
      const Extent extent =
          extent_of(intersect(bands.window, whole(basis.band_extent(level, band))));
      if (volume(extent) > 0) bands.band[band] = details.storage.emplace_back(extent);
    }
  }
  return details;
}

Box parent_block(const GridBasis& basis, int level, const Box& block) {
  Box parent;
  for (int a = 0; a < 3; ++a) {
    const int halving = basis.space().halving(a, level - 1);
    parent[a] = {block[a].begin >> halving, ((block[a].end - 1) >> halving) + 1};
  }
  return parent;
}

template <class Real>
void code_details(DetailCoder& coder, const BandCoder<Real>& tables, const GridBasis& basis,
                  int level, const Box& block, std::span<const Details<Real>> channels) {
  const bool has_parent = level > 1;
  const Box parents = parent_block(basis, level, block);
  std::array<ContextPlane, kBands> previous;
  Flags previous_mesh;
  for (const Details<Real>& details : channels) {
    const Flags mesh = mesh_part(basis, details, level, block);
    if (level > 0) {
      const Flags above = has_parent ? mesh_part(basis, details, level - 1, parents) : Flags{};
      code_flags(coder.mesh, coder.mesh_model, mesh,
                 mesh_hints(basis, level, mesh.extent, above, previous_mesh));
    }
    previous_mesh = mesh;
    for (int band = 0; band < kBands && coder.mesh.decoding(); ++band)
      fill<Real>(band_part(basis, details, level, band, block), 0);

    std::array<ContextPlane, kBands> planes;
    ContextPlane parent;
    BandContext context{.active = mesh, .box_side = box_side(basis.space())};
    for (int band = count_flags(mesh) > 0 ? 0 : kBands; band < kBands; ++band) {
      const Grid<Real> values = band_part(basis, details, level, band, block);
      if (values.data == nullptr) continue;
      const Grid<Real> coarser =
          has_parent ? band_part(basis, details, level - 1, band, parents) : Grid<Real>{};
      if (coarser.data != nullptr) {
        if (parent.data == nullptr) parent = ContextPlane(extent_of(block));
        spread_parent(basis, level, band, coarser, parent);
      }
      planes[band] = ContextPlane(extent_of(block));
      context.extent = values.extent;
      context.band = band;
      context.sibling = {context.own, context.sibling[0]};
      context.own = &planes[band];
      context.parent = coarser.data != nullptr ? &parent : nullptr;
      context.channel = previous[band].data != nullptr ? &previous[band] : nullptr;
      tables ? tables(context, values)
             : code_band<Real>(coder.values, coder.band_model, context, values, 1);
    }
    previous = std::move(planes);
  }
}

// NOLINTBEGIN(bugprone-macro-parentheses): Real is a type.
#define THB_INSTANTIATE(Real)                                                             \
  template Details<Real> empty_details(const GridBasis&, std::span<const Box>, int);      \
  template void code_details(DetailCoder&, const BandCoder<Real>&, const GridBasis&, int, \
                             const Box&, std::span<const Details<Real>>);
THB_INSTANTIATE(float)
THB_INSTANTIATE(double)
#undef THB_INSTANTIATE
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace thb::codec
