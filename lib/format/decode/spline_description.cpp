#include "format/decode/spline_description.hpp"

#include <thb/callback.hpp>

#include "format/correct/cells.hpp"
#include "format/correct/predictor.hpp"
#include "format/decode/details_decoder.hpp"
#include "format/frame.hpp"
#include "format/level_mesh.hpp"

namespace thb::codec {
namespace {

using spline::GridSpace;

/// The elements of `level` in some boxes of the level after it.
Patch patch_of(const GridSpace& space, int level, const Box& boxes) {
  Patch patch{level};
  const std::size_t side = box_side(space);
  for (int a = 0; a < 3; ++a) {
    const spline::LineSpace& line = space.line[a];
    const int octave = std::min(space.octave(level), line.coarsest());
    const auto last = static_cast<double>(line.samples - 1);
    const auto edge = [&](std::size_t box) {
      const double lead = line.degree > 0 && line.degree % 2 == 0 ? 0.5 : 0;
      return std::clamp(std::ldexp(static_cast<double>(box * side), octave) - lead, 0.0, last);
    };
    patch.lo[a] = edge(boxes[a].begin);
    patch.hi[a] = edge(boxes[a].end);
    if (line.degree == 0) {
      patch.elements[a] =
          line.samples == 1 ? 1 : static_cast<std::size_t>(patch.hi[a] - patch.lo[a]);
    } else if (patch.lo[a] < patch.hi[a]) {
      patch.elements[a] =
          line.element_at(octave, patch.hi[a] - 0.25) + 1 - line.element_at(octave, patch.lo[a]);
    }
  }
  return patch;
}

/// Visits the parts of refined boxes that are not refined again.
void for_each_patch(const GridSpace& space, const Details<float>& details,
                    Callback<const Patch&> visit) {
  const auto emit = [&](int level, const Box& boxes) {
    const Patch patch = patch_of(space, level, boxes);
    if (volume(patch.elements) > 0) visit(patch);
  };
  for (int level = 0; level < std::ssize(details.mesh); ++level) {
    const auto& mesh = details.mesh[level];
    for_each_index(whole(mesh.extent), [&](const Extent& box) {
      if (mesh[box] == 0) return;
      Box children;
      for (int a = 0; a < 3; ++a)
        children[a] = {box[a] << space.halving(a, level), (box[a] + 1) << space.halving(a, level)};
      if (level + 1 == std::ssize(details.mesh)) return emit(level, children);
      const auto& finer = details.mesh[level + 1];
      for_each_index(intersect(children, whole(finer.extent)), [&](const Extent& at) {
        if (finer[at] == 0)
          emit(level, {{{at[0], at[0] + 1}, {at[1], at[1] + 1}, {at[2], at[2] + 1}}});
      });
    });
  }
}

/// The entries of all bands in the refined boxes of a level.
std::uint64_t dofs_of(const GridBasis& basis, int level, const Grid<std::uint8_t>& mesh) {
  const std::size_t side = box_side(basis.space());
  std::uint64_t dofs = 0;
  for (int band = 0; band < kBands; ++band) {
    const Extent extent = basis.band_extent(level, band);
    if (volume(extent) == 0) continue;
    const auto held = [&](int a, std::size_t box) {
      return length(intersect(Range{box * side, (box + 1) * side}, {0, extent[a]}));
    };
    for_each_row(mesh.extent, [&](std::size_t y, std::size_t z) {
      std::uint64_t along_x = 0;
      for (std::size_t x = 0; x < mesh.extent[0]; ++x) along_x += mesh.row(y, z)[x] * held(0, x);
      dofs += along_x * held(1, y) * held(2, z);
    });
  }
  return dofs;
}

double squares_of(const Bands<float>& bands) {
  double squares = 0;
  for (const Grid<float>& band : bands.band) {
    if (band.data == nullptr) continue;
    for_each_index(whole(band.extent),
                   [&](const Extent& at) { squares += double{band[at]} * band[at]; });
  }
  return squares;
}

/// The header has the errors from the head on. Leaving out a level of the head adds its squares.
void add_errors(const SplineHeader& header, std::span<const Details<float>> channels,
                std::vector<Info::Level>& levels) {
  const auto samples = static_cast<double>(volume(header.space.samples()) * channels.size());
  double error = 0;
  for (int level = header.levels - 1; level >= 0; --level) {
    if (level + 1 >= header.head) error = size_for(header.errors[level + 1 - header.head]);
    levels[level].rms_error = header.step * error;
    double squares = 0;
    for (const auto& details : channels) squares += squares_of(details.levels[level]);
    error = std::sqrt(error * error + squares / samples);
  }
}

std::vector<Details<float>> decode_mesh(const CodedSpline<ByteSpan>& spline, const GridBasis& basis,
                                        std::size_t channels, Allowance& allowance) {
  const SplineWindow all{spline.header.levels, whole(basis.space().samples())};
  return decode_details<float>(spline, basis,
                               {.window = all, .channels = channels, .values = false}, allowance);
}

}  // namespace

FieldDescription describe_coded_spline(const CodedSpline<ByteSpan>& spline, std::size_t channels,
                                       bool levels, Allowance& allowance) {
  const SplineHeader& header = spline.header;
  FieldDescription description{.degree = header.space.degrees(),

                               .mesh_bytes = spline.head.decisions.size(),
                               .spline_bytes = spline.head.symbols.size()};
  for (const auto& level : spline.blocks) {
    for (const auto& block : level) {
      description.mesh_bytes += block.decisions.size();
      description.spline_bytes += block.symbols.size();
    }
  }
  if (!levels) return description;
  description.levels.resize(header.levels);
  const GridBasis basis(header.space);
  const auto meshes = decode_mesh(spline, basis, channels, allowance);
  for (const auto& details : meshes) {
    for (int level = 0; level < header.levels; ++level)
      description.levels[level].dofs += dofs_of(basis, level, details.mesh[level]);
    for_each_patch(header.space, details, [&](const Patch& patch) {
      description.levels[patch.level].elements += volume(patch.elements);
    });
  }
  if (!header.errors.empty()) add_errors(header, meshes, description.levels);
  return description;
}

std::vector<Patch> patches_of(const CodedSpline<ByteSpan>& spline, std::size_t channels,
                              Allowance& allowance) {
  std::vector<Patch> patches;
  const GridBasis basis(spline.header.space);
  for_each_patch(basis.space(), decode_mesh(spline, basis, channels, allowance)[0],
                 [&](const Patch& patch) { patches.push_back(patch); });
  return patches;
}

FieldDescription describe_field(const Field& field, ByteSpan bytes, bool levels,
                                Allowance& allowance) {
  const Frame<ByteSpan> frame = read_frame(field, bytes);
  FieldDescription description;
  if (frame.spline)
    description = describe_coded_spline(*frame.spline, field.channels, levels, allowance);
  for (const auto& block : frame.samples)
    description.correction_bytes += block.decisions.size() + block.symbols.size();
  return description;
}

std::vector<Patch> field_patches(const Field& field, ByteSpan bytes, PatchKind kind,
                                 Allowance& allowance) {
  const Frame<ByteSpan> frame = read_frame(field, bytes);
  std::vector<Patch> patches;
  if (kind == PatchKind::mesh)
    return frame.spline ? patches_of(*frame.spline, field.channels, allowance) : patches;
  const Tiling blocks = sample_blocks(field);
  const auto add = [&](const Box& box) {
    allowance.spend(sizeof(Patch));
    Patch& patch = patches.emplace_back(Patch{.elements = extent_of(box)});
    for (int a = 0; a < 3; ++a) {
      patch.lo[a] = std::max(static_cast<double>(box[a].begin) - 0.5, 0.0);
      patch.hi[a] =
          std::min(static_cast<double>(box[a].end) - 0.5, static_cast<double>(field.extent[a] - 1));
    }
  };
  if (frame.corrections >= Corrections::predicted && !frame.marked && !is_lines(field))
    add(whole(field.extent));
  for (std::size_t i = 0; i < blocks.size() && frame.marked; ++i) {
    const Box block = blocks[i];
    const CellMarks marks(cell_counts(extent_of(block)), 0);
    BitCoder coder(frame.samples[i].decisions);
    code_marks(coder, {&marks, 1});
    for_each_marked_run(marks, [&](Box run) {
      for (int a = 0; a < 3; ++a)
        run[a] = {block[a].begin + run[a].begin, block[a].begin + run[a].end};
      add(intersect(run, block));
    });
  }
  return patches;
}

}  // namespace thb::codec
