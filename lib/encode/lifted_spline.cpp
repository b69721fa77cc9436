#include "encode/lifted_spline.hpp"

#include <thb/parallel.hpp>

#include <cstring>

#include "encode/lifting.hpp"
#include "project/sample_projector.hpp"
#include "spline/grid/fill.hpp"
#include "spline/grid/interpolant.hpp"

namespace thb::codec {
namespace {

using spline::GridSpace;

/// Along how many axes the levels differ.
int coarsened_axes(const GridSpace& space) {
  return static_cast<int>(std::ranges::count_if(space.degrees(), [](int p) { return p > 0; }));
}

/// Under predicted cells the spline has no finer knots than this octave's.
int predicted_octave(const GridSpace& space) {
  constexpr std::array<int, 4> kByAxes = {0, 8, 5, 4};
  return kByAxes[coarsened_axes(space)];
}

/// Lifting amplifies rounding errors near the boundary, by a factor for each axis that grows with
/// its degree. In the corners of a volume those of floats can reach many steps.
bool needs_doubles(const Lattice& lattice, const GridSpace& space) {
  const int degrees = space.line[0].degree + space.line[1].degree + space.line[2].degree;
  return std::ldexp(lattice.high / lattice.step, degrees) > 0x1p25;
}

/// The means of the blocks of predicted cells that lie well away from the others, and else NaN.
template <class Real>
Buffer<Real> anchors_of(const Grid<float>& means, const Grid<std::int16_t>& distances) {
  constexpr int kNear = 5 * kCellSide;
  Buffer<Real> anchors({means.extent[0], means.extent[1], ceil_div(means.extent[2], kCellSide)}, 0);
  for_each_index(whole(means.extent), [&](const Extent& at) {
    const std::size_t block = at[2] / kCellSide;
    const std::size_t slices = std::min(kCellSide, means.extent[2] - block * kCellSide);
    anchors.row(at[1], block)[at[0]] +=
        distances[at] <= kNear ? NAN : means[at] / static_cast<Real>(slices);
  });
  return anchors;
}

/// Replaces each channel by the combination that the plan's mixing takes back to it.
template <class Real>
void unmix(std::span<const std::int8_t> mixing, std::span<const Grid<Real>> channels, int threads) {
  // The mixing is orthogonal but for its rounding, so Newton's steps from its transpose converge.
  const std::size_t n = channels.size();
  const auto weight = [&](std::size_t i, std::size_t j) {
    return mixing[i * n + j] * SplineHeader::kMixingUnit;
  };
  std::vector<double> inverse(n * n), row(n);
  for (std::size_t i = 0; i < n * n; ++i) inverse[i] = weight(i % n, i / n);
  for (int turn = 0; turn < 5; ++turn) {
    const std::vector<double> before = inverse;
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        row[j] = i == j ? 1 : 0;
        for (std::size_t k = 0; k < n; ++k) row[j] -= before[i * n + k] * weight(k, j);
      }
      for (std::size_t j = 0; j < n * n; ++j) inverse[i * n + j % n] += row[j / n] * before[j];
    }
  }
  const Tiling slabs = Tiling::slabs(channels[0].extent);
  parallel_for(slabs.size(), threads, [&](std::size_t i) {
    std::vector<Grid<Real>> parts;
    for (const auto& channel : channels) parts.push_back(channel.part(slabs[i]));
    mix_channels<Real>(inverse, parts);
  });
}

template <class Real>
class AdaptiveFit {
 public:
  AdaptiveFit(const Task& task, const Plan& plan, const Cells& cells)
      : task_(task),
        plan_(plan),
        cells_(cells),
        threads_(task.options.threads),
        space_(GridSpace::of(task.field.extent, plan.degree)),
        basis_(space_),
        rounded_(plan.corrections == Corrections::rounded),
        octave_(coarsened_axes(space_) == 1 || cells.share == 1 ? 3 : 2),
        coarse_(space_.levels() - 1 - octave_) {
    const int axes = coarsened_axes(space_);
    tiles_ = {task.field.extent, task.field.extent};
    for (int a = 0; a < 3; ++a) {
      if (space_.line[a].degree > 0) tiles_.block[a] = axes == 1 ? 4096 : axes == 2 ? 128 : 32;
    }
    refined_ = Buffer<std::uint8_t>(tiles_.counts(), 0);
  }

