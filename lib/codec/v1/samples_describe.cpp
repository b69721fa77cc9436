#include "base/view.hpp"
#include "codec/v1/frame_decoder.hpp"
#include "codec/v1/samples.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec::v1 {
namespace {

using spline::GridSpace;

/// The elements of `scale` in `count` boxes from `first` on, which are boxes of scale - 1.
Patch patch_of(const GridSpace& space, int scale, const Extent& first, const Extent& count) {
  Patch patch{space.coarsest() - scale};
  const std::size_t side = fitting::box_side(space);
  for (int a = 0; a < 3; ++a) {
    const spline::LineSpace& line = space.line[a];
    const int spacing = std::min(scale, line.coarsest());
    const auto last = static_cast<double>(line.samples - 1);
    const auto edge = [&](std::size_t box) {
      const double lead = line.degree > 0 && line.degree % 2 == 0 ? 0.5 : 0;
      return std::clamp(std::ldexp(static_cast<double>(box * side), spacing) - lead, 0.0, last);
    };
    patch.lo[a] = edge(first[a]);
    patch.hi[a] = edge(first[a] + count[a]);
    if (line.degree == 0) {
      patch.elements[a] =
          line.samples == 1 ? 1 : static_cast<std::size_t>(patch.hi[a] - patch.lo[a]);
    } else if (patch.lo[a] < patch.hi[a]) {
      patch.elements[a] =
          line.element_at(scale, patch.hi[a] - 0.25) + 1 - line.element_at(scale, patch.lo[a]);
    }
  }
  return patch;
}

/// Visits the parts of refined boxes that are not refined again.
void for_each_patch(const GridSpace& space, int finest, const Details<float>& details,
                    const std::function<void(const Patch&)>& visit) {
  const auto emit = [&](int scale, const Extent& first, const Extent& count) {
    const Patch patch = patch_of(space, scale, first, count);
    if (volume(patch.elements) > 0) visit(patch);
  };
  for (int scale = space.coarsest(); scale >= finest; --scale) {
    const auto& mesh = details.mesh[scale];
    for_each_index(whole(mesh.extent), [&](const Extent& box) {
      if (mesh[box] == 0) return;
      Box children;
      for (int a = 0; a < 3; ++a)
        children[a] = {box[a] << space.halving(a, scale), (box[a] + 1) << space.halving(a, scale)};
      if (scale == finest)
        return emit(scale, {children[0].begin, children[1].begin, children[2].begin},
                    extent_of(children));
      const auto& finer = details.mesh[scale - 1];
      for_each_index(intersect(children, whole(finer.extent)), [&](const Extent& child) {
        if (finer[child] == 0) emit(scale, child, {1, 1, 1});
      });
    });
  }
}

void add_levels(const GridBasis& basis, int finest, const Details<float>& details,
                std::vector<Info::Level>& levels) {
  const std::size_t side = fitting::box_side(basis.space());
  levels.resize(std::max<std::size_t>(levels.size(), basis.coarsest() - finest + 1));
  for (int scale = finest; scale <= basis.coarsest(); ++scale) {
    for (int band = 0; band < kBands; ++band) {
      const Box all = whole(basis.band_extent(scale, band));
      if (volume(extent_of(all)) == 0) continue;
      for_each_index(whole(details.mesh[scale].extent), [&](const Extent& box) {
        if (details.mesh[scale][box] == 0) return;
        Box held;
        for (int a = 0; a < 3; ++a) held[a] = {box[a] * side, (box[a] + 1) * side};
        levels[basis.coarsest() - scale].dofs += volume(extent_of(intersect(held, all)));
      });
    }
  }
  for_each_patch(basis.space(), finest, details, [&](const Patch& patch) {
    levels[patch.level].elements += volume(patch.elements);
  });
}

void add_bytes(const Frame<ByteSpan>& frame, Info& info) {
  info.mesh_bytes += frame.head.mesh.size();
  info.spline_bytes += frame.head.values.size() + frame.detail_tables.size();
  for (const auto& scale : frame.blocks) {
    for (const auto& block : scale) {
      info.mesh_bytes += block.mesh.size();
      info.spline_bytes += block.values.size();
    }
  }
  info.correction_bytes += frame.correction_tables.size();
  for (const auto& block : frame.samples) {
    info.mask_bytes += block.specials.size();
    info.correction_bytes += block.decisions.size() + block.symbols.size();
  }
}

/// Stored samples count as a linear spline: a single element if constant, else one a sample.
Patch stored_patch(const SamplesBody& body) {
  Patch patch;
  for (int a = 0; a < 3; ++a) {
    const std::size_t spans = std::max<std::size_t>(body.shape.extent[a], 1) - 1;
    patch.hi[a] = static_cast<double>(spans);
    patch.elements[a] = body.header.storage == Storage::raw ? std::max<std::size_t>(spans, 1) : 1;
  }
  return patch;
}

}  // namespace

Info describe_samples(const SamplesBody& body, Allowance& allowance) {
  Info info = body.header.info;
  const auto order = body.arrangement.user_order();
  info.degree.assign(order.size(), 1);
  if (body.header.storage != Storage::frames) {
    info.levels = {{body.stored.size() / size_of(info.dtype), volume(stored_patch(body).elements)}};
    info.spline_bytes = body.stored.size();
  }
  for (std::size_t i = 0; i < body.frames.size(); ++i) {
    const auto frame = body.frame(i);
    const GridBasis basis(GridSpace::of(body.shape.extent, frame.header.degree));
    for (std::size_t a = 0; a < order.size(); ++a)
      info.degree[a] = std::max(info.degree[a], frame.header.degree[order[a]]);
    for (const auto& details : decode_mesh(frame, basis, body.shape.channels, allowance))
      add_levels(basis, frame.header.finest, details, info.levels);
    add_bytes(frame, info);
  }
  return info;
}

std::vector<Patch> mesh_patches(const SamplesBody& body, Allowance& allowance) {
  const auto order = body.arrangement.user_order();
  std::vector<Patch> patches;
  const auto add = [&](const Patch& patch) {
    Patch& turned = patches.emplace_back(patch);
    for (std::size_t a = 0; a < order.size(); ++a) {
      turned.lo[a] = patch.lo[order[a]];
      turned.hi[a] = patch.hi[order[a]];
      turned.elements[a] = patch.elements[order[a]];
    }
  };
  if (body.frames.empty()) {
    add(stored_patch(body));
  } else {
    const auto frame = body.frame(0);
    const GridBasis basis(GridSpace::of(body.shape.extent, frame.header.degree));
    for_each_patch(basis.space(), frame.header.finest,
                   decode_mesh(frame, basis, body.shape.channels, allowance)[0], add);
  }
  return patches;
}

}  // namespace thb::codec::v1
