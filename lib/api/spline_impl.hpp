// What is behind a thb::Spline.
#pragma once

#include <mutex>

#include "fit/fitted.hpp"

namespace thb {

struct Spline::Impl {
  explicit Impl(fitting::Fitted result) : fitted(std::move(result)) {}

  /// Built on first use, since a spline that is only saved needs none.
  const spline::Evaluator& evaluator() const;

  const fitting::Fitted fitted;

 private:
  mutable std::mutex mutex_;
  mutable std::optional<spline::Evaluator> evaluator_;
};

Spline make_spline(fitting::Fitted fitted);

/// Throws Status::invalid_argument, naming `index`, unless the point lies in the mesh's domain.
void require_inside(const spline::Mesh& mesh, std::span<const double> point, std::size_t index);

}  // namespace thb
