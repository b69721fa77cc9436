#include <thb/samples.hpp>

#include "format/decode/spline_description.hpp"
#include "format/v1/frame_decoder.hpp"
#include "format/v1/samples.hpp"

namespace thb::codec::v1 {
namespace {

void add_frame(const Frame& frame, const FieldDescription& spline, Info& info) {
  info.levels.resize(std::max(info.levels.size(), spline.levels.size()));
  for (std::size_t level = 0; level < spline.levels.size(); ++level) {
    info.levels[level].dofs += spline.levels[level].dofs;
    info.levels[level].elements += spline.levels[level].elements;
  }
  info.mesh_bytes += spline.mesh_bytes;
  info.spline_bytes += spline.spline_bytes + frame.detail_tables.size();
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

Info describe_samples(const SamplesBody& body, bool levels, Allowance& allowance) {
  Info info = body.header.info;
  const auto order = body.arrangement.user_order();
  info.degree.assign(order.size(), 1);
  if (body.header.storage != Storage::frames) {
    info.levels = {{body.stored.size() / size_of(info.dtype), volume(stored_patch(body).elements)}};
    info.spline_bytes = body.stored.size();
  }
  for (std::size_t i = 0; i < body.frames.size(); ++i) {
    const auto frame = body.frame(i);
    const FieldDescription spline =
        describe_coded_spline(frame.spline, body.shape.channels, levels, allowance);
    for (std::size_t a = 0; a < order.size(); ++a)
      info.degree[a] = std::max(info.degree[a], spline.degree[order[a]]);
    add_frame(frame, spline, info);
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
    std::ranges::for_each(patches_of(body.frame(0).spline, body.shape.channels, allowance), add);
  }
  return patches;
}

}  // namespace thb::codec::v1
