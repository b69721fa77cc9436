#include "method/spaces.hpp"
#include "project/global/global.hpp"
#include "project/legendre.hpp"
#include "project/paper/assumptions.hpp"
#include "project/pseudo_inverse.hpp"
#include "sine_errors.hpp"
#include "spline/meshes.hpp"
#include "spline/reference.hpp"

namespace thb {
namespace {

using test::even_axes;
using test::largest_difference;
using Point = std::span<const double>;

// The finest meshes would take minutes under sanitizers, and run no code that the others do not.
constexpr bool kSanitized = THB_SANITIZED;

spline::Function project_by(const std::string& method, const Function& f, const spline::Mesh& mesh,
                            int gauss_points) {
  if (method.starts_with("pbox")) {
    return test::project_on_pboxes(f, mesh, method == "pbox_split", gauss_points);
  }
  const spline::Basis basis(mesh);
  const project::FunctionSource source(f, mesh.axes(), gauss_points);
  std::vector<double> coefficients(basis.dofs());
  if (method == "paper") {
    coefficients = project::Projector(source).project(basis, project::paper_elements(mesh));
  } else {
    EXPECT_TRUE(project::project_globally(source, basis, coefficients, 0, 1));
  }
  return make_function(basis, coefficients);
}

// Quintic projection elements have condition numbers up to 1e9. The reference's last row is itself
// mostly rounding noise, of 3e-13 in L2 and 9e-12 at its largest.
TEST(Convergence, MatchesEveryRowOfTheReferenceAndQuinticsGoBelowWhereThePaperStalls) {
  int compared = 0;
  for (const test::ConvergenceRow& row : test::convergence_rows()) {
    if (kSanitized && row.dofs > 400) continue;
    for (const auto& [method, expected] : row.errors) {
      SCOPED_TRACE(method + " with " + std::to_string(row.dofs) + " degrees of freedom");
      const int gauss_points = row.dofs < 1000 ? 10 : 7;
      const spline::Function s = project_by(method, bench::sine, row.mesh, gauss_points);
      ASSERT_EQ(s.basis.dofs(), row.dofs);
      const bench::SineErrors errors = bench::sine_errors(s);
      const double noise = row.degree == 5 && method != "global" ? 3e-13 : 2e-15;
      EXPECT_NEAR(errors.l2, expected[0], 1e-6 * expected[0] + noise);
      EXPECT_NEAR(errors.max, expected[1], 1e-6 * expected[1] + 30 * noise);
      if (row.dofs == 12025) {
        EXPECT_LT(errors.l2, 1e-12);
      }
      ++compared;
    }
  }
  EXPECT_EQ(compared, kSanitized ? 36 : 80);
}

// Rates come down to these from above, as the larger errors at the borders fade from the sums.
TEST(Convergence, RatesArePPlusOneInL2AndPInH1) {
  if (kSanitized) GTEST_SKIP() << "too slow under sanitizers";
  const std::vector<test::ConvergenceRow> rows = test::convergence_rows();
  ASSERT_EQ(rows.size(), 20U);
  for (const char* method : {"paper", "pbox", "global"}) {
    for (int p = 1; p <= 5; ++p) {
      SCOPED_TRACE(std::string(method) + " of degree " + std::to_string(p));
      const auto errors = [&](int row) {
        return bench::sine_errors(project_by(method, bench::sine, rows[4 * p - 4 + row].mesh, 0));
      };
      const bench::SineErrors coarse = errors(1), fine = errors(2);
      for (const double surplus :
           {std::log2(coarse.l2 / fine.l2) - (p + 1), std::log2(coarse.h1 / fine.h1) - p}) {
        EXPECT_GT(surplus, -0.1);
        EXPECT_LT(surplus, p == 5 && method[0] == 'p' ? 0.9 : 0.4);
      }
    }
  }
}

TEST(GlobalProjection, MatchesTheReferenceOnGradedAndUngradedMeshes) {
  for (const test::ReferenceCase& expected : test::reference_cases()) {
    if (kSanitized && expected.mesh.element_count() > 100) continue;
    const Function f = test::reference_function;
    const double wanted = expected.errors.at("l2_projection_error");
    EXPECT_NEAR(test::l2_error(f, project_by("global", f, expected.mesh, 8), 8), wanted,
                1e-8 * wanted)
        << expected.name;
  }
}

TEST(GlobalProjection, KeepsASplineThirtyLevelsDeepWithTheSameBitsOnAnyThreads) {
  Space space(even_axes(2, 2, 4));
  for (int level = 0; level < 29; ++level) space = space.refine({{level, {0, 0}, {1, 1}}});
  std::mt19937 random(21);
  const std::vector<double> wanted = test::random_numbers(random, space.dofs());
  const Function f = test::as_function(space.with_coefficients(wanted));
  std::vector<double> first;
  test::for_each_thread_count([&](int threads) {
    const std::vector<double> got =
        coefficients(space.project(f, {.threads = threads, .projection = Projection::global}));
    if (first.empty()) first = got;
    EXPECT_EQ(got, first);
  });
  EXPECT_LT(largest_difference(first, wanted), 1e-11);
}

// The paper's two steps with Choice 2, straight from the values of the basis functions.
std::vector<double> by_definition(const Space& space, const Function& f) {
  const std::vector<Space::Axis> axes = space.axes();
  const project::Quadrature& rule = project::gauss_rule(5);
  std::vector<double> sums(space.dofs()), integrals(space.dofs());
  for (const Space::ProjectionElement& element : space.projection_elements()) {
    const ElementBox& box = element.box;
    std::array<std::vector<std::array<double, 2>>, 2> nodes;  // Positions and weights.
    for (int a = 0; a < 2; ++a) {
      const spline::Axis axis(axes[a].degree, axes[a].breakpoints);
      for (std::uint64_t e = box.begin[a]; e < box.end[a]; ++e) {
        for (std::size_t q = 0; q < rule.points.size(); ++q) {
          nodes[a].push_back({axis.point(box.level, e, rule.points[q]),
                              axis.width(box.level, e) * rule.weights[q]});
        }
      }
    }
    std::vector<double> matrix, values, own(space.dofs());
    for (const auto& x : nodes[0]) {
      for (const auto& y : nodes[1]) {
        const std::array point = {x[0], y[0]};
        const Space::BasisValues at = space.basis_at(point);
        const double root = std::sqrt(x[1] * y[1]);
        matrix.resize(matrix.size() + own.size());
        for (std::size_t j = 0; j < at.dofs.size(); ++j) {
          matrix[values.size() * own.size() + at.dofs[j]] = root * at.values[j];
          own[at.dofs[j]] += root * root * at.values[j];
        }
        values.push_back(root * f(point));
      }
    }
    const std::vector<double> inverse = project::pseudo_inverse(matrix, values.size(), own.size());
    for (std::size_t j = 0; j < own.size(); ++j) {
      for (std::size_t i = 0; i < values.size(); ++i) {
        sums[j] += own[j] * inverse[j * values.size() + i] * values[i];
      }
      integrals[j] += own[j];
    }
  }
  for (std::size_t j = 0; j < sums.size(); ++j) sums[j] /= integrals[j];
  return sums;
}

const std::vector<Space::Axis> kUneven = {{2, {0, 0.2, 0.3, 0.6, 0.7, 1}},
                                          {3, {0, 0.3, 0.4, 0.8, 1}}};

TEST(LocalSpaces, ChoiceThreeIsChoiceTwoForPlainAndForTruncatedBSplines) {
  for (const Space& space : {Space(kUneven), Space(kUneven, {{0, {2, 0}, {5, 2}}})}) {
    const Spline spline = space.project(test::reference_function,
                                        {.gauss_points = 5, .projection = Projection::paper});
    EXPECT_LT(
        largest_difference(coefficients(spline), by_definition(space, test::reference_function)),
        1e-10);
  }
}

TEST(LocalSpaces, ChoiceOneKeepsPolynomialsButNotSplines) {
  const Space space(kUneven, {{0, {2, 0}, {5, 2}}});
  const ProjectOptions choice_1{.projection = Projection::paper,
                                .local_space = LocalSpace::polynomials};
  const Function polynomial = [](Point x) { return (x[0] - 2) * x[0] * std::pow(x[1] + 1, 3); };
  EXPECT_LT(space.project(polynomial, choice_1).reached_error(), 1e-11);

  std::mt19937 random(22);
  const Function spline =
      test::as_function(space.with_coefficients(test::random_numbers(random, space.dofs())));
  EXPECT_GT(space.project(spline, choice_1).reached_error(), 1e-2);
  EXPECT_LT(space.project(spline, {.projection = Projection::paper}).reached_error(), 1e-11);
  test::expect_error(
      [&] { space.project(spline, {.split = true, .local_space = LocalSpace::polynomials}); },
      Status::invalid_argument, "nothing is split");
}

// The best quadratic to |x| on [-1, 1] is 3/16 + 15/16 x^2.
TEST(LocalSpaces, ChoiceOneGivesTheBestPolynomialOnASinglePbox) {
  const Spline spline = Space({{2, {-1, 0, 1}}})
                            .project([](Point x) { return std::abs(x[0]); },
                                     {.local_space = LocalSpace::polynomials});
  EXPECT_LT(largest_difference(test::values_at(spline, {0, 1}), {3.0 / 16, 18.0 / 16}), 1e-14);
}

TEST(PaperProjection, KeepsSplinesInOneAndThreeDimensions) {
  std::mt19937 random(23);
  for (const Space& space : {Space(even_axes(1, 4, 16), {{0, {3}, {13}}, {1, {12}, {20}}}),
                             Space(even_axes(3, 2, 4), {{0, {2, 2, 0}, {4, 4, 2}}})}) {
    const std::vector<double> wanted = test::random_numbers(random, space.dofs());
    const Spline back = space.project(test::as_function(space.with_coefficients(wanted)),
                                      {.projection = Projection::paper});
    EXPECT_LT(largest_difference(coefficients(back), wanted), 1e-10);
  }
}

}  // namespace
}  // namespace thb
