// The functions that decoder.js calls. An instance holds one file. Each call takes its arguments as
// doubles from the memory that `reserve` gave, gives its results, and returns a thb_status.
#include <thb/thb.h>
#include <thb/samples.hpp>
#include <thb/space.hpp>

#include <cstring>

#include "bindings/wasm/decoder/meaning.hpp"
#include "bindings/wasm/decoder/reply.hpp"
#include "bindings/wasm/decoder/samples.hpp"
#include "io/units.hpp"

namespace thb::wasm {
namespace {

constexpr std::uint64_t kMaxMetadataBytes = std::uint64_t{1} << 28;

struct OpenFile {
  Bytes bytes;
  Reader reader{bytes};
  Info info = reader.outline(viewing());
  std::optional<Spline> loaded = {};
  std::optional<Samples> shown = {};
  std::vector<Axis> axes = {};

  const Spline& spline() { return loaded ? *loaded : loaded.emplace(reader.spline(viewing())); }

  /// Those that `thb eval` gives the function through the samples.
  std::vector<int> degrees() const {
    const auto even = [](const Axis& axis) { return axis.uneven.empty() && axis.period == 0; };
    const bool stored = axes.size() <= 3 && std::ranges::all_of(axes, even);
    std::vector<int> all(axes.size());
    for (std::size_t d = 0; d < all.size(); ++d)
      all[d] = stored ? std::max(info.degree.at(d), 1) : axes[d].degree;
    return all;
  }

  Samples& samples() {
    if (shown) return *shown;
    return shown.emplace(bytes, reader, info,
                         io::unpack_metadata(reader.metadata(), kMaxMetadataBytes));
  }
};

Bytes input;
std::unique_ptr<OpenFile> file;

class Arguments {
 public:
  std::size_t index() {
    const double number = take(1)[0];
    if (!(number >= 0 && number <= 0x1p31 && number == std::floor(number)))
      throw Error(Status::invalid_argument, "an index or a count is not a whole number in range");
    return static_cast<std::size_t>(number);
  }

  Range range() { return {index(), index()}; }

  /// The channels, and then a range and a step for each dimension.
  Window window() {
    Window window{.channels = range()};
    while (window.box.size() < file->samples().extent().size()) {
      window.box.push_back(range());
      window.steps.push_back(index());
    }
    return window;
  }

  std::span<const double> rest() const { return rest_; }

  std::span<const double> take(std::size_t count) {
    if (count > rest_.size()) throw Error(Status::invalid_argument, "an argument is missing");
    return std::exchange(rest_, rest_.subspan(count)).first(count);
  }