  LiftedSpline<Real> run() && {
    const std::size_t channels = task_.field.channels;
    for (const CellMarks& marks : cells_.predicted)
      distances_.push_back(distances_to_carried(marks, space_.line[2].degree > 0));
    for (std::size_t c = 0; c < channels; ++c) targets_.push_back(filled(c));
    bool everywhere = plan_.dense || coarse_ < 1;
    std::vector<Buffer<Real>> coarse;
    for (std::size_t c = 0; c < channels && !everywhere; ++c) {
      coarse.push_back(project::project_samples<Real>(
          space_, coarse_, [&](const Box& box, const Grid<Real>& out) { read(box, c, out); },
          threads_));
      if (cells_.share < 1 && !rounded_) everywhere = mark_detailed_tiles(coarse[c]);
    }
    const int levels = everywhere || count_flags(refined_) > 0 ? space_.levels() : coarse_ + 1;

    LiftedSpline<Real> spline{basis_, std::vector<Details<Real>>(channels), plan_.mixing};
    std::vector<Grid<Real>> lifted;
    for (std::size_t c = 0; c < channels; ++c) {
      Details<Real>& details = spline.channels[c];
      lifted.push_back(details.storage.emplace_back(everywhere ? interpolant(c)
                                                               : refined(c, std::move(coarse[c]))));
      targets_[c] = {};
      lift_levels(basis_, lifted[c],
                  {0, static_cast<std::size_t>(everywhere ? levels : coarse_ + 1)}, threads_);
    }
    if (!plan_.mixing.empty()) unmix<Real>(plan_.mixing, lifted, threads_);
    for (std::size_t c = 0; c < channels; ++c) {
      for (int level = 0; level < levels; ++level) {
        const auto& bands =
            spline.channels[c].levels.emplace_back(bands_in(basis_, lifted[c], level));
        if (cells_.share > 0) stop_under_predictions(distances_[c], level, bands);
      }
    }
    return spline;
  }

 private:
  Buffer<Real> read_all(std::size_t channel) const {
    Buffer<Real> grid(task_.field.extent);
    const Tiling slabs = Tiling::slabs(grid.extent);
    parallel_for(slabs.size(), threads_,
                 [&](std::size_t i) { task_.read(slabs[i], channel, grid.part(slabs[i])); });
    return grid;
  }

  /// The samples with a smooth fill under holes and predicted cells. No data if they need none.
  Buffer<Real> filled(std::size_t channel) const {
    const bool mixed = cells_.share > 0 && cells_.share < 1;
    if (!task_.field.holes && !mixed) return {};
    Buffer<Real> grid = read_all(channel);
    const bool apart = space_.line[2].degree == 0;
    if (mixed) {
      for_each_marked_run(cells_.predicted[channel], [&](const Box& run) {
        fill<Real>(grid.part(intersect(run, whole(grid.extent))), NAN);
      });
    }
    const Tiling pieces{grid.extent, {grid.extent[0], grid.extent[1], apart ? 1 : grid.extent[2]}};
    // A spline under predictions is too coarse to see the fill's flaws.
    double updates = cells_.share > 0 ? 0
                                      : task_.effort().hole_updates *
                                            static_cast<double>(volume(extent_of(pieces[0])));
    if (plan_.smooth)
      updates =
          std::max(updates, std::min(64 * updates, 0x1p21 / static_cast<double>(pieces.size())));
    parallel_for(pieces.size(), threads_, [&](std::size_t i) {
      const Box own = cells_of(pieces[i]);
      const Buffer<Real> anchors = mixed
                                       ? anchors_of<Real>(cells_.roughness[channel].mean.part(own),
                                                          distances_[channel].part(own))
                                       : Buffer<Real>();
      spline::fill_holes<Real>(
          grid.part(pieces[i]), threads_,
          {cells_.share == 1 || rounded_ ? 1 : 3, updates, updates == 0, anchors});
    });
    if (cells_.share == 0 && !rounded_) restore_smooth_holes(channel, grid);
    return grid;
  }

  /// Holes may be samples of a smooth field that share a value, such as zeros on its boundary. If
  /// the fill comes close to that value everywhere, the value itself is the smoother choice.
  void restore_smooth_holes(std::size_t channel, const Grid<Real>& grid) const {
    const double reach = (task_.field.lattice.high - task_.field.lattice.low) / 256;
    const Tiling slabs = Tiling::slabs(grid.extent);
    std::vector<std::pair<Real*, Real>> shared;
    for (std::size_t i = 0; i < slabs.size(); ++i) {
      const Grid<Real> part = grid.part(slabs[i]);
      const Buffer<Real> samples(part.extent);
      if (!task_.source->read_shared(slabs[i], channel, as_working(Grid<Real>(samples)))) return;
      bool far = false;
      for_each_row(part.extent, [&](std::size_t y, std::size_t z) {
        const Real* known = samples.row(y, z);
        Real* row = part.row(y, z);
        if (far || std::memcmp(row, known, part.extent[0] * sizeof(Real)) == 0) return;
        for (std::size_t x = 0; x < part.extent[0]; ++x) {
          if (std::abs(row[x] - known[x]) > 0) shared.emplace_back(row + x, known[x]);
          far |= std::abs(row[x] - known[x]) > reach;
        }
      });
      if (far) return;
    }
    for (const auto& [place, value] : shared) *place = value;
  }

