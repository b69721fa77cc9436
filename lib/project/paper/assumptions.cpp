#include "project/paper/assumptions.hpp"

#include "project/paper/paper_elements.hpp"

namespace thb::project {
namespace {

using spline::Index;
using spline::IndexBox;
using spline::IndexSet;
using spline::Mesh;

// The paper asks for quasi-uniformity without naming a constant.
constexpr double kMaxWidthRatio = 1000;

// The unrefined, or open, elements of a B-spline's support. A margin of one element surrounds it.
class Overlap {
 public:
  Overlap(const IndexBox& support, const IndexSet& refined, int dimensions)
      : dimensions_(dimensions), size_{support.size(0), support.size(1), support.size(2)} {
    std::size_t hint = 0;
    for_each(IndexBox{{}, size_}, [&](const Index& i) {
      const Index element = {support.lo[0] + i[0], support.lo[1] + i[1], support.lo[2] + i[2]};
      kinds_[number(i)] = refined.rank(element, hint) == IndexSet::kAbsent ? kOpen : kRefined;
    });
  }

  // With one piece, the Euler characteristic is 1 - tunnels + cavities.
  bool is_simply_connected() const {
    if (pieces(false) != 1) return false;
    const int cavities = dimensions_ == 3 ? pieces(true) - 1 : 0;
    return euler_characteristic() == 1 + cavities;
  }

 private:
  enum Kind : std::uint8_t { kMargin, kOpen, kRefined };
  static constexpr std::int64_t kSide = spline::kMaxDegree + 3;

  static std::size_t number(const Index& i) {
    return ((i[2] + 1) * kSide + i[1] + 1) * kSide + i[0] + 1;
  }

  // Of the overlap or of its complement. The overlap is open, so its elements join only at facets.
  int pieces(bool complement) const {
    const IndexBox all = complement
                             ? IndexBox{{-1, -1, -1}, {size_[0] + 1, size_[1] + 1, size_[2] + 1}}
                             : IndexBox{{}, size_};
    std::array<bool, kSide* kSide* kSide> seen = {};
    std::vector<Index> waiting;
    const auto reach = [&](const Index& i) {
      if ((kinds_[number(i)] == kOpen) == complement || seen[number(i)]) return;
      seen[number(i)] = true;
      waiting.push_back(i);
    };
    int count = 0;
    for_each(all, [&](const Index& seed) {
      reach(seed);
      count += waiting.empty() ? 0 : 1;
      while (!waiting.empty()) {
        const Index i = waiting.back();
        waiting.pop_back();
        const IndexBox near{{i[0] - 1, i[1] - 1, i[2] - 1}, {i[0] + 2, i[1] + 2, i[2] + 2}};
        for_each(intersection(near, all), [&](const Index& j) {
          const auto steps = std::abs(j[0] - i[0]) + std::abs(j[1] - i[1]) + std::abs(j[2] - i[2]);
          if (complement || steps == 1) reach(j);
        });
      }
    });
    return count;
  }

  // Of the complex with a vertex for each open element, and an edge, square or cube for each block
  // of 2, 4 or 8 of them.
  int euler_characteristic() const {
    int sum = 0;
    for_each(IndexBox{{}, size_}, [&](const Index& i) {
      for_each(IndexBox{{}, {2, 2, dimensions_ == 3 ? 2 : 1}}, [&](const Index& more) {
        bool open = true;
        for_each(IndexBox{i, {i[0] + 1 + more[0], i[1] + 1 + more[1], i[2] + 1 + more[2]}},
                 [&](const Index& j) { open = open && kinds_[number(j)] == kOpen; });
        if (open) sum += (more[0] + more[1] + more[2]) % 2 == 0 ? 1 : -1;
      });
    });
    return sum;
  }

