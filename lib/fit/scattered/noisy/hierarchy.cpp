#include "fit/scattered/noisy/hierarchy.hpp"

namespace thb::fitting::noisy {
namespace {

using spline::Index;
using spline::IndexSet;

constexpr std::size_t kSpare = spline::kMaxDegree;

// Elements with the same code have the same local knots.
std::size_t shape_code(const spline::Mesh& mesh, int level, const Index& element) {
  std::size_t code = 0;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const std::int64_t p = mesh.axis(a).degree();
    const std::int64_t after = mesh.axis(a).elements(level) - 1 - element[a];
    code = (code * p + std::min(element[a], p - 1)) * p + std::min(after, p - 1);
  }
  return code;
}

}  // namespace

Hierarchy::Hierarchy(spline::Mesh fitted, const Observations& observations, int threads)
    : basis_(std::move(fitted)), threads_(threads) {
  const Index p = mesh().degrees();
  length_ = p[0] + 1;
  lines_ = (p[1] + 1) * (p[2] + 1);
  earlier_lines_ = (2 * p[1] + 1) * (2 * p[2] + 1) / 2;
  const auto position = [&](std::size_t line) {
    return line / (p[1] + 1) * (2 * p[1] + 1) + line % (p[1] + 1);
  };
  for (std::size_t a = 0; a < lines_; ++a) {
    for (std::size_t b = 0; b < lines_; ++b) {
      line_pairs_.push_back(earlier_lines_ + position(b) - position(a));
    }
  }
  levels_.resize(mesh().levels());
  for (int number = 0; number < mesh().levels(); ++number) {
    Level& level = levels_[number];
    level.first = kSpare + basis_.first_slot(number);
    level.slots = basis_.functions(number).size();
    for (std::size_t slot = 0; slot < level.slots; ++slot) {
      level.free.push_back(basis_.dof(level.first - kSpare + slot) != spline::Basis::kPassive);
    }
    add_elements(number, observations);
  }
  parallel_for(levels_.size(), threads, [&](std::size_t number) {
    link_lines(levels_[number]);
    if (number > 0) add_transfer(static_cast<int>(number));
    cut_strips(levels_[number]);
  });
}

void Hierarchy::add_elements(int number, const Observations& observations) {
  Level& level = levels_[number];
  spline::SlotFinder finder(basis_);
  std::vector<std::size_t> codes;
  std::size_t parent_hint = 0;
  std::size_t hint = 0;
  level.elements.reserve(mesh().domain(number).size());
  level.lines.reserve(mesh().domain(number).size() * lines_);
  for_each(mesh().domain(number), [&](const Index& index) {
    Element element{index, {0, static_cast<std::uint32_t>(observations.size())}};
    if (number > 0) {
      const Index parent = {index[0] / 2, index[1] / 2, index[2] / 2};
      element.parent = mesh().domain(number - 1).rank(parent, parent_hint);
      element.points = levels_[number - 1].elements[element.parent].points;
    }
    if (element.count() > 0) element.points = observations.within(number, index, element.points);
    element.active = mesh().active_elements(number).rank(index, hint) != IndexSet::kAbsent;
    const std::size_t code = shape_code(mesh(), number, index);
    element.shape = std::ranges::find(codes, code) - codes.begin();
    if (element.shape == codes.size()) {
      codes.push_back(code);
      level.shapes.push_back(index);
    }
    level.elements.push_back(element);
    for (const std::size_t line : finder.rows({number, spline::IndexBox::at(index)})) {
      level.lines.push_back(line - basis_.first_slot(number));
    }
  });
}

// A line that shares no element with a B-spline has only zeros, and may point anywhere.
void Hierarchy::link_lines(Level& level) const {
  level.centres.reserve(level.slots * earlier_lines_);
  for (std::size_t slot = 0; slot < level.slots; ++slot) {
    level.centres.insert(level.centres.end(), earlier_lines_, slot);
  }
  for (std::size_t first = 0; first < level.lines.size(); first += lines_) {
    const std::uint32_t* lines = &level.lines[first];
    for (std::size_t a = 1; a < lines_; ++a) {
      for (std::size_t b = 0; b < a; ++b) {
        for (std::size_t x = 0; x < length_; ++x) {
          level.centres[(lines[a] + x) * earlier_lines_ + line_pairs_[a * lines_ + b]] =
              lines[b] + x;
        }
      }
    }
  }
}

