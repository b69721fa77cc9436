// An array seen as 1 to 3 dimensions and channels, and its missing samples.
#pragma once

#include <thb/half.hpp>
#include <thb/thb.hpp>

#include <cmath>
#include <limits>

#include "base/sample_view.hpp"
#include "spline/index_set.hpp"

namespace thb::spline {

inline Box box_of(const IndexBox& box) {
  Box result;
  for (int a = 0; a < 3; ++a)
    result[a] = {static_cast<std::size_t>(box.lo[a]), static_cast<std::size_t>(box.hi[a])};
  return result;
}

inline IndexBox index_box(const Box& box) {
  IndexBox result;
  for (int a = 0; a < 3; ++a) {
    result.lo[a] = static_cast<std::int64_t>(box[a].begin);
    result.hi[a] = static_cast<std::int64_t>(box[a].end);
  }
  return result;
}

/// Runs of equal missing samples, in order. Samples are numbered by channel, then z, y and x.
struct Mask {
  std::vector<std::uint64_t> begins;
  std::vector<std::uint64_t> ends;
  std::vector<std::uint64_t> bits;  ///< The sample's bytes, lowest first.

  /// The first run that ends after `sample`.
  std::size_t run_from(std::uint64_t sample) const;
  bool contains(std::uint64_t sample) const;
  /// Adds a sample after all others.
  void add(std::uint64_t sample, std::uint64_t value);
};

/// The array that a spline was made from, without its values.
struct GridLayout {
  Dtype dtype = Dtype::f64;
  std::vector<std::size_t> shape = {};
  bool channels = false;
  std::optional<double> nodata = {};
  Mask missing = {};

  /// The axes of `shape` that count as dimensions, x first. There are none for a single sample.
  std::vector<std::size_t> axes() const;
  int dimensions() const;
  /// The samples along x, y and z.
  Index size() const;
  std::size_t channel_count() const { return channels ? shape.back() : 1; }
};

/// Throws Status::invalid_argument for an array that no spline can stand for: an empty one, or a
/// stack of volumes.
void require_single_volume(const GridLayout& layout);

/// What marks samples as missing, beside NaN and infinities.
struct Markers {
  std::optional<double> nodata = {};
  std::vector<double> fills = {};

  /// With the fills that `view` has.
  static Markers found_in(const View& view, std::optional<double> nodata, int threads);
};

/// Checks as require_single_volume does, and finds the missing samples.
GridLayout layout_of(const View& view, const Markers& markers);

/// An array with its missing samples listed and filled. The array must outlive it.
class GridSamples {
 public:
  /// Checks the view and finds its missing samples.
  GridSamples(const View& view, const Markers& markers, int threads);
  GridSamples(const GridSamples&) = delete;
  GridSamples& operator=(const GridSamples&) = delete;

  const GridLayout& layout() const { return layout_; }
  /// That of the layout, except that a single sample appears twice, to give it an extent.
  const Index& size() const { return size_; }
  Extent extent() const;  ///< The same.
  const NoData& nodata() const { return original_.nodata; }

  /// Writes `box` less `offset` to rows `stride` apart, with a smooth fill for missing samples.
  void read_filled(const IndexBox& box, std::size_t channel, double offset, double* out,
                   std::size_t stride) const;
  /// The same into a grid of the box's extent, with no offset.
  void read_filled(const Box& box, std::size_t channel, const Grid<double>& out) const;
  Buffer<double> filled(std::size_t channel) const;  ///< The same for all samples.
  /// The same with NaN for missing samples.
  void read_observed(const IndexBox& box, std::size_t channel, double* out,
                     std::size_t stride) const;

  /// Of the samples that are not missing. It is empty, with lo > hi, if all are.
  Interval range() const;

  /// Throws Status::invalid_argument for integers on which a function, in doubles, can keep no
  /// bound.
  void require_exact_doubles() const;

 private:
  void fill(int threads);

  GridLayout layout_;
  Index size_ = {};
  SampleView original_;
  SampleView filled_;
  std::vector<double> copy_;  // What filled_ points to, if anything is missing.
};

}  // namespace thb::spline
