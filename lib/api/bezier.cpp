// Bézier extraction (Borden, Scott, Evans and Hughes, 2011), of a basis and of a spline.
#include "api/space_impl.hpp"
#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "spline/clipped.hpp"

namespace thb {
namespace {

// Rewrites rows of coefficients, in place, from an element's B-splines to its Bernstein
// polynomials.
void to_bernstein(const spline::Mesh& mesh, int level, const spline::Index& element,
                  std::span<double> rows) {
  std::size_t stride = 1;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const int p = mesh.axis(a).degree();
    const spline::LocalKnots knots = mesh.axis(a).local_knots(level, element[a]);
    // Bernstein coefficient k of a polynomial is its blossom at k ones and p - k zeros.
    std::array<spline::Values, spline::kMaxDegree + 1> rule;
    for (int k = 0; k <= p; ++k)
      rule[k] = spline::blossom(p, knots.data(), p, [k](int d) { return d <= k ? 1.0 : 0.0; });
    for (std::size_t line = 0; line < rows.size() / (p + 1); ++line) {
      double* first = &rows[line / stride * stride * (p + 1) + line % stride];
      spline::Values sums = {};
      for (int k = 0; k <= p; ++k) {
        for (int i = 0; i <= p; ++i) sums[k] += rule[k][i] * first[i * stride];
      }
      for (int k = 0; k <= p; ++k) first[k * stride] = sums[k];
    }
    stride *= p + 1;
  }
}

void add_operator(const spline::Basis& basis, int level, const spline::Index& element,
                  Space::Basis kind, Extraction& all) {
  spline::LocalBasis local =
      local_basis(basis, {level, spline::IndexBox::at(element)}, kind_of(kind));
  to_bernstein(basis.mesh(), level, element, local.coefficients);
  all.columns = local.coefficients.size() / local.dofs.size();
  all.dofs.insert(all.dofs.end(), local.dofs.begin(), local.dofs.end());
  all.matrix.insert(all.matrix.end(), local.coefficients.begin(), local.coefficients.end());
  all.starts.push_back(all.dofs.size());
}

std::vector<double> bernstein_coefficients(const spline::Function& function) {
  const spline::Mesh& mesh = function.basis.mesh();
  const std::size_t each = function.channels * mesh.functions_on(spline::IndexBox{}).count();
  std::vector<double> all, local;
  all.reserve(mesh.element_count() * each);
  spline::SlotFinder finder(function.basis);
  for (int level = 0; level < mesh.levels(); ++level) {
    for_each(mesh.active_elements(level), [&](const spline::Index& element) {
      for (std::size_t c = 0; c < function.channels; ++c) {
        finder.gather({level, spline::IndexBox::at(element)}, function.channel(c), local);
        all.insert(all.end(), local.begin(), local.end());
      }
      to_bernstein(mesh, level, element, std::span(all).last(each));
    });
  }
  return all;
}

}  // namespace

Extraction Space::extraction(Basis basis) const {
  const StandardArithmetic arithmetic;
  Extraction all;
  for (int level = 0; level < levels(); ++level) {
    for_each(impl_->basis.mesh().active_elements(level), [&](const spline::Index& element) {
      add_operator(impl_->basis, level, element, basis, all);
    });
  }
  return all;
}

Extraction Space::extraction(const ElementBox& box, Basis basis) const {
  const StandardArithmetic arithmetic;
  const spline::IndexBox elements = box_in_mesh(box, impl_->basis.mesh());
  require_active({box.level, elements}, impl_->basis.mesh());
  Extraction all;
  for_each(elements, [&](const spline::Index& element) {
    add_operator(impl_->basis, box.level, element, basis, all);
  });
  return all;
}

std::vector<double> bezier_patches(const Spline& spline) {
  const StandardArithmetic arithmetic;
  const spline::Function& function = spline.impl().fitted().function;
  return function.basis.mesh().clipped() ? bernstein_coefficients(bisected(function))
                                         : bernstein_coefficients(function);
}

}  // namespace thb