  void read(const Box& box, std::size_t channel, const Grid<Real>& out) const {
    targets_[channel].data != nullptr ? copy(targets_[channel].part(box), out)
                                      : task_.read(box, channel, out);
  }

  void lift_levels(const GridBasis& basis, const Grid<Real>& all, Range levels, int threads) const {
    if (sizeof(Real) == 8 || !needs_doubles(task_.field.lattice, space_))
      return lift<Real>(basis, all, levels, threads);
    const Grid<Real> part = all.part(whole(basis.space().size(static_cast<int>(levels.end) - 1)));
    const Buffer<double> wide(part.extent);
    copy(part, wide);
    lift<double>(basis, wide, levels, threads);
    copy(wide, part);
  }

  /// A tile with the margin over which the ends of its own spline space die away.
  Box window_of(Box tile) const {
    for (int a = 0; a < 3; ++a) {
      const std::size_t margin = (std::size_t{2} + space_.line[a].degree) << octave_;
      tile[a] = {tile[a].begin - std::min(tile[a].begin, margin),
                 std::min(tile[a].end + margin, task_.field.extent[a])};
    }
    return tile;
  }

  /// Whether the marked tiles, with their margins, are more work than the whole field.
  bool refining_all_is_less() const {
    std::size_t work = 0, i = 0;
    for_each_index(whole(refined_.extent), [&](const Extent& tile) {
      work += refined_[tile] != 0 ? volume(extent_of(window_of(tiles_[i]))) : 0;
      ++i;
    });
    return 4 * work >= 3 * volume(task_.field.extent);
  }

  void refine_at(const Extent& sample) {
    Extent tile;
    for (int a = 0; a < 3; ++a)
      tile[a] = std::min(sample[a] / tiles_.block[a], refined_.extent[a] - 1);
    refined_[tile] = 1;
  }

  /// Details shrink from level to level, so only large ones have children that count.
  bool mark_detailed_tiles(const Grid<Real>& coefficients) {
    const Buffer<Real> lifted(coefficients.extent);
    copy(coefficients, lifted);
    const auto level = static_cast<std::size_t>(coarse_);
    lift_levels(basis_, lifted, {level, level + 1}, threads_);
    const auto limit = static_cast<Real>(1.5 * plan_.step);
    for (const Grid<Real>& band : bands_in<Real>(basis_, lifted, coarse_).band) {
      for_each_index(whole(band.extent), [&](Extent at) {
        if (!(std::abs(band[at]) > limit)) return;
        for (int a = 0; a < 3; ++a) at[a] <<= space_.line[a].degree > 0 ? octave_ + 1 : 0;
        refine_at(at);
      });
    }
    return refining_all_is_less();
  }

  Buffer<Real> interpolant(std::size_t channel) {
    Buffer<Real> grid =
        targets_[channel].data != nullptr ? std::move(targets_[channel]) : read_all(channel);
    spline::interpolate_in_place(space_, grid, threads_);
    return grid;
  }

  /// The coarse coefficients, and beside them the finer details of the marked tiles.
  Buffer<Real> refined(std::size_t channel, Buffer<Real> coarse) const {
    if (count_flags(refined_) == 0) return coarse;
    Buffer<Real> all(task_.field.extent, 0);
    copy(coarse, all);
    std::vector<Box> marked;
    std::size_t i = 0;
    for_each_index(whole(refined_.extent), [&](const Extent& tile) {
      if (refined_[tile] != 0) marked.push_back(tiles_[i]);
      ++i;
    });
    parallel_for(marked.size(), threads_,
                 [&](std::size_t k) { refine_tile(marked[k], channel, all); });
    return all;
  }

