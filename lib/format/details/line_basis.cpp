#include "format/details/line_basis.hpp"

#include <cmath>

#include "base/memo.hpp"

namespace thb::codec {
namespace {

using spline::LineMatrix;
using spline::LineSpace;
using spline::Row;
using spline::RowView;

/// By degree. A half would be the first order of full whitening; less keeps the functions compact,
/// which matters more where data has edges.
constexpr std::array<double, 6> kLowShare = {0, 0, 0.33, 0.42, 0.46, 0.48};
constexpr std::array<double, 6> kHighShare = {0, 0, 0, 0.3, 0.35, 0.39};

/// By degree: how many coarse B-splines a detail is made orthogonal to.
constexpr std::array<std::size_t, 6> kUpdateTaps = {0, 2, 5, 6, 9, 10};

/// The inner product of two coefficient vectors under the Gram matrix of their basis.
double inner(RowView<double> a, const LineMatrix& gram, RowView<double> b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.count; ++i) sum += a.weight[i] * dot(gram.row(a.first + i), b);
  return sum;
}

Row normalised(Row row, const LineMatrix& gram) {
  const double norm = std::sqrt(inner(row.view(), gram, row.view()));
  for (double& weight : row.weight) weight /= norm;
  return row;
}

Whitening whitening_from(const LineMatrix& columns) {
  LineMatrix matrix = transposed(columns, {});
  spline::LineSolver inverse = factorised(matrix);
  return {std::move(matrix), std::move(inverse)};
}

/// Subtracts from each function a share of its overlap with its two neighbours.
Whitening neighbour_whitening(const LineMatrix& gram, double share) {
  constexpr double kLargest = 0.45;  // Keeps the filter diagonally dominant.
  const std::size_t n = gram.rows();
  return whitening_from({n, n, {}, [&](const LineMatrix&, std::size_t j) {
                           Row column{j == 0 ? 0 : j - 1};
                           for (std::size_t i = column.first; i < std::min(j + 2, n); ++i) {
                             const double norm = std::sqrt(gram.row(i).at(i));
                             const double cosine =
                                 gram.row(j).at(i) / (norm * std::sqrt(gram.row(j).at(j)));
                             const double overlap = std::clamp(share * cosine, -kLargest, kLargest);
                             column.weight.push_back((i == j ? 1 : -overlap) / norm);
                           }
                           return normalised(std::move(column), gram);
                         }});
}

/// On a single element: the orthonormal polynomials, by ascending degree.
Whitening polynomial_whitening(const LineMatrix& gram) {
  const std::size_t n = gram.rows();
  return whitening_from({n, n, {}, [&](const LineMatrix& lower, std::size_t degree) {
                           Row column{0, std::vector<double>(n, 1)};
                           for (std::size_t i = 0; i < n; ++i) {
                             for (std::size_t k = 0; k < degree; ++k) column.weight[i] *= i;
                           }
                           for (std::size_t k = 0; k < degree; ++k) {
                             column.add(-inner(column.view(), gram, lower.row(k)), lower.row(k));
                           }
                           return normalised(std::move(column), gram);
                         }});
}

/// Solves gram x = rhs on the rows and columns that `rhs` covers, by Gaussian elimination.
Row solve_locally(const LineMatrix& gram, Row rhs) {
  constexpr std::size_t kMax = kUpdateTaps.back();
  const std::size_t n = rhs.weight.size();
  std::array<std::array<double, kMax>, kMax> a{};
  auto& x = rhs.weight;
  for (std::size_t i = 0; i < n; ++i) {
    const auto row = gram.row(rhs.first + i);
    for (std::size_t j = 0; j < n; ++j) a[i][j] = row.at(rhs.first + j);
  }
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = a[i][k] / a[k][k];
      for (std::size_t j = k + 1; j < n; ++j) a[i][j] -= factor * a[k][j];
      x[i] -= factor * x[k];
    }
  }
  for (std::size_t i = n; i-- > 0;) {
    for (std::size_t j = i + 1; j < n; ++j) x[i] -= a[i][j] * x[j];
    x[i] /= a[i][i];
  }
  return rhs;
}