 private:
  std::span<const double> rest_{reinterpret_cast<const double*>(input.data()),
                                input.size() / sizeof(double)};
};

int guarded(void (*work)(Arguments)) {
  try {
    work({});
    return THB_OK;
  } catch (const Error& error) {
    give_text("error", error.what());
    return static_cast<int>(error.status());
  } catch (const std::bad_alloc&) {
    return THB_OUT_OF_MEMORY;
  } catch (const std::length_error&) {
    return THB_OUT_OF_MEMORY;
  } catch (const std::exception& error) {
    give_text("error", error.what());
    return THB_INTERNAL_ERROR;
  }
}

void give_info(const Info& info) {
  give("header", info.format_version, info.fitted, info.channels, static_cast<int>(info.target),
       info.target_value, info.max_error, info.reached_error, info.rewritable, info.unfinished);
  give_text("dtype", name_of(info.dtype));
  give_numbers("shape", info.shape);
  give_numbers("degree", info.degree);
  give_raw("channelErrors", info.channel_errors);
  give_raw("fills", info.fills);
  if (info.nodata) give("nodata", *info.nodata);
  give("bytes", info.mesh_bytes, info.spline_bytes, info.correction_bytes, info.mask_bytes);
  give_raw("metadata", info.metadata);
}

void give_values(const Spline& spline, std::span<const double> points) {
  const std::uint64_t terms = std::uint64_t{points.size()} * spline.channels();
  if (terms * sizeof(double) > kMaxBytes) throw std::bad_alloc();
  std::vector<double> values(terms / spline.dimensions());
  std::vector<double> gradients(terms);
  spline.evaluate(points, values, gradients);
  give_raw("values", values);
  give_raw("gradients", gradients);
}

void give_sheet(const Sheet& sheet) {
  std::vector<std::size_t> box;
  for (const Range range : sheet.window.box) box.insert(box.end(), {range.begin, range.end});
  give_numbers("box", box);
  give_raw("values", sheet.values);
  give("range", sheet.range.lo, sheet.range.hi);
}

void open_file(Arguments /*in*/) {
  file.reset(new OpenFile{std::move(input)});
  give_info(file->info);
}

void levels(Arguments /*in*/) {
  for (const Info::Level& level : file->reader.info(viewing()).levels)
    give("level", level.dofs, level.elements, level.rms_error.value_or(NAN));
}

void read_region(Arguments in) {
  DecompressOptions options = viewing();
  options.partial = in.index() != 0;
  options.smooth = in.index() != 0;
  options.levels = static_cast<int>(in.index());
  while (!in.rest().empty()) options.region.push_back(in.range());
  const Array array = file->reader.read(options);
  give_numbers("shape", array.shape);
  give_raw("data", array.data);
}

/// What `thb decompress` would put in a .npy file, slab by slab.
void restore(Arguments /*in*/) {
  Samples& samples = file->samples();
  file->reader.read_slabs({.partial = true}, [&](std::span<const Range> region, const View& slab) {
    Array copy = make_array(slab.dtype, slab.shape, slab.channels);
    copy_samples(slab, copy.mutable_view());
    io::Dataset part{samples.restored(std::move(copy), region),
                     {.scaling = samples.metadata().scaling},
                     file->info.nodata};
    io::apply_scaling(part);
    give_text("dtype", name_of(part.array.dtype));
    give_raw("data", part.array.data);
  });
}

void domain(Arguments /*in*/) {
  for (const Interval side : file->spline().domain()) give("side", side.lo, side.hi);
  give("channels", file->spline().channels());
}

void evaluate(Arguments in) {
  give_values(file->spline(), in.rest());
}

/// Each patch is its level, and then both ends and the elements along x, y and z.
void give_patches(const std::vector<Patch>& found) {
  std::vector<double> numbers;
  numbers.reserve(10 * found.size());
  for (const Patch& patch : found) {
    numbers.push_back(patch.level);
    for (int a = 0; a < 3; ++a)
      numbers.insert(numbers.end(), {patch.lo[a], patch.hi[a], 1.0 * patch.elements[a]});
  }
  give_raw("patches", numbers);
}

/// The mesh, and then the places where samples are predicted.
void mesh(Arguments /*in*/) {
  const bool fitted = file->info.fitted;
  give_patches(fitted ? patches(file->spline()) : file->reader.patches(viewing()));
  give_patches(fitted ? std::vector<Patch>() : file->reader.predicted(viewing()));
}

void meaning(Arguments /*in*/) {
  const Samples& samples = file->samples();
  const Info& info = file->info;
  file->axes = info.fitted && info.shape.empty()
                   ? usable_axes(file->spline(), samples.coordinates())
                   : usable_axes(info, samples.coordinates());
  give_axes(file->axes);
  give_channels(info, samples.metadata());
  const Coordinates& coordinates = samples.coordinates();
  give("scaling", coordinates.offset, coordinates.scale, coordinates.valid.lo,
       coordinates.valid.hi);
  give_numbers("degrees", file->degrees());
  give_numbers("chunk", samples.chunk());
}

/// From an index for each axis.
void locate(Arguments in) {
  for (std::size_t a = 0; a < in.rest().size(); ++a) {
    const Position position = position_at(file->axes.at(a), in.rest()[a]);
    give("position", position.value, position.slope);
  }
}

void summarise(Arguments in) {
  const auto summary = static_cast<Summary>(in.index());
  give_sheet(file->samples().summarise(in.window(), summary));
}

void preview(Arguments in) {
  for (const Sheet& sheet : file->samples().preview(in.window())) give_sheet(sheet);
}

/// The function of `thb eval` in a window, which must reach far enough beyond the points.
void evaluate_piece(Arguments in) {
  const Piece& piece = file->samples().piece(in.window(), file->degrees());
  give_values(piece.spline, in.rest());
}

/// The same without gradients, on a lattice: for each dimension, a count and that many places.
void sample_piece(Arguments in) {
  const Piece& piece = file->samples().piece(in.window(), file->degrees());
  Lattice lattice(piece.spline.dimensions());
  for (std::vector<double>& places : lattice) {
    const std::span<const double> given = in.take(in.index());
    places.assign(given.begin(), given.end());
  }
  give_raw("values", piece.on(lattice));
}

}  // namespace

/// Room for the file, or for the next call's arguments. It is null if there is none.
[[clang::export_name("reserve")]] void* reserve(std::size_t size) {
  try {
    input = {};
    input.reserve(std::max<std::size_t>(size, 1));
    input.resize(size);
    return input.data();
  } catch (const std::exception&) {
    return nullptr;
  }
}

#define THB_EXPORT(work)                              \
  [[clang::export_name(#work)]] int export_##work() { \
    return guarded(work);                             \
  }

THB_EXPORT(open_file)
THB_EXPORT(levels)
THB_EXPORT(read_region)
THB_EXPORT(restore)
THB_EXPORT(domain)
THB_EXPORT(evaluate)
THB_EXPORT(mesh)
THB_EXPORT(meaning)
THB_EXPORT(locate)
THB_EXPORT(summarise)
THB_EXPORT(preview)
THB_EXPORT(evaluate_piece)
THB_EXPORT(sample_piece)

}  // namespace thb::wasm
