#include "project/wide.hpp"

#include <thb/parallel.hpp>

#include <utility>

#include "project/separable.hpp"

namespace thb::project {
namespace {

using spline::Index;
using spline::IndexBox;
using spline::IndexSet;

// B-splines are projected in tiles with this side. A larger tile reads its margins less often, and
// multiplies by more zeros. Stored samples are cheap to read, and a callable is not.
constexpr std::int64_t kStoredTileSide = 8;
constexpr std::int64_t kComputedTileSide = 16;

constexpr std::size_t kWideStripSamples = 2048;  // Along x, so that the sums stay in the cache.

// The tiles that hold `functions`, in order. If `tight`, each is shrunk to those that it holds.
std::vector<IndexBox> tiles_of(const IndexSet& functions, const IndexBox& limits, std::int64_t side,
                               bool tight) {
  std::map<Index, IndexBox> found;  // By z, y and x.
  for (std::size_t i = 0; i < functions.runs(); ++i) {
    const IndexBox run = functions.run(i);
    for (std::int64_t x = run.lo[0] / side; x * side < run.hi[0]; ++x) {
      const Index lo = {x * side, run.lo[1] / side * side, run.lo[2] / side * side};
      const IndexBox tile = {lo, {lo[0] + side, lo[1] + side, lo[2] + side}};
      const IndexBox part = intersection(tile, tight ? run : limits);
      IndexBox& box = found.try_emplace({lo[2], lo[1], lo[0]}, part).first->second;
      for (int a = 0; a < 3; ++a) {
        box.lo[a] = std::min(box.lo[a], part.lo[a]);
        box.hi[a] = std::max(box.hi[a], part.hi[a]);
      }
    }
  }
  std::vector<IndexBox> tiles;
  tiles.reserve(found.size());
  for (const auto& entry : found) tiles.push_back(entry.second);
  return tiles;
}

// Computes the coefficients of some active functions of one level.
class LevelProjector {
 public:
  LevelProjector(const Source& source, PatternCache& cache, const spline::Basis& basis, int level,
                 const IndexSet& wanted)
      : source_(source), cache_(cache), basis_(basis), level_(level), wanted_(wanted) {
    const spline::Mesh& mesh = basis.mesh();
    const bool stored = source.shares_samples();
    tiles_ = tiles_of(wanted, mesh.functions_on(mesh.extent(level)),
                      stored ? kStoredTileSide : kComputedTileSide, !stored);
  }

  void project(int threads, std::span<double> coefficients) {
    // In one dimension a stencil serves a single tile, so it is made when it is used.
    if (basis_.mesh().dimensions() > 1) share_stencils(threads);
    const std::vector<std::size_t> starts = strip_starts();
    const std::size_t strips = starts.size() - 1;
    const std::size_t tasks = std::min<std::size_t>(strips, std::size_t{8} * thread_count(threads));
    parallel_for(tasks, threads, [&](std::size_t task) {
      SeparableKernel kernel;
      for (std::size_t i = strips * task / tasks; i < strips * (task + 1) / tasks; ++i) {
        project_strip(kernel, std::span(tiles_).subspan(starts[i], starts[i + 1] - starts[i]),
                      coefficients);
      }
    });
  }

 private:
  using Key = std::array<std::int64_t, 3>;  // The axis, and a range of its B-splines.

  static Key key_of(const IndexBox& tile, int a) { return {a, tile.lo[a], tile.hi[a]}; }

  Stencil make_stencil(const Key& key) const {
    const auto [a, first, end] = key;
    if (a >= basis_.mesh().dimensions()) return {};
    const spline::Axis& axis = basis_.mesh().axis(static_cast<int>(a));
    const int p = axis.degree();
    const std::int64_t lo = wide_element(p, axis.elements(level_), first).lo;
    const std::int64_t hi = wide_element(p, axis.elements(level_), end - 1).hi;
    std::vector<double> combinations((end - first) * (hi - lo) * (p + 1));
    std::shared_ptr<const AxisPattern> pattern;
    for (std::int64_t j = first; j < end; ++j) {
      const WideElement element = wide_element(p, axis.elements(level_), j);
      if (!pattern || !axis.uniform()) {
        std::vector<double> widths;
        for (auto e = element.lo; e < element.hi; ++e) widths.push_back(axis.width(level_, e));
        pattern = cache_.find(wide_window(p, std::move(widths)));
      }
      std::ranges::copy(pattern->row(j - element.lo),
                        &combinations[((j - first) * (hi - lo) + element.lo - lo) * (p + 1)]);
    }
    return source_.stencil(static_cast<int>(a), level_, lo, hi, combinations);
  }