  int dimensions_;
  Index size_;
  std::array<Kind, kSide* kSide* kSide> kinds_ = {};
};

// Each of these returns elements of one level that break its assumption, if there are any.

IndexSet too_narrow(const Mesh& mesh, int level) {
  for (int a = 0; a < mesh.dimensions() && level == 0; ++a) {
    const spline::Axis& axis = mesh.axis(a);
    if (axis.uniform()) continue;
    double widest = 0;
    Index narrowest = {};
    for (std::int64_t e = 0; e < axis.elements(0); ++e) {
      widest = std::max(widest, axis.width(0, e));
      if (axis.width(0, e) < axis.width(0, narrowest[a])) narrowest[a] = e;
    }
    if (widest > kMaxWidthRatio * axis.width(0, narrowest[a]))
      return IndexSet(IndexBox::at(narrowest));
  }
  return {};
}

// A B-spline that leaves Ω_l stands for truncated coarser ones. So a third level acts just where
// such a B-spline has a parent that leaves Ω_(l-1).
IndexSet carrying_three_levels(const Mesh& mesh, int level) {
  if (level < 2) return {};
  const IndexSet children =
      transformed(straddling_functions(mesh, level - 1, mesh.domain(level - 1)), [&](IndexBox box) {
        for (int a = 0; a < mesh.dimensions(); ++a) {
          box.lo[a] = std::max(2 * box.lo[a] - mesh.axis(a).degree(), box.lo[a]);
          box.hi[a] = std::min(2 * box.hi[a], box.hi[a] + mesh.axis(a).elements(level - 1));
        }
        return box;
      });
  return mesh.active_elements(level) &
         supports(mesh, level, children & straddling_functions(mesh, level, mesh.domain(level)));
}

bool lies_within(const IndexBox& box, const IndexSet& set) {
  bool within = true;
  for_each(IndexBox{box.lo, {box.lo[0] + 1, box.hi[1], box.hi[2]}}, [&](const Index& start) {
    const std::size_t rank = set.rank(start);
    within = within && rank != IndexSet::kAbsent &&
             set.rank({box.hi[0] - 1, start[1], start[2]}) == rank + box.size(0) - 1;
  });
  return within;
}

IndexSet lacking_room(const Mesh& mesh, int level) {
  for (const WellBehaved& border : border_elements(mesh, level)) {
    IndexBox room = IndexBox::at(border.element);
    for (int a = 0; a < mesh.dimensions(); ++a) {
      const int p = mesh.axis(a).degree();
      const std::int64_t n = border.direction[a];
      room.lo[a] -= n == 0 ? p : n < 0 ? 2 * p - 1 : 0;
      room.hi[a] += n == 0 ? p : n > 0 ? 2 * p - 1 : 0;
    }
    if (!lies_within(intersection(room, mesh.extent(level)), mesh.domain(level))) {
      return IndexSet(IndexBox::at(border.element));
    }
  }
  return {};
}

IndexSet not_covered_once(const Mesh& mesh, int level) {
  const IndexSet near_border = mesh.active_elements(level) - interior_elements(mesh, level);
  std::vector<int> counts(near_border.size());
  std::vector<IndexBox> faults;
  for (const WellBehaved& border : border_elements(mesh, level)) {
    for_each(projection_element(mesh, border).box, [&](const Index& element) {
      const std::size_t rank = near_border.rank(element);
      if (rank == IndexSet::kAbsent) {
        faults.push_back(IndexBox::at(element));
      } else {
        ++counts[rank];
      }
    });
  }
  for (std::size_t rank = 0; rank < counts.size(); ++rank) {
    if (counts[rank] != 1) faults.push_back(IndexBox::at(near_border[rank]));
  }
  return IndexSet(faults);
}

IndexSet in_no_whole_support(const Mesh& mesh, int level) {
  return mesh.refined()[level] - whole_supports(mesh, level, mesh.refined()[level]);
}

IndexSet in_a_broken_overlap(const Mesh& mesh, int level) {
  const std::vector<Index> functions = broken_overlaps(mesh, level, mesh.refined()[level]);
  if (functions.empty()) return {};
  return IndexSet(mesh.support(level, functions[0])) - mesh.refined()[level];
}

IndexSet left_out_of_a_pair(const Mesh& mesh, int level) {
  const IndexSet& refined = mesh.refined()[level];
  return aligned(refined, refinement_block(mesh), mesh.extent(level)) - refined;
}

struct Rule {
  const char* name;
  IndexSet (*faults)(const Mesh&, int level);
  const char* fault;
};

// In the order of the enumeration.
constexpr std::array<Rule, 7> kRules = {{
    {"3.1 (quasi-uniformity)", too_narrow, "is over 1000 times narrower than another on its axis"},
    {"3.2 (grading)", carrying_three_levels, "carries functions from more than one level before"},
    {"3.3 (wide refinements)", lacking_room, "is on the border of too narrow a refined region"},
    {"3.4 (unique projection elements)", not_covered_once,
     "is not an active element of exactly one projection element"},
    {"5.1 (unions of supports)", in_no_whole_support,
     "is refined, but no whole support of a B-spline on it is"},
    {"5.2 (connected overlaps)", in_a_broken_overlap,
     "is under a B-spline whose unrefined part is in pieces or has a hole"},
    {"5.3 (cubic pairs)", left_out_of_a_pair, "is not refined, but its partner is"},
}};

}  // namespace

IndexSet whole_supports(const Mesh& mesh, int level, const IndexSet& refined) {
  return supports(mesh, level,
                  mesh.functions_on(level, refined) - straddling_functions(mesh, level, refined));
}

std::vector<Index> broken_overlaps(const Mesh& mesh, int level, const IndexSet& refined) {
  std::vector<Index> broken;
  for_each(straddling_functions(mesh, level, refined), [&](const Index& function) {
    const Overlap overlap(mesh.support(level, function), refined, mesh.dimensions());
    if (!overlap.is_simply_connected()) broken.push_back(function);
  });
  return broken;
}

Index refinement_block(const Mesh& mesh) {
  Index block = mesh.degrees();
  for (std::int64_t& size : block) size = size == 3 ? 2 : 1;
  return block;
}

std::optional<Violation> check(const Mesh& mesh, Assumption assumption) {
  if (static_cast<std::size_t>(assumption) >= kRules.size()) {
    throw Error(Status::invalid_argument, "there is no such assumption");
  }
  const Rule& rule = kRules[static_cast<std::size_t>(assumption)];
  for (int level = 0; level < mesh.levels(); ++level) {
    const IndexSet faults = rule.faults(mesh, level);
    if (faults.empty()) continue;
    return Violation{level, faults[0],
                     std::string("the mesh breaks Assumption ") + rule.name + ": " +
                         describe_element(mesh, level, faults[0]) + " " + rule.fault};
  }
  return {};
}

void require_projectable(const Mesh& mesh) {
  for (const Assumption assumption :
       {Assumption::quasi_uniformity, Assumption::grading, Assumption::wide_refinements,
        Assumption::unique_projection_elements}) {
    if (const std::optional<Violation> violation = check(mesh, assumption)) {
      throw Error(Status::invalid_argument, violation->message);
    }
  }
}

std::vector<ProjectionElement> paper_elements(const Mesh& mesh) {
  require_projectable(mesh);
  std::vector<ProjectionElement> elements;
  for (const WellBehaved& generator : well_behaved_elements(mesh)) {
    elements.push_back({projection_element(mesh, generator)});
  }
  return elements;
}

}  // namespace thb::project
