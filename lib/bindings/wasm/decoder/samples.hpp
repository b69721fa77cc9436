// A file's samples at any scale, from chunks that are decoded as they are needed.
#pragma once

#include <thb/coordinates.hpp>
#include <thb/file.hpp>
#include <thb/nodata.hpp>

#include <list>

#include "bindings/wasm/decoder/lattice.hpp"
#include "io/dataset.hpp"

namespace thb::wasm {

/// What one call may decode. WebAssembly has 4 GiB in all.
inline constexpr std::uint64_t kMaxBytes = std::uint64_t{1} << 30;

/// Of a stream whose end is missing, the viewer shows what there is.
inline DecompressOptions viewing(std::vector<Range> region = {}) {
  return {.region = std::move(region), .max_bytes = kMaxBytes, .partial = true};
}

/// Dimensions are the axes longer than 1, x first, without that of the channels.
struct Window {
  std::vector<Range> box = {};  ///< A range for each dimension.
  Range channels = {};
  std::vector<std::size_t> steps = {};  ///< The sides of the cells that it is cut into.

  bool operator==(const Window& other) const;
  std::vector<Range> cells() const;
};

enum class Summary { mean, first, extremes };

/// Values for a window's cells, as [..][y][x][channel], or with a last axis for two extremes. They
/// are NaN where all samples are missing.
struct Sheet {
  Window window = {};
  std::vector<double> values = {};
  Interval range = {HUGE_VAL, -HUGE_VAL};  ///< Of the samples behind them.
};

/// The spline through a window's samples, along the sides that have more than one. Its coordinates
/// count from the window's corner.
struct Piece {
  Sheet samples;
  Spline spline;

  /// NaN where the nearest sample is missing, as from Spline::evaluate.
  std::vector<double> on(const Lattice& lattice) const;
};

class Samples {
 public:
  /// `info` is the outline of `file`, whose bytes must outlive this.
  Samples(ByteSpan file, Reader reader, const Info& info, io::Metadata metadata);

  const io::Metadata& metadata() const { return held_.metadata; }
  const Coordinates& coordinates() const { return coordinates_; }
  const std::vector<std::size_t>& extent() const { return extent_; }

  /// The sides of the boxes that are decoded together.
  const std::vector<std::size_t>& chunk() const { return chunk_; }

  /// Rounds and clamps decoded samples as the command does. `region` is theirs in the array.
  Array restored(Array samples, std::span<const Range> region);

  Sheet summarise(const Window& window, Summary summary);

  /// The stored spline's coarse levels, for those parts of the window that have them.
  std::vector<Sheet> preview(const Window& window) const;

  /// It lasts until one of another window is asked for.
  const Piece& piece(const Window& window, const std::vector<int>& degrees);

 private:
  struct Chunk {
    Window window;
    Array samples;
  };

  std::vector<Range> region_of(const Window& window) const;
  const Array& decoded(const Window& window);

  ByteSpan file_;
  Reader reader_;
  io::Dataset held_;
  Coordinates coordinates_;
  std::vector<NoData> marks_;
  std::vector<std::size_t> axes_;  // The array's, for each dimension.
  std::vector<std::size_t> extent_;
  std::vector<std::size_t> chunk_;
  std::size_t channel_count_ = 1;
  std::list<Chunk> chunks_;  // The last used first.
  std::size_t chunk_bytes_ = 0;
  std::optional<Piece> piece_;
};

}  // namespace thb::wasm
