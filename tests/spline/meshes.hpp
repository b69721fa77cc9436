// Meshes and measurements that the spline and method tests share.
#pragma once

#include "support/counted.hpp"
#include "support/kernels.hpp"

#include <thb/thb.hpp>

#include <random>

#include "project/projector.hpp"
#include "spline/function.hpp"

namespace thb::test {

/// A mesh on the unit box, with 3 levels or fewer, and uniform or random breakpoints.
spline::Mesh random_mesh(std::mt19937& random, int dimensions, int max_degree, bool graded);

std::vector<double> random_numbers(std::mt19937& random, std::size_t count, double lo = 0,
                                   double hi = 1);

/// The Bézier projection of `f` on p-boxes.
spline::Function project_on_pboxes(const Function& f, const spline::Mesh& mesh, bool split,
                                   int gauss_points = 0);

/// The L2 norm of f - s.
double l2_error(const Function& f, const spline::Function& s, int gauss_points);

/// Runs body(threads) with 1, 2 and 7 threads, however many cores there are.
void for_each_thread_count(const std::function<void(int)>& body);

}  // namespace thb::test
