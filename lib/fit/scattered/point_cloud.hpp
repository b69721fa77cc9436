// Scattered points, checked and sorted into the elements of a mesh.
#pragma once

#include <thb/thb.hpp>

#include "spline/mesh.hpp"

namespace thb::fitting {

struct Site {
  std::array<double, 3> x = {};
  std::size_t index = 0;  ///< In the caller's arrays.
};

/// Two values of one channel at the same place.
struct Contradiction {
  Site site = {};
  Interval values = {0, 0};

  /// No function comes nearer than this to both.
  double least_error() const { return values.hi / 2 - values.lo / 2; }
};

class PointCloud {
 public:
  /// The arguments are those of fit_scattered, and the last two must outlive this. Throws
  /// Status::invalid_argument for wrong sizes, and Status::bad_data for numbers it cannot use.
  PointCloud(std::span<const double> points, int dimensions, std::span<const double> values,
             std::span<const double> weights);
  PointCloud(const PointCloud&) = delete;
  PointCloud& operator=(const PointCloud&) = delete;

  std::size_t size() const { return sites_.size(); }
  std::size_t channels() const { return channels_; }
  /// The points' bounding box. An axis on which they all agree is given a width.
  const std::vector<Interval>& domain() const { return domain_; }

  /// These two are [points][channels], with NaN where a value is missing. A target is the middle
  /// of the range of the values at its place.
  std::span<const double> values() const { return values_; }
  std::span<const double> targets() const { return targets_; }
  bool complete() const { return complete_; }  ///< Whether no value is missing.
  /// 1 / sigma, as a share of the largest.
  double weight(std::size_t point) const;
  /// Of a channel's values.
  double middle(std::size_t channel) const { return middles_[channel]; }
  /// The channels, grouped by the points at which they are missing.
  std::vector<std::vector<std::size_t>> channel_groups() const;
  const Contradiction& worst_contradiction() const { return worst_; }

  /// `mesh` is on domain(), and must outlive the calls of in_element that follow.
  void sort_into(const spline::Mesh& mesh);
  /// The points in an active element.
  std::span<const Site> in_element(int level, const spline::Index& element) const;

 private:
  void drop_weightless();
  void find_domain(int dimensions);
  void find_targets();
  void place(const spline::Cell& cell, std::span<Site> sites);

  std::vector<Site> sites_;
  std::span<const double> values_;
  std::span<const double> weights_;
  double largest_weight_ = 0;
  std::vector<double> kept_values_;  // What values_ points to, if some weights are 0.
  std::size_t channels_ = 0;
  bool complete_ = true;
  std::vector<Interval> domain_;
  std::vector<double> targets_;
  std::vector<double> middles_;
  Contradiction worst_;
  const spline::Mesh* mesh_ = nullptr;
  std::vector<std::vector<std::span<const Site>>> buckets_;  // [level][rank of the element]
};

}  // namespace thb::fitting
