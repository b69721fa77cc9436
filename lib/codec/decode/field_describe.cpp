// What a frame's spline looks like, without decoding any samples.
#include "codec/correct/predictor.hpp"
#include "codec/decode/details_decoder.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec {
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

/// The header has the errors up to the head. Each coarser level adds the squares of its details.
void add_errors(const Field& field, const SplineHeader& header, const GridBasis& basis,
                std::span<const Details<float>> channels, std::vector<Info::Level>& levels) {
  double error = 0;
  for (int scale = header.finest; scale <= basis.coarsest(); ++scale) {
    if (scale <= header.head) error = size_for(header.errors[scale - header.finest]);
    levels[basis.coarsest() - scale].rms_error = header.step * error;
    double squares = 0;
    for (const auto& details : channels) {
      for (const Grid<float>& band : details.scales[scale].band) {
        if (band.data == nullptr) continue;
        for_each_index(whole(band.extent),
                       [&](const Extent& at) { squares += double{band[at]} * band[at]; });
      }
    }
    error = std::sqrt(error * error +
                      squares / static_cast<double>(volume(field.extent) * field.channels));
  }
}

std::vector<Details<float>> decode_mesh(const Field& field, const Frame<ByteSpan>& frame,
                                        const GridBasis& basis, std::uint64_t max_bytes) {
  return decode_details<float>(field, frame, basis,
                               {.samples = whole(field.extent),
                                .finest = frame.spline->finest,
                                .values = false,
                                .max_bytes = max_bytes});
}

}  // namespace

FieldDescription describe_field(const Field& field, ByteSpan bytes, std::uint64_t max_bytes) {
  const Frame<ByteSpan> frame = read_frame(field, bytes);
  FieldDescription description;
  for (const auto& block : frame.samples)
    description.correction_bytes += block.decisions.size() + block.symbols.size();
  if (!frame.spline) return description;

  description.degree = frame.spline->degree;
  description.mesh_bytes = frame.head.decisions.size();
  description.spline_bytes = frame.head.symbols.size();
  for (const auto& scale : frame.details) {
    for (const auto& block : scale) {
      description.mesh_bytes += block.decisions.size();
      description.spline_bytes += block.symbols.size();
    }
  }
  const GridBasis basis(frame.spline->space(field));
  const auto channels = decode_mesh(field, frame, basis, max_bytes);
  for (const auto& details : channels)
    add_levels(basis, frame.spline->finest, details, description.levels);
  add_errors(field, *frame.spline, basis, channels, description.levels);
  return description;
}

std::vector<Patch> field_patches(const Field& field, ByteSpan bytes, std::uint64_t max_bytes) {
  const Frame<ByteSpan> frame = read_frame(field, bytes);
  std::vector<Patch> patches;
  if (!frame.spline) return patches;
  const GridBasis basis(frame.spline->space(field));
  for_each_patch(basis.space(), frame.spline->finest,
                 decode_mesh(field, frame, basis, max_bytes)[0],
                 [&](const Patch& patch) { patches.push_back(patch); });
  return patches;
}

}  // namespace thb::codec
