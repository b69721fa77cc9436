// Quick looks at a field, from short runs of samples all over it.
#pragma once

#include "encode/task.hpp"

namespace thb::codec {

struct Noise {
  /// The share of the samples that differ from the polynomial through their eight neighbours along
  /// x by more than about half a step. No spline follows such noise cheaply.
  double share = 0;
  double bits = 0;  ///< A rough guess at the bits a sample that prediction takes.
  double fall = 1;  ///< How many times more a cubic misses by. Noise and edges give about 1.

  /// Noise that falls this much with the degree is not noise, however tight the bound.
  bool steep() const { return fall > 8 && bits >= 0.015; }
  bool smooth() const { return share < 0.02 || steep(); }

  /// The one to try first.
  int degree(const Task& task) const {
    return task.field.lattice.wide() || steep() ? 5 : share < 0.005 ? 3 : 2;
  }
};

Noise probe_noise(const Task& task);

/// A part of a field on which the encoder tries its choices.
struct Excerpt {
  Box box;
  double weight = 1;  ///< How many times its own samples it stands for.
};

/// Parts that hold about `share` of the samples, more often from where the bits go. A small field
/// is its own excerpt.
std::vector<Excerpt> choose_excerpts(const Task& task, double share, std::size_t least_parts);

/// An orthonormal mixing that decorrelates the channels' changes, or none if that gains little.
std::vector<std::int8_t> choose_mixing(const Task& task);

}  // namespace thb::codec
