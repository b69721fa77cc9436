#include "format/decode/stored_spline.hpp"

#include "format/decode/details_decoder.hpp"

namespace thb::codec {

std::optional<StoredSpline> StoredSpline::of(const File& file, const DecompressOptions& options) {
  return file.part_count() == 1 ? of(file.part(0), options) : std::nullopt;
}

std::optional<StoredSpline> StoredSpline::of(const Part& part, const DecompressOptions& options) {
  if (part.layout.folded() || part.layers.size() != 1 || part.layers[0].coding != Coding::field)
    return {};
  Allowance allowance(options.max_bytes);
  const FieldLayer layer = FieldLayer::read(part.layers[0], part.shape, allowance);
  Frame<ByteSpan> frame = read_frame(layer.field, layer.bytes);
  if (!frame.spline || (options.levels == 0 && chains_samples(frame.corrections))) return {};

  StoredSpline spline;
  for (const ValueMap& map : layer.maps) {
    if (map.table || map.kind == ValueMap::Kind::logarithmic) return {};
    spline.maps_.push_back({map.offset, map.unit});
    spline.ranges_.push_back({map.least, map.greatest});
  }
  // The array's fastest axis has the highest number.
  std::ranges::stable_sort(spline.order_, std::greater(), [&](int a) {
    return part.layout.axes(a).empty() ? -1 : part.layout.axes(a)[0];
  });
  spline.field_ = layer.field;
  spline.coded_ = std::move(*frame.spline);
  const int stored = spline.coded_.header.levels;
  spline.levels_ = options.levels > 0 ? std::min(options.levels, stored) : stored;
  spline.threads_ = options.threads;
  spline.max_bytes_ = options.max_bytes;
  return spline;
}

void StoredSpline::coarsen_for(double spacing) {
  const int octave = std::ilogb(std::max(spacing, 1.0));
  levels_ = std::clamp(coded_.header.space.levels() - octave, 1, levels_);
}

StoredSpline::Line StoredSpline::line(int axis) const {
  const spline::GridSpace& space = coded_.header.space;
  const spline::LineSpace& own = space.line[order_[axis]];
  if (own.degree == 0) return {{own.samples, own.samples > 1 ? 1 : 0}, 0};
  return {own, space.octave(levels_ - 1)};
}

template <class Real>
std::vector<Details<Real>> StoredSpline::details_for(const GridBasis& basis,
                                                     const SplineWindow& window) const {
  Allowance allowance(max_bytes_);
  return decode_details<Real>(coded_, basis,
                              {.window = window, .channels = field_.channels, .threads = threads_},
                              allowance);
}

std::vector<Buffer<double>> StoredSpline::coefficients(const Box& functions) const {
  const std::uint64_t count = volume(extent_of(functions));
  Allowance(max_bytes_).require(sizeof(double) * count * field_.channels);
  SplineWindow window{levels_, {}, false};
  for (int a = 0; a < 3; ++a) window.box[order_[a]] = functions[a];
  const GridBasis basis(coded_.header.space);
  std::vector<Buffer<double>> result;
  const auto decode = [&]<class Real>(Real) {
    for (const auto& working :
         evaluate_spline<Real>(basis, coded_.header, details_for<Real>(basis, window), window)) {
      const Affine map = maps_[result.size()];
      const Grid<double> out = result.emplace_back(extent_of(functions));
      for_each_row(out.extent, [&](std::size_t y, std::size_t z) {
        const Real* in =
            working.data + y * working.stride[order_[1]] + z * working.stride[order_[2]];
        for (std::size_t x = 0; x < out.extent[0]; ++x)
          out.row(y, z)[x] = map.offset + map.unit * in[x * working.stride[order_[0]]];
      });
    }
  };
  field_.lattice.wide() ? decode(0.0) : decode(0.0F);
  return result;
}

spline::Function StoredSpline::whole_function() const {
  const spline::GridSpace& space = coded_.header.space;
  Box samples;
  for (int a = 0; a < 3; ++a) samples[a] = {0, field_.extent[order_[a]]};
  // Each level of a hierarchy bisects every axis.
  const auto stays = [](const spline::LineSpace& line) {
    return line.degree == 0 && line.samples > 1;
  };
  if (std::ranges::any_of(space.line, stays)) return function_in(samples);

  const GridBasis basis(space);
  const auto convert = [&]<class Real>(Real) {
    const auto details = details_for<Real>(basis, {levels_, whole(field_.extent)});
    const Decoded<Real> decoded{basis, coded_.header, details, order_};
    return function_on(spline::Basis(mesh_holding(decoded)), decoded, maps_, threads_);
  };
  return field_.lattice.wide() ? convert(0.0) : convert(0.0F);
}

spline::Function StoredSpline::function_in(const Box& samples) const {
  // Open knots spoil as many elements at each end as the degree, so that many more are taken.
  Box functions = whole({1, 1, 1});
  std::vector<spline::Axis> axes;
  for (int a = 0; a < coded_.header.space.dimensions(); ++a) {
    const auto [space, octave] = line(a);
    const auto p = static_cast<std::size_t>(space.degree);
    const auto origin = static_cast<double>(samples[a].begin);
    const std::size_t first = std::max(space.element_at(octave, origin), p) - p;
    const std::size_t last =
        std::min(space.element_at(octave, static_cast<double>(samples[a].end - 1)) + p,
                 space.breaks(octave));
    std::vector<double> breakpoints;
    for (std::size_t e = first; e <= last + 1; ++e)
      breakpoints.push_back(space.knot(octave, e + p) - origin);
    axes.emplace_back(space.degree, std::move(breakpoints));
    functions[a] = {first, last + p + 1};
  }
  const Extent size = extent_of(functions);
  const auto values = coefficients(functions);
  spline::Function function{spline::Basis(spline::Mesh(axes)), field_.channels,
                            std::vector<double>(field_.channels * volume(size))};
  for (std::size_t c = 0; c < values.size(); ++c)
    copy(values[c], {&function.levels[c * volume(size)], size, {1, size[0], size[0] * size[1]}});
  return function;
}

}  // namespace thb::codec