  void share_stencils(int threads) {
    std::vector<std::pair<const Key, Stencil>*> entries;
    for (const IndexBox& tile : tiles_) {
      for (int a = 0; a < 3; ++a) {
        const auto [entry, added] = stencils_.try_emplace(key_of(tile, a));
        if (added) entries.push_back(&*entry);
      }
    }
    parallel_for(entries.size(), threads,
                 [&](std::size_t i) { entries[i]->second = make_stencil(entries[i]->first); });
  }

  // Of each strip among the tiles, then their number.
  std::vector<std::size_t> strip_starts() const {
    const bool joins = source_.shares_samples() && !stencils_.empty();
    std::vector<std::size_t> starts;
    std::size_t samples = 0;
    for (std::size_t i = 0; i < tiles_.size(); ++i) {
      const bool continues =
          joins && i > 0 && samples < kWideStripSamples &&
          tiles_[i].lo == Index{tiles_[i - 1].hi[0], tiles_[i - 1].lo[1], tiles_[i - 1].lo[2]};
      if (!continues) {
        starts.push_back(i);
        samples = 0;
      }
      if (joins) samples += stencils_.at(key_of(tiles_[i], 0)).count;
    }
    starts.push_back(tiles_.size());
    return starts;
  }

  void project_strip(SeparableKernel& kernel, std::span<const IndexBox> tiles,
                     std::span<double> coefficients) const {
    std::array<Stencil, 3> own;
    const auto stencil = [&](const IndexBox& tile, int a) {
      if (!stencils_.empty()) return &stencils_.at(key_of(tile, a));
      own[a] = make_stencil(key_of(tile, a));
      return &std::as_const(own[a]);
    };
    const std::size_t channels = source_.channels();
    const std::size_t stride = channels * tiles[0].count();  // No later tile is larger.
    std::vector<double> results(tiles.size() * stride);
    Strip strip{level_, stencil(tiles[0], 1), stencil(tiles[0], 2),
                static_cast<std::size_t>(tiles[0].size(1)),
                static_cast<std::size_t>(tiles[0].size(2))};
    for (std::size_t i = 0; i < tiles.size(); ++i) {
      strip.parts.push_back(
          {stencil(tiles[i], 0), static_cast<std::size_t>(tiles[i].size(0)), &results[i * stride]});
    }
    for (std::size_t c = 0; c < channels; ++c) kernel.apply(source_, strip, c);

    std::size_t wanted_hint = 0;
    std::size_t hint = 0;
    for (std::size_t i = 0; i < tiles.size(); ++i) {
      std::size_t at = i * stride;
      for_each(tiles[i], [&](const Index& function) {
        const double* result = &results[at++];
        if (wanted_.rank(function, wanted_hint) == IndexSet::kAbsent) return;
        const std::size_t dof =
            basis_.first_dof(level_) + basis_.active_functions(level_).rank(function, hint);
        for (std::size_t c = 0; c < channels; ++c) {
          coefficients[c * basis_.dofs() + dof] = result[c * tiles[i].count()];
        }
      });
    }
  }

  const Source& source_;
  PatternCache& cache_;
  const spline::Basis& basis_;
  int level_;
  const IndexSet& wanted_;
  std::vector<IndexBox> tiles_;
  std::map<Key, Stencil> stencils_;
};

// Copies the coefficients of the functions that are in both sets.
void copy_common(const IndexSet& old_set, const double* old_values, const IndexSet& set,
                 double* values) {
  const IndexSet common = old_set & set;
  std::size_t old_hint = 0;
  std::size_t hint = 0;
  for (std::size_t i = 0; i < common.runs(); ++i) {
    const IndexBox run = common.run(i);
    std::copy_n(old_values + old_set.rank(run.lo, old_hint), run.size(0),
                values + set.rank(run.lo, hint));
  }
}

}  // namespace

std::vector<double> WideProjector::project(const spline::Basis& basis) {
  const std::size_t channels = source_.channels();
  const std::size_t old_dofs = last_coefficients_.size() / channels;
  std::vector<double> coefficients(channels * basis.dofs());
  spline::LevelSets functions;
  std::size_t old_first = 0;
  for (int level = 0; level < basis.mesh().levels(); ++level) {
    const IndexSet& active = functions.emplace_back(basis.active_functions(level));
    const IndexSet old = level < std::ssize(last_functions_) ? last_functions_[level] : IndexSet();
    for (std::size_t c = 0; c < channels && !old.empty(); ++c) {
      copy_common(old, last_coefficients_.data() + c * old_dofs + old_first, active,
                  coefficients.data() + c * basis.dofs() + basis.first_dof(level));
    }
    old_first += old.size();
    const IndexSet wanted = active - old;
    if (wanted.empty()) continue;
    LevelProjector(source_, cache_, basis, level, wanted).project(threads_, coefficients);
  }
  last_functions_ = std::move(functions);
  last_coefficients_ = coefficients;
  return coefficients;
}

}  // namespace thb::project
