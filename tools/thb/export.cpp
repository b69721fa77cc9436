// thb plot and thb export: a .thb file in another form.
#include <thb/file.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "exchange/gismo.hpp"
#include "exchange/npz.hpp"
#include "exchange/vtu.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/table/points.hpp"
#include "netcdf_commands.hpp"
#include "render/plot.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

// Writes convert(input file) to the output.
int convert_file(const Options& options, bool binary,
                 const std::function<Bytes(ByteSpan, const Reader&, bool from_gismo)>& convert) {
  const Stopwatch watch;
  const std::string& input = options.files[0];
  const std::string& output = options.files[1];
  const std::vector inputs = {input, options.original.value_or(input)};
  Destination destination = Destination::open(output, inputs, options, binary);
  Bytes source = read_input(input);
  const bool from_gismo = exchange::is_xml(source);
  const Bytes file = to_thb(std::move(source), input);
  const std::uint64_t size = destination.write(about(input_name(input), [&] {
    const Reader parsed(file);
    io::checked_size(parsed.header().dtype, parsed.header().shape, options.read);
    return convert(file, parsed, from_gismo);
  }));
  Json json;
  json.set("input", input).set("output", output).set("bytes", size).set("seconds", watch.seconds());
  summarise(options, output, json,
            fmt::format("{} -> {}: {} bytes, {:.2f} s", input_name(input), output_name(output),
                        grouped(size), watch.seconds()));
  return kDone;
}

DecompressOptions limits_of(const Options& options) {
  return {.threads = options.threads, .max_bytes = options.read.max_bytes};
}

Bytes draw(ByteSpan file, const Reader& parsed, render::PictureFormat format,
           const Options& options) {
  render::PlotOptions settings;
  settings.format = format;
  settings.title = std::filesystem::path(input_name(options.files[0])).filename().string();
  settings.decoding = limits_of(options);
  if (options.slice_axis >= 0) settings.slice = {options.slice_axis, options.slice_position};

  io::Dataset grid;
  io::Points points;
  if (options.original && (!options.variable.empty() || is_netcdf(*options.original))) {
    grid = read_dataset(*options.original, options);
    settings.original = grid.array.view();
  } else if (options.original) {
    const std::string& path = *options.original;
    Bytes original = read_input(path);
    // A spline without a grid was fitted to a formula or to points.
    if (parsed.header().shape.empty() && !options.read.raw_dtype && io::is_table(original)) {
      const io::Table fitted = io::unpack_metadata(parsed.metadata(), options.read.max_bytes).table;
      points = to_points(std::move(original), path, options, io::columns_of(fitted));
      settings.original = {points.values.data(),
                           Dtype::f64,
                           {points.lines.size(), points.columns.values.size()},
                           {},
                           true};
      settings.original_points = points.coordinates;
    } else {
      grid = to_dataset(std::move(original), path, options);
      if (parsed.header().shape != grid.array.shape) io::apply_palette(grid);
      settings.original = grid.array.view();
    }
  }
  const ProgressBar bar(options, "drawing");
  return render::plot(file, settings);
}

// The channels that hold x, y and perhaps z, or none if the spline is no geometry.
std::vector<std::size_t> position_channels(const Reader& parsed, bool from_gismo,
                                           const Options& options) {
  if (!parsed.header().fitted) return {};
  const Spline spline = parsed.spline(limits_of(options));
  std::vector<std::size_t> positions;
  if (from_gismo && spline.channels() <= 3) {
    for (std::size_t c = 0; c < spline.channels(); ++c) positions.push_back(c);
  }
  const std::vector<std::string> names =
      io::columns_of(io::unpack_metadata(parsed.metadata(), options.read.max_bytes).table).values;
  for (const std::string_view letters : {"xX", "yY", "zZ"}) {
    const auto found = std::ranges::find_if(names, [&](const std::string& name) {
      return name.size() == 1 && letters.find(name[0]) != letters.npos;
    });
    if (found == names.end() || names.size() != spline.channels()) break;
    positions.push_back(found - names.begin());
  }
  if (std::ssize(positions) < std::max(spline.dimensions(), 2)) positions.clear();
  return positions;
}

}  // namespace

int run_plot(const Options& options) {
  require_files(options, 2, "IN.thb OUT.svg|OUT.png");
  if (options.files[0] == "-" && options.original == "-") wrong_usage("only one input can be -");
  const std::string name = output_format(options, options.files[1], "svg");
  if (name != "svg" && name != "png")
    wrong_usage("plot writes svg or png, not " + io::quoted(name));
  const auto format = name == "svg" ? render::PictureFormat::svg : render::PictureFormat::png;
  return convert_file(options, name == "png", [&](ByteSpan file, const Reader& parsed, bool) {
    return draw(file, parsed, format, options);
  });
}

int run_export(const Options& options) {
  require_files(options, 2, "IN.thb OUT.xml|OUT.vtu|OUT.npz");
  const std::string name = output_format(options, options.files[1], "xml");
  if (name != "xml" && name != "vtu" && name != "npz") {
    wrong_usage("export writes xml, vtu or npz, not " + io::quoted(name));
  }
  const auto warn = [&](const std::string& text) { note(options, options.files[0], text); };
  return convert_file(
      options, name != "xml", [&](ByteSpan file, const Reader& parsed, bool from_gismo) {
        const ProgressBar bar(options, "exporting");
        // The stored spline is written out as a fit would be.
        Bytes stored;
        if (options.smooth && !parsed.header().fitted) {
          DecompressOptions smooth = limits_of(options);
          smooth.smooth = true;
          file = stored = Spline::load(file, smooth).save();
        }
        return name == "xml"   ? exchange::write_gismo(file, limits_of(options), warn)
               : name == "vtu" ? exchange::write_vtu(file, limits_of(options),
                                                     position_channels(parsed, from_gismo, options))
                               : exchange::write_npz(file, limits_of(options));
      });
}

}  // namespace thb::cli
