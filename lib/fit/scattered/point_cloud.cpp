#include "fit/scattered/point_cloud.hpp"

#include <cmath>
#include <numeric>

#include "base/text.hpp"

namespace thb::fitting {
namespace {

constexpr Interval kEmpty = {HUGE_VAL, -HUGE_VAL};
constexpr double kLeastWeight = 1e-50;  // Keeps squares, and quotients of them, within range.

// NaN leaves the interval as it is.
void include(Interval& interval, double value) {
  interval = {std::min(interval.lo, value), std::max(interval.hi, value)};
}

}  // namespace

PointCloud::PointCloud(std::span<const double> points, int dimensions,
                       std::span<const double> values, std::span<const double> weights)
    : values_(values), weights_(weights) {
  if (dimensions < 1 || dimensions > 3) {
    throw Error(Status::invalid_argument,
                "points have 1 to 3 dimensions, not " + std::to_string(dimensions));
  }
  if (points.size() % dimensions != 0) {
    throw Error(Status::invalid_argument,
                "each point needs " + std::to_string(dimensions) + " coordinates");
  }
  sites_.resize(points.size() / dimensions);
  if (sites_.empty()) throw Error(Status::invalid_argument, "there are no points");
  if (values.empty() || values.size() % size() != 0) {
    throw Error(Status::invalid_argument, "each channel needs " + std::to_string(size()) +
                                              " values, but there are " +
                                              std::to_string(values.size()));
  }
  channels_ = values.size() / size();
  for (std::size_t i = 0; i < size(); ++i) {
    std::copy_n(&points[i * dimensions], dimensions, sites_[i].x.begin());
    sites_[i].index = i;
  }
  if (!weights.empty()) drop_weightless();
  find_domain(dimensions);
  find_targets();
}

void PointCloud::drop_weightless() {
  if (weights_.size() != size()) {
    throw Error(Status::invalid_argument, "there are " + std::to_string(weights_.size()) +
                                              " weights for " + std::to_string(size()) + " points");
  }
  for (std::size_t i = 0; i < size(); ++i) {
    const std::span<const double> own = values_.subspan(i * channels_, channels_);
    if (std::ranges::all_of(own, [](double value) { return std::isnan(value); })) continue;
    if (!(weights_[i] >= 0) || std::isinf(weights_[i])) {
      throw Error(Status::bad_data, "point " + std::to_string(i) + " has the weight " +
                                        to_text(weights_[i]) +
                                        ", but a weight is finite and not negative");
    }
    largest_weight_ = std::max(largest_weight_, weights_[i]);
    if (weights_[i] > 0) continue;
    if (kept_values_.empty()) kept_values_.assign(values_.begin(), values_.end());
    std::fill_n(&kept_values_[i * channels_], channels_, NAN);
  }
  if (kept_values_.empty()) return;
  if (largest_weight_ == 0) throw Error(Status::bad_data, "every weight is 0");
  values_ = kept_values_;
}

double PointCloud::weight(std::size_t point) const {
  return weights_.empty() ? 1 : std::max(weights_[point] / largest_weight_, kLeastWeight);
}

void PointCloud::find_domain(int dimensions) {
  domain_.assign(dimensions, kEmpty);
  for (int a = 0; a < dimensions; ++a) {
    Interval& axis = domain_[a];
    for (const Site& site : sites_) {
      if (!std::isfinite(site.x[a])) {
        throw Error(Status::bad_data, "point " + std::to_string(site.index) + " has no finite " +
                                          "xyz"[a] + " coordinate");
      }
      include(axis, site.x[a]);
    }
    if (axis.lo < axis.hi) continue;
    const double margin = std::max(0.5, std::abs(axis.lo) * 0x1p-30);
    axis = {axis.lo - margin, axis.hi + margin};
  }
}

void PointCloud::find_targets() {
  std::ranges::sort(sites_, [](const Site& a, const Site& b) {
    return a.x != b.x ? a.x < b.x : a.index < b.index;
  });
  targets_.assign(values_.begin(), values_.end());
  for (std::size_t c = 0; c < channels_; ++c) {
    Interval all = kEmpty;
    for (std::size_t i = 0; i < size(); ++i) {
      const double value = values_[i * channels_ + c];
      if (std::isinf(value)) {
        throw Error(Status::bad_data, "point " + std::to_string(i) + " has an infinite value");
      }
      include(all, value);
      complete_ = complete_ && !std::isnan(value);
    }
    if (all.lo > all.hi) {
      throw Error(Status::bad_data, "every value of channel " + std::to_string(c) + " is missing");
    }
    middles_.push_back(std::midpoint(all.lo, all.hi));

    for (std::size_t first = 0, end = 1; first < size(); first = end++) {
      while (end < size() && sites_[end].x == sites_[first].x) ++end;
      if (end == first + 1) continue;
      Contradiction here{sites_[first], kEmpty};
      for (std::size_t i = first; i < end; ++i) {
        include(here.values, values_[sites_[i].index * channels_ + c]);
      }
      if (here.least_error() > worst_.least_error()) worst_ = here;
      for (std::size_t i = first; i < end; ++i) {
        double& target = targets_[sites_[i].index * channels_ + c];
        if (!std::isnan(target)) target = std::midpoint(here.values.lo, here.values.hi);
      }
    }
  }
}

std::vector<std::vector<std::size_t>> PointCloud::channel_groups() const {
  std::vector<std::vector<std::size_t>> groups;
  for (std::size_t c = 0; c < channels_; ++c) {
    const auto same = std::ranges::find_if(groups, [&](const std::vector<std::size_t>& group) {
      for (std::size_t at = 0; at < values_.size(); at += channels_) {
        if (std::isnan(values_[at + c]) != std::isnan(values_[at + group[0]])) return false;
      }
      return true;
    });
    (same != groups.end() ? *same : groups.emplace_back()).push_back(c);
  }
  return groups;
}

void PointCloud::sort_into(const spline::Mesh& mesh) {
  mesh_ = &mesh;
  buckets_.resize(mesh.levels());
  for (int level = 0; level < mesh.levels(); ++level) {
    buckets_[level].assign(mesh.active_elements(level).size(), {});
  }
  place({0, mesh.extent(0)}, sites_);
}

// Halves the cell until it is one active element.
void PointCloud::place(const spline::Cell& cell, std::span<Site> sites) {
  if (sites.empty()) return;
  for (int a = mesh_->dimensions() - 1; a >= 0; --a) {
    if (cell.box.size(a) == 1) continue;
    spline::Cell lower = cell;
    spline::Cell upper = cell;
    lower.box.hi[a] = upper.box.lo[a] = cell.box.lo[a] + cell.box.size(a) / 2;
    const spline::Axis& axis = mesh_->axis(a);
    const auto middle = std::partition(sites.begin(), sites.end(), [&](const Site& site) {
      return axis.locate(site.x[a], cell.level).element < upper.box.lo[a];
    });
    place(lower, {sites.begin(), middle});
    place(upper, {middle, sites.end()});
    return;
  }
  const std::size_t rank = mesh_->active_elements(cell.level).rank(cell.box.lo);
  if (rank != spline::IndexSet::kAbsent) {
    buckets_[cell.level][rank] = sites;
  } else {
    place({cell.level + 1, mesh_->children(cell.level, cell.box)}, sites);
  }
}

std::span<const Site> PointCloud::in_element(int level, const spline::Index& element) const {
  return buckets_[level][mesh_->active_elements(level).rank(element)];
}

}  // namespace thb::fitting