void Hierarchy::add_transfer(int number) {
  auto& [starts, parents, weights, rows] = levels_[number].transfer;
  const IndexSet& functions = basis_.functions(number);
  std::vector<std::size_t> hints(lines_);
  for (std::size_t i = 0; i < functions.runs(); ++i) {
    const spline::IndexBox run = functions.run(i);
    const spline::Subdivision y = mesh().axis(1).subdivision(number, run.lo[1]);
    const spline::Subdivision z = mesh().axis(2).subdivision(number, run.lo[2]);
    for (std::int64_t function = run.lo[0]; function < run.hi[0]; ++function) {
      const spline::Subdivision x = mesh().axis(0).subdivision(number, function);
      for (int line = 0; line < y.count * z.count; ++line) {
        const int j = line % y.count;
        const int k = line / y.count;
        const std::size_t first =
            basis_.functions(number - 1).rank({x.first, y.first + j, z.first + k}, hints[line]);
        for (int n = 0; n < x.count; ++n) {
          parents.push_back(first + n);
          weights.push_back(x.weights[n] * y.weights[j] * z.weights[k]);
        }
      }
      starts.push_back(parents.size());
    }
  }
}

void Hierarchy::cut_strips(Level& level) const {
  // Shorter strips would not pay for waking a thread. Elements of coarse levels hold many points.
  constexpr std::size_t kLeastRows = 1024, kLeastElements = 64;
  const auto of_element = [&](std::size_t e) -> Range {
    return {level.lines[e * lines_], level.lines[(e + 1) * lines_ - 1] + length_};
  };
  level.element_strips = Strips(level.elements.size(), kLeastElements, of_element, threads_);

  const auto of_row = [&](std::size_t row) -> Range {
    std::size_t first = row;
    for (std::size_t line = 0; line < earlier_lines_; ++line) {
      first = std::min<std::size_t>(first, level.centres[row * earlier_lines_ + line]);
    }
    return {first - std::min(first, length_ - 1), row + length_};
  };
  level.row_strips = Strips(level.slots, kLeastRows, of_row, threads_);

  Transfer& transfer = level.transfer;
  const auto parents_of = [&](std::size_t row) -> Range {
    return {transfer.parents[transfer.starts[row]],
            transfer.parents[transfer.starts[row + 1] - 1] + std::size_t{1}};
  };
  transfer.rows = Strips(transfer.starts.size() - 1, kLeastRows, parents_of, threads_);
}

Stencils Hierarchy::stencils(const Level& level, const Numbers& entries) const {
  return {&level.row_strips,    mesh().axis(0).degree(), earlier_lines_,
          level.centres.data(), entries.data(),          level.free.data()};
}

void Hierarchy::add_matrix(const Level& level, std::size_t element, const double* matrix,
                           std::size_t stride, double factor, Numbers& entries) const {
  const std::size_t size = stencil_size();
  spline::with_degree(static_cast<int>(length_) - 1, [&](auto p) {
    for (std::size_t a = 0; a < lines_; ++a) {
      double* row = &entries[level.lines[element * lines_ + a] * size];
      const std::size_t* pairs = &line_pairs_[a * lines_];
      for (int x = 0; x <= p; ++x, row += size, matrix += stride) {
        for (std::size_t b = 0; b < a; ++b) {
          // Through a copy, which the compiler knows not to overlap the entries.
          std::array<double, p + 1> terms;
          for (int j = 0; j <= p; ++j) terms[j] = factor * matrix[b * (p + 1) + j];
          double* to = row + pairs[b] * (2 * p + 1) + p - x;
          for (int j = 0; j <= p; ++j) to[j] += terms[j];
        }
        double* to = row + earlier_lines_ * (2 * p + 1) + p - x;
        for (int j = 0; j <= x; ++j) to[j] += factor * matrix[a * (p + 1) + j];
      }
    }
  });
}

void Hierarchy::for_each_piece(const PieceVisitor& visit) const {
  std::vector<Range> slots;
  slots.reserve(levels_.size());
  for (const Level& level : levels_) slots.push_back({level.first, level.first + level.slots});
  noisy::for_each_piece(slots, threads_, visit);
}

std::size_t Hierarchy::coefficient_count() const {
  return basis_.slots() + 2 * kSpare;
}

Coefficients Hierarchy::adopt(const Hierarchy& other, const Coefficients& theirs) const {
  Coefficients ours = zeros();
  for (int number = 0; number < mesh().levels(); ++number) {
    const Level& level = levels_[number];
    Lanes* own = &ours[level.first];
    if (number > 0) add_subdivided(level.transfer, &ours[levels_[number - 1].first], own);
    if (number >= other.mesh().levels()) continue;
    std::size_t slot = 0;
    std::size_t hint = 0;
    for_each(basis_.functions(number), [&](const Index& function) {
      const std::size_t rank = other.basis_.functions(number).rank(function, hint);
      if (rank != IndexSet::kAbsent && level.free[slot] != 0) {
        own[slot] = theirs[other.levels_[number].first + rank];
      }
      ++slot;
    });
  }
  return ours;
}

std::vector<double> Hierarchy::thb_coefficients(const Coefficients& coefficients) const {
  std::vector<double> result(basis_.dofs());
  for (std::size_t slot = 0; slot < basis_.slots(); ++slot) {
    if (basis_.dof(slot) >= 0) result[basis_.dof(slot)] = coefficients[kSpare + slot][kWhole];
  }
  return result;
}

}  // namespace thb::fitting::noisy