Row negated(RowView<double> row) {
  Row result;
  result.add(-1, row);
  return result;
}

/// Builds one step, and replaces the fine Gram matrix by the coarse one.
LiftingStep make_step(const LineSpace& space, int octave, const LineMatrix& subdivision,
                      LineMatrix& gram) {
  const std::size_t p = space.degree;
  LiftingStep step;
  step.coarse = subdivision.columns();
  step.details = subdivision.rows() - step.coarse;
  const std::size_t kept_first = 1 - space.first_break(octave) % 2;
  step.first_detail = kept_first + p / 2 + 1;
  const auto position = [&](std::size_t j) { return step.first_detail + 2 * j; };

  const LineMatrix coarse_functions = transposed(subdivision, {1, 2});
  const LineMatrix overlaps = product(gram, subdivision, {2, 1});
  LineMatrix coarse_gram = product(coarse_functions, overlaps, {});

  const LineMatrix fits(step.details, step.coarse, {}, [&](const LineMatrix&, std::size_t j) {
    // Twice the middle of the coarse B-splines on the element that the knot splits.
    const std::size_t middle = 2 * (j + kept_first) + p + 1;
    const std::size_t taps = kUpdateTaps[p];
    Row rhs{(std::max(middle, taps) - taps) / 2};
    for (std::size_t i = rhs.first; i < std::min((middle + taps) / 2, step.coarse); ++i) {
      rhs.weight.push_back(overlaps.row(position(j)).at(i));
    }
    return solve_locally(coarse_gram, std::move(rhs));
  });
  step.unupdate = transposed(fits, {});
  step.update = {step.coarse, step.details, {}, [&](const LineMatrix&, std::size_t i) {
                   return negated(step.unupdate.row(i));
                 }};

  const LineMatrix details(step.details, gram.rows(), {1, 2},
                           [&](const LineMatrix&, std::size_t j) {
                             Row detail{position(j), {1}};
                             const auto fit = fits.row(j);
                             for (std::size_t i = 0; i < fit.count; ++i) {
                               detail.add(-fit.weight[i], coarse_functions.row(fit.first + i));
                             }
                             return detail;
                           });
  const LineMatrix weighted = product(details, gram, {1, 2});
  const LineMatrix detail_gram(
      step.details, step.details, {}, [&](const LineMatrix&, std::size_t j) {
        Row row{std::max<std::size_t>(j, 2) - 2};
        for (std::size_t i = row.first; i < std::min(j + 3, step.details); ++i) {
          row.weight.push_back(dot(weighted.row(j), details.row(i)));
        }
        return row;
      });
  step.high = neighbour_whitening(detail_gram, kHighShare[p]);
  step.low = step.coarse == p + 1 ? polynomial_whitening(coarse_gram)
                                  : neighbour_whitening(coarse_gram, kLowShare[p]);

  step.unpredict = {step.details, step.coarse, {}, [&](const LineMatrix&, std::size_t j) {
                      return negated(subdivision.row(position(j)));
                    }};
  step.unsubdivide =
      spline::factorised({step.coarse, step.coarse, {}, [&](const LineMatrix&, std::size_t i) {
                            const std::size_t passed =
                                i < step.first_detail ? 0 : i - step.first_detail + 1;
                            Row row;
                            row.add(1, subdivision.row(i + std::min(passed, step.details)));
                            return row;
                          }});
  gram = std::move(coarse_gram);
  return step;
}

}  // namespace

std::shared_ptr<const LineBasis> line_basis(const LineSpace& space) {
  static Memo<LineSpace, LineBasis> memo;
  return memo.get(space, [&] {
    LineBasis basis{spline::line_operators(space), {}};
    const LineMatrix& sampling = basis.operators->sampling[0];
    LineMatrix gram = product(transposed(sampling, {}), sampling, {});
    for (int octave = 0; octave <= space.coarsest(); ++octave) {
      basis.steps.push_back(make_step(space, octave, basis.operators->subdivision(octave), gram));
    }
    return basis;
  });
}

}  // namespace thb::codec
