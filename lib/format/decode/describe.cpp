#include "format/decode/describe.hpp"

#include <thb/nodata.hpp>

#include "spline/line_space.hpp"

namespace thb::codec {
namespace {

constexpr int kNoAxis = -1;

struct PartDimension {
  int array_axis;
  int volume_axis;  ///< kNoAxis if the part is one sample thick there.
};

/// The array's last three dimensions, x first.
std::vector<PartDimension> dimensions_of(const Part& part, const Info& header) {
  const std::vector<int> axes = long_axes(header.shape, header.channels);
  std::vector<PartDimension> dimensions;
  for (auto axis = axes.rbegin(); axis != axes.rend() && dimensions.size() < 3; ++axis) {
    int own = kNoAxis;
    for (int a = 0; a < 3; ++a) {
      if (std::ranges::count(part.layout.axes(a), *axis) > 0) own = a;
    }
    dimensions.push_back({*axis, own});
  }
  return dimensions;
}

/// Samples without a spline count as a linear one: a single element if constant, else one a sample.
Patch stored_patch(const Layer& layer, const Extent& extent) {
  Patch patch;
  for (int a = 0; a < 3; ++a) {
    patch.hi[a] = static_cast<double>(extent[a] - 1);
    patch.elements[a] =
        layer.coding == Coding::constant ? 1 : std::max<std::size_t>(extent[a] - 1, 1);
  }
  return patch;
}

/// The errors of layers and parts add up as mean squares, by their share of the samples.
void add_levels(std::span<const Info::Level> levels, double unit, double share, Info& info) {
  if (levels.empty()) return;
  while (info.levels.size() < levels.size())
    info.levels.push_back({.rms_error = info.levels.empty() ? 0 : info.levels.back().rms_error});
  for (std::size_t i = 0; i < info.levels.size(); ++i) {
    Info::Level& total = info.levels[i];
    const Info::Level& own = levels[std::min(i, levels.size() - 1)];
    total.dofs += i < levels.size() ? own.dofs : 0;
    total.elements += i < levels.size() ? own.elements : 0;
    if (total.rms_error && own.rms_error && unit > 0) {
      total.rms_error = std::hypot(*total.rms_error, *own.rms_error * unit * std::sqrt(share));
    } else {
      total.rms_error.reset();
    }
  }
}

/// The root mean square of the maps' units, or 0 if one of them is not a straight line.
double mean_unit(std::span<const ValueMap> maps) {
  double length = 0;
  for (const ValueMap& map : maps) {
    if (map.table || map.kind == ValueMap::Kind::logarithmic) return 0;
    length = std::hypot(length, map.unit);
  }
  return length / std::sqrt(static_cast<double>(maps.size()));
}

std::size_t total_size(std::span<const ByteSpan> streams) {
  std::size_t size = 0;
  for (const ByteSpan stream : streams) size += stream.size();
  return size;
}

}  // namespace

void describe_part(const Part& part, bool levels, Allowance& allowance, Info& info) {
  const auto dimensions = dimensions_of(part, info);
  info.degree.resize(dimensions.size(), 1);
  info.reached_error = std::max(info.reached_error, part.reached_error);
  for (const double fill : part.fills) {
    if (std::ranges::count(info.fills, fill) == 0) info.fills.push_back(fill);
  }
  double all = 1;
  for (const std::size_t length : info.shape) all *= static_cast<double>(length);
  for (const Layer& layer : part.layers) {
    const Volume shape = part.shape_of(layer);
    const double share = static_cast<double>(shape.samples()) / all;
    if (!is_field(layer.coding)) {
      (layer.coding == Coding::constant ? info.spline_bytes : info.correction_bytes) +=
          layer.bytes.size();
      continue;
    }
    const FieldLayer parsed = FieldLayer::read(layer, shape, allowance);
    FieldDescription field = describe_field(parsed.field, parsed.bytes, levels, allowance);
    // Without a spline, the degree is that with which the samples are interpolated.
    if (field.degree == std::array<int, 3>{} && size_of(info.dtype) > 1)
      field.degree = spline::GridSpace::of(parsed.field.extent, {3, 3, 3}).degrees();
    for (std::size_t d = 0; d < dimensions.size(); ++d) {
      const int own = dimensions[d].volume_axis;
      if (own != kNoAxis) info.degree[d] = std::max(info.degree[d], field.degree[own]);
    }
    add_levels(field.levels, mean_unit(parsed.maps), share, info);
    info.mesh_bytes += field.mesh_bytes;
    info.spline_bytes += field.spline_bytes;
    info.correction_bytes += field.correction_bytes + total_size(parsed.mends);
    info.mask_bytes += total_size(parsed.extras);
  }
}

bool may_hold_fills(const Part& part, Allowance& allowance) {
  return std::ranges::any_of(part.layers, [&](const Layer& layer) {
    if (!is_field(layer.coding) || layer.holes) return true;
    const FieldLayer parsed = FieldLayer::read(layer, part.shape_of(layer), allowance);
    return std::ranges::any_of(parsed.maps, [](const ValueMap& map) {
      return is_customary_fill(map.least) || is_customary_fill(map.greatest);
    });
  });
}

std::vector<Patch> part_patches(const Part& part, const Info& header, PatchKind kind,
                                Allowance& allowance) {
  const Layer& layer = part.layers[0];
  std::vector<Patch> patches;
  if (is_field(layer.coding)) {
    const FieldLayer parsed = FieldLayer::read(layer, part.shape_of(layer), allowance);
    patches = field_patches(parsed.field, parsed.bytes, kind, allowance);
    if (layer.coding == Coding::bands)
      std::erase_if(patches, [](const Patch& patch) { return patch.lo[2] > 0; });
  }
  if (patches.empty() && kind == PatchKind::mesh)
    patches.push_back(stored_patch(layer, part.shape.extent));

  const auto dimensions = dimensions_of(part, header);
  for (Patch& patch : patches) {
    Patch turned{patch.level, {}, {}, {1, 1, 1}};
    for (std::size_t d = 0; d < dimensions.size(); ++d) {
      const auto [axis, own] = dimensions[d];
      const Range range = part.region[axis];
      turned.lo[d] = turned.hi[d] = static_cast<double>(range.begin);
      if (own != kNoAxis) {
        turned.lo[d] += patch.lo[own];
        turned.hi[d] += patch.hi[own];
        turned.elements[d] = patch.elements[own];
      }
      // The last patches of a part reach to the first samples of the next.
      if (range.end < header.shape[axis] && turned.hi[d] == static_cast<double>(range.end - 1))
        turned.hi[d] += 1;
    }
    patch = turned;
  }
  return patches;
}

}  // namespace thb::codec
