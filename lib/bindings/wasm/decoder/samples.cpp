#include "bindings/wasm/decoder/samples.hpp"

#include <thb/grid.hpp>
#include <thb/samples.hpp>

#include <utility>

#include "io/axes/known_coordinates.hpp"
#include "io/restore.hpp"
#include "io/table/rounding.hpp"

namespace thb::wasm {
namespace {

constexpr std::size_t kCacheBytes = std::size_t{384} << 20;

using Index = std::vector<std::size_t>;

/// x runs fastest. The box is not empty.
template <class Visitor>
void for_each_index(std::span<const Range> box, const Visitor& visit) {
  Index at;
  for (const Range range : box) at.push_back(range.begin);
  for (std::size_t d = 0; d < box.size();) {
    visit(std::as_const(at));
    for (d = 0; d < box.size() && ++at[d] == box[d].end; ++d) at[d] = box[d].begin;
  }
}

/// Any sides would do. These are those of the format's usual blocks, or of four of them, so that
/// few blocks are decoded twice.
Index chunk_for(const Index& extent) {
  const std::size_t dimensions = std::min<std::size_t>(extent.size(), 3);
  Index sides(extent.size(), 1);
  int bits = dimensions == 3 ? 20 : 18;
  for (std::size_t turn = 0; bits > 0 && turn < 20 * dimensions; ++turn) {
    const std::size_t d = turn % dimensions;
    if (sides[d] >= extent[d]) continue;
    sides[d] *= 2;
    --bits;
  }
  for (std::size_t d = 0; d < dimensions; ++d) {
    const std::size_t even = ceil_div(extent[d], ceil_div(extent[d], sides[d]));
    sides[d] = std::min(extent[d], ceil_div(even, 8) * 8 * (dimensions == 2 ? 2 : 1));
  }
  return sides;
}

/// Gathers the samples of each cell of a window, a row at a time.
class Summariser {
 public:
  Summariser(const Window& window, Summary summary) : sheet_{window}, summary_(summary) {
    std::size_t size = length(window.channels);
    for (const Range cells : window.cells()) {
      strides_.push_back(size);
      size *= length(cells);
    }
    sheet_.values.assign(summary == Summary::extremes ? 2 * size : size, NAN);
    counts_.resize(size);
  }

  /// `row` starts at `at`. It is NaN where a sample is missing.
  void add(const Index& at, std::span<const double> row) {
    const Window& window = sheet_.window;
    const std::size_t channels = length(window.channels);
    std::size_t cell = 0;
    for (std::size_t d = 0; d < at.size(); ++d)
      cell += (at[d] - window.box[d].begin) / window.steps[d] * strides_[d];
    std::size_t left = window.steps[0] - (at[0] - window.box[0].begin) % window.steps[0];
    for (; !row.empty(); cell += channels, left = window.steps[0]) {
      const std::size_t size = std::min(left * channels, row.size());
      for (std::size_t c = 0; c < channels; ++c) add_run(cell + c, row.first(size), c, channels);
      row = row.subspan(size);
    }
  }

  Sheet finish() {
    for (std::size_t i = 0; i < counts_.size() && summary_ == Summary::mean; ++i)
      sheet_.values[i] /= counts_[i];
    return std::move(sheet_);
  }

 private:
  void add_run(std::size_t cell, std::span<const double> run, std::size_t first, std::size_t step) {
    double sum = 0, lo = HUGE_VAL, hi = -HUGE_VAL, count = 0;
    for (std::size_t i = first; i < run.size(); i += step) {
      const double value = run[i];
      if (std::isnan(value)) continue;
      if (count++ == 0 || summary_ == Summary::mean) sum += value;
      lo = std::min(lo, value);
      hi = std::max(hi, value);
    }
    if (count == 0) return;
    const bool fresh = counts_[cell] == 0;
    counts_[cell] += count;
    sheet_.range = {std::min(sheet_.range.lo, lo), std::max(sheet_.range.hi, hi)};
    std::vector<double>& values = sheet_.values;
    if (summary_ == Summary::extremes) {
      values[2 * cell] = std::min(lo, fresh ? lo : values[2 * cell]);
      values[2 * cell + 1] = std::max(hi, fresh ? hi : values[2 * cell + 1]);
    } else if (fresh) {
      values[cell] = sum;
    } else if (summary_ == Summary::mean) {
      values[cell] += sum;
    }
  }