  /// A window's knots are the field's, so away from its ends its details are too.
  void refine_tile(const Box& tile, std::size_t channel, const Grid<Real>& all) const {
    const Box window = window_of(tile);
    const Buffer<Real> own(extent_of(window));
    read(window, channel, own);
    const GridBasis basis(GridSpace::of(own.extent, space_.degrees()));
    const int last = basis.space().levels() - 1, offset = space_.levels() - 1 - last;
    spline::interpolate_in_place(basis.space(), own, 1);
    lift_levels(basis, own,
                {static_cast<std::size_t>(last + 1 - octave_), static_cast<std::size_t>(last + 1)},
                1);
    const auto move = [&](const Grid<Real>& from, const Grid<Real>& to, int octave) {
      Box entries, origin;
      for (int a = 0; a < 3; ++a) {
        const int shift = space_.line[a].degree > 0 ? octave : 0;
        const bool at_end = tile[a].end == task_.field.extent[a];
        entries[a] =
            intersect(Range{tile[a].begin >> shift, at_end ? SIZE_MAX : tile[a].end >> shift},
                      {0, to.extent[a]});
        origin[a].begin = window[a].begin >> shift;
      }
      if (to.data != nullptr) copy(from.part(relative_to(origin, entries)), to.part(entries));
    };
    move(own, all.part(whole(space_.size(coarse_))), octave_);
    for (int level = last; level > last - octave_; --level) {
      const Bands<Real> from = bands_in<Real>(basis, own, level);
      const Bands<Real> to = bands_in(basis_, all, level + offset);
      for (int band = 1; band < kBands; ++band)
        move(from.band[band], to.band[band], last - level + 1);
    }
  }

  /// Clears the fine details that would change no cell which the spline carries. A detail's
  /// function dies away with the distance, so further off only larger ones count.
  void stop_under_predictions(const Grid<std::int16_t>& distances, int level,
                              const Bands<Real>& bands) const {
    const int octave = space_.octave(level);
    if (level == 0 || octave >= predicted_octave(space_)) return;
    // By the distance in knots, the least size that counts, in steps.
    constexpr std::array<Real, 11> kLeast = {0, 0, 0, 3, 3, 12, 12, 64, 64, 64, INFINITY};
    const auto step = static_cast<Real>(plan_.step);
    for (int band = 1; band < kBands; ++band) {
      const Grid<Real>& values = bands.band[band];
      // The cell under the middle of an entry's function.
      const auto cell = [&](int a, std::size_t i) {
        const std::size_t degree = space_.line[a].degree;
        const std::size_t halves =
            (band >> a & 1) != 0 ? 2 * i + 1 : 2 * i + 1 - std::min(2 * i + 1, degree);
        return std::min((degree > 0 ? halves << octave : i) / (a < 2 ? kCellSide : 1),
                        distances.extent[a] - 1);
      };
      std::vector<std::uint32_t> columns(values.extent[0]);
      for (std::size_t x = 0; x < columns.size(); ++x) columns[x] = cell(0, x);
      for_each_row(values.extent, [&](std::size_t y, std::size_t z) {
        const std::int16_t* away = distances.row(cell(1, y), cell(2, z));
        Real* row = values.row(y, z);
        for (std::size_t x = 0; x < columns.size(); ++x) {
          const int knots = (std::max(away[columns[x]] - 2, 0) + (1 << octave) / 2) >> octave;
          row[x] = std::abs(row[x]) >= kLeast[std::min(knots, 10)] * step ? row[x] : 0;
        }
      });
    }
  }

  const Task& task_;
  const Plan& plan_;
  const Cells& cells_;
  int threads_;
  GridSpace space_;
  GridBasis basis_;
  bool rounded_;
  int octave_;  // That of the level `coarse_`, which is computed everywhere.
  int coarse_;
  Tiling tiles_;
  Buffer<std::uint8_t> refined_;                 // By tile.
  std::vector<Buffer<std::int16_t>> distances_;  // By channel and cell, if any is predicted.
  std::vector<Buffer<Real>> targets_;
};

}  // namespace

template <class Real>
LiftedSpline<Real> fit_and_lift(const Task& task, const Plan& plan, const Cells& cells) {
  return AdaptiveFit<Real>(task, plan, cells).run();
}

template <class Real>
LiftedSpline<Real> copy_of(const LiftedSpline<Real>& spline) {
  LiftedSpline<Real> result{spline.basis, {}, spline.mixing};
  for (const auto& details : spline.channels) {
    auto& twin = result.channels.emplace_back();
    const auto& original = details.storage[0];
    const auto& storage = twin.storage.emplace_back(original.extent);
    copy(original, storage);
    twin.levels = details.levels;
    for (auto& bands : twin.levels) {
      for (auto& band : bands.band) {
        if (band.data != nullptr) band.data = storage.data + (band.data - original.data);
      }
    }
  }
  return result;
}

template LiftedSpline<float> fit_and_lift(const Task&, const Plan&, const Cells&);
template LiftedSpline<double> fit_and_lift(const Task&, const Plan&, const Cells&);
template LiftedSpline<float> copy_of(const LiftedSpline<float>&);
template LiftedSpline<double> copy_of(const LiftedSpline<double>&);

}  // namespace thb::codec
