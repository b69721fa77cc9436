// What is behind a thb::Spline.
#pragma once

#include <mutex>

#include "format/file.hpp"
#include "spline/fitted.hpp"

namespace thb {

/// The values, gradients and Hessians of Spline::evaluate. Any may be empty.
using Outputs = std::array<std::span<double>, 3>;

/// A spline in memory that is the function on `box`. Its own coordinates count from `origin`.
struct Piece {
  const spline::Fitted& fitted;
  std::vector<Interval> box;
  std::array<double, 3> origin = {};
};

struct Spline::Impl {
  virtual ~Impl() = default;

  /// The whole spline. That of a compressed file is made on first use.
  virtual const spline::Fitted& fitted() const = 0;
  virtual std::size_t dofs() const { return fitted().function.basis.dofs(); }

  /// The points are inside the domain, and the outputs have their sizes.
  virtual void evaluate(std::span<const double> points, const Outputs& outputs,
                        int threads) const = 0;

  /// Visits pieces that tile a box of the domain, on the caller's thread.
  virtual void for_each_piece(const std::vector<Interval>& box, int /*threads*/,
                              Callback<const Piece&> visit) const {
    visit({fitted(), box});
  }

  std::vector<Interval> domain;
  std::size_t channels = 1;
  double reached_error = 0;
};

Spline make_spline(spline::Fitted fitted);

/// `owner`, if given, holds the bytes of `file`.
Spline open_spline(std::shared_ptr<const Bytes> owner, codec::File file,
                   const DecompressOptions& options);

/// Throws Status::invalid_argument, naming `index`, unless the point lies in the domain.
void require_inside(std::span<const Interval> domain, std::span<const double> point,
                    std::size_t index);

std::vector<Interval> domain_of(const spline::Mesh& mesh);

}  // namespace thb