  Sheet sheet_;
  Summary summary_;
  Index strides_;
  std::vector<double> counts_;
};

}  // namespace

bool Window::operator==(const Window& other) const {
  const auto same = [](Range a, Range b) { return a.begin == b.begin && a.end == b.end; };
  return std::ranges::equal(box, other.box, same) && same(channels, other.channels) &&
         steps == other.steps;
}

std::vector<Range> Window::cells() const {
  std::vector<Range> all(box.size());
  for (std::size_t d = 0; d < box.size(); ++d) all[d].end = ceil_div(length(box[d]), steps[d]);
  return all;
}

Samples::Samples(ByteSpan file, Reader reader, const Info& info, io::Metadata metadata)
    : file_(file),
      reader_(std::move(reader)),
      held_{.metadata = std::move(metadata), .nodata = info.nodata},
      coordinates_(io::known_coordinates(held_.metadata, info.shape, info.channels, kMaxBytes)) {
  // The valid range is in physical units, and so of no use for samples that are scaled.
  if (const Interval valid = coordinates_.valid;
      coordinates_.scale == 1 && coordinates_.offset == 0) {
    if (std::isfinite(valid.lo)) marks_.push_back({-HUGE_VAL, std::nextafter(valid.lo, -HUGE_VAL)});
    if (std::isfinite(valid.hi)) marks_.push_back({std::nextafter(valid.hi, HUGE_VAL), HUGE_VAL});
  }
  if (info.nodata) marks_.push_back(NoData::of(info.nodata, info.dtype));
  for (const double fill : info.fills) marks_.push_back({fill, fill});
  for (std::size_t axis = info.shape.size() - (info.channels ? 1 : 0); axis-- > 0;) {
    if (info.shape[axis] < 2) continue;
    axes_.push_back(axis);
    extent_.push_back(info.shape[axis]);
  }
  channel_count_ = info.channels ? info.shape.back() : 1;
  chunk_ = chunk_for(extent_);
}

std::vector<Range> Samples::region_of(const Window& window) const {
  std::vector<Range> region(reader_.header().shape.size(), {0, 1});
  for (std::size_t d = 0; d < axes_.size(); ++d) region[axes_[d]] = window.box[d];
  if (reader_.header().channels) region.back() = window.channels;
  return region;
}

Array Samples::restored(Array samples, std::span<const Range> region) {
  held_.array = std::move(samples);
  io::apply_rounding(held_, region.size() == 2 ? region[1].begin : 0);
  io::clamp_to_depth(held_);
  return std::move(held_.array);
}

const Array& Samples::decoded(const Window& window) {
  if (const auto found = std::ranges::find(chunks_, window, &Chunk::window);
      found != chunks_.end()) {
    chunks_.splice(chunks_.begin(), chunks_, found);
    return found->samples;
  }
  for (; chunk_bytes_ > kCacheBytes; chunks_.pop_back())
    chunk_bytes_ -= chunks_.back().samples.data.size();
  const std::vector<Range> region = region_of(window);
  chunks_.push_front({window, restored(reader_.read(viewing(region)), region)});
  chunk_bytes_ += chunks_.front().samples.data.size();
  return chunks_.front().samples;
}

Sheet Samples::summarise(const Window& window, Summary summary) {
  const std::size_t n = extent_.size();
  const std::size_t channels = length(window.channels);
  std::vector<Range> met(n);
  for (std::size_t d = 0; d < n; ++d)
    met[d] = {window.box[d].begin / chunk_[d], ceil_div(window.box[d].end, chunk_[d])};

  Summariser summariser(window, summary);
  std::vector<double> row;
  for_each_index(met, [&](const Index& number) {
    Window own{std::vector<Range>(n), window.channels};
    std::vector<Range> starts(n);
    for (std::size_t d = 0; d < n; ++d) {
      own.box[d] = {number[d] * chunk_[d], std::min((number[d] + 1) * chunk_[d], extent_[d])};
      starts[d] = intersect(own.box[d], window.box[d]);
    }
    const Array& samples = decoded(own);
    row.resize(length(starts[0]) * channels);
    starts[0].end = starts[0].begin + 1;
    for_each_index(starts, [&](const Index& at) {
      std::size_t place = 0;
      for (std::size_t d = n; d-- > 0;)
        place = place * length(own.box[d]) + at[d] - own.box[d].begin;
      load_doubles(samples, place * channels, std::span(row));
      for (double& value : row) value = std::isfinite(value) ? value : NAN;
      for (const NoData mark : marks_) {
        for (double& value : row) value = mark.marks(value) ? NAN : value;
      }
      summariser.add(at, row);
    });
  });
  return summariser.finish();
}

std::vector<Sheet> Samples::preview(const Window& window) const {
  std::size_t spacing = SIZE_MAX;
  for (std::size_t d = 0; d < axes_.size(); ++d) {
    if (length(window.box[d]) > 1) spacing = std::min(spacing, window.steps[d]);
  }
  const std::size_t channels = length(window.channels);
  std::vector<Sheet> sheets;
  for (const CoarseSpline& coarse :
       coarse_splines(file_, static_cast<double>(spacing), viewing(region_of(window)))) {
    // A slab may hold only some of the channels.
    if (coarse.spline.channels() != channel_count_) continue;
    Sheet& sheet = sheets.emplace_back(Sheet{window});
    std::vector<Range>& box = sheet.window.box;
    for (std::size_t d = 0; d < axes_.size(); ++d) box[d] = coarse.region[axes_[d]];
    Lattice lattice;
    for (const std::size_t axis : coarse.axes) {
      const std::size_t d = std::ranges::find(axes_, axis) - axes_.begin();
      const auto step = static_cast<double>(window.steps[d]);
      std::vector<double>& places = lattice.emplace_back(length(sheet.window.cells()[d]));
      for (std::size_t i = 0; i < places.size(); ++i)
        places[i] = std::min(i * step + (step - 1) / 2, length(box[d]) - 1.0);
    }
    sheet.values = values_on(lattice, coarse.spline, window.channels);
    for (std::size_t c = 0; c < channels; ++c) {
      const Interval range = coarse.ranges[window.channels.begin + c];
      sheet.range = {std::min(sheet.range.lo, range.lo), std::max(sheet.range.hi, range.hi)};
      for (std::size_t i = c; i < sheet.values.size(); i += channels)
        sheet.values[i] = std::clamp(sheet.values[i], range.lo, range.hi);
    }
  }
  return sheets;
}

const Piece& Samples::piece(const Window& window, const std::vector<int>& degrees) {
  if (piece_ && window == piece_->samples.window) return *piece_;
  Sheet sheet = summarise(window, Summary::first);
  View view{sheet.values.data(), Dtype::f64, {length(window.channels)}, {}, true};
  FitOptions options;
  for (std::size_t d = 0; d < window.box.size(); ++d) {
    if (length(window.box[d]) == 1) continue;
    view.shape.insert(view.shape.begin(), length(window.box[d]));
    options.degree.push_back(degrees.at(d));
  }
  const Spline spline = interpolate(view, options);
  return piece_.emplace(Piece{std::move(sheet), spline});
}

std::vector<double> Piece::on(const Lattice& lattice) const {
  const std::size_t channels = spline.channels();
  std::vector<double> values = values_on(lattice, spline, {0, channels});
  std::vector<Range> points;
  Index strides = {channels};
  for (const Interval side : spline.domain()) {
    points.push_back({0, lattice[points.size()].size()});
    strides.push_back(strides.back() * (static_cast<std::size_t>(side.hi) + 1));
  }
  double* value = values.data();
  for_each_index(points, [&](const Index& point) {
    std::size_t nearest = 0;
    for (std::size_t a = 0; a < point.size(); ++a)
      nearest += strides[a] * std::lround(lattice[a][point[a]]);
    for (std::size_t c = 0; c < channels; ++c, ++value) {
      if (std::isnan(samples.values[nearest + c])) *value = NAN;
    }
  });
  return values;
}

}  // namespace thb::wasm
