// thb plot and thb export: a .thb file in another form.
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <fmt/chrono.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "arguments.hpp"
#include "bindings/wasm/page.hpp"
#include "exchange/gismo.hpp"
#include "exchange/npz.hpp"
#include "exchange/vtu.hpp"
#include "field.hpp"
#include "files.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/table/numbers.hpp"
#include "io/table/points.hpp"
#include "netcdf_commands.hpp"
#include "region.hpp"
#include "render/plot.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

// Writes convert() to the output.
int convert_file(const Options& options, bool binary, const std::function<Bytes()>& convert) {
  const Stopwatch watch;
  const std::string& input = options.files[0];
  const std::string& output = options.files[1];
  const std::vector inputs = {input, options.original.value_or(input)};
  Destination destination = Destination::open(output, inputs, options, binary);
  const std::uint64_t size = destination.write(about(input_name(input), convert));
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

// Axes whose positions cannot be used keep their indices. In NetCDF, y points north.
std::array<render::Coordinate, 4> coordinates_of(const Field& field) {
  constexpr double kDay = 86400;
  std::array<render::Coordinate, 4> coordinates;
  for (std::size_t a = 0; a < std::min(field.axes.size(), coordinates.size()); ++a) {
    const Axis& axis = field.axes[a];
    if (axis.name.empty() || !axis.fault.empty()) continue;
    const std::string name = io::lower_case(axis.name);
    if (!field.on_grid) {
      if (name != kAxisLetters.substr(a, 1)) coordinates[a].label = axis.name;
      continue;
    }
    // A column of dates is in seconds since 1970, which nobody could read off a tick.
    const bool dates = axis.epoch == 0 && axis.seconds == 1;
    const double zero = dates ? std::floor(extent_of(axis).lo / kDay) * kDay : 0;
    const std::string unit =
        dates ? fmt::format("days since {:%F}", fmt::gmtime(static_cast<std::time_t>(zero)))
              : axis.unit;
    coordinates[a] = {unit.empty() ? axis.name : fmt::format("{} ({})", axis.name, unit),
                      [axis, zero, scale = dates ? kDay : 1](double index) {
                        return (position_at(axis, index).value - zero) / scale;
                      },
                      axis.kind == Axis::Kind::latitude || name == "northing" ||
                          (name == "y" && (!field.stored || !field.head.metadata.netcdf.empty()))};
  }
  return coordinates;
}

// A letter takes an index, and a name a position.
void choose_slice(const Field& field, const Stretch& cut, render::PlotOptions& settings) {
  const bool letter = cut.axis.size() == 1 && kAxisLetters.find(cut.axis) != kAxisLetters.npos;
  const std::size_t a =
      letter ? kAxisLetters.find(cut.axis) : axis_named(field, "--slice", cut.axis);
  std::optional<double> index;
  if (!cut.from.empty() && letter) {
    index = parse_real(cut.from);
  } else if (!cut.from.empty()) {
    const Axis& axis = field.axes[a];
    if (!axis.fault.empty()) io::refuse(axis.fault);
    const double position = position_in(axis, cut.from);
    index = indices_of(axis, {position, position}, field.on_grid).lo;
    if (axis.period > 0) index = std::fmod(std::round(*index), static_cast<double>(axis.period));
  }
  if (a < 3 && settings.slice) wrong_usage("--slice cuts only one of x, y and z");
  if (a < 3) {
    settings.slice = {static_cast<int>(a), index};
  } else if (index >= 0 && index < static_cast<double>(kMaxSamples)) {
    settings.volume = std::llround(*index);
  } else {
    wrong_usage("--slice needs a place along the fourth axis, such as w=0");
  }
}

Bytes draw(render::PictureFormat format, const Options& options) {
  const std::string& input = options.files[0];
  std::shared_ptr<const ThbInput> source;
  Field field;
  if (is_netcdf(input)) {
    field = open_field(input, options);
  } else {
    source = std::make_shared<const ThbInput>(input);
    const Info header = Reader(source->bytes()).header();
    io::checked_size(header.dtype, header.shape, options.read);
    // A deeper stack is no function, but its first volume can be drawn.
    const auto long_axes =
        std::ranges::count_if(header.shape, [](std::size_t length) { return length > 1; });
    field.shape = header.shape;
    if (long_axes <= std::ssize(kAxisLetters)) field = open_thb_field(source, options);
  }

  render::PlotOptions settings;
  settings.format = format;
  settings.title = std::filesystem::path(input_name(input)).filename().string();
  if (!source && !options.variable.empty()) settings.title += ": " + options.variable;
  settings.decoding = limits_of(options);
  settings.coordinates = coordinates_of(field);
  for (const Stretch& cut : options.slices) choose_slice(field, cut, settings);

  io::Dataset grid;
  io::Points points;
  if (options.original && (!options.variable.empty() || is_netcdf(*options.original))) {
    grid = read_dataset(*options.original, options);
    settings.original = grid.array.view();
  } else if (options.original) {
    const std::string& path = *options.original;
    Bytes original = read_input(path);
    // A spline without a grid was fitted to a formula or to points.
    if (!field.on_grid && !options.read.raw_dtype && io::is_table(original)) {
      points = to_points(std::move(original), path, options, io::columns_of(field.table()));
      settings.original = {points.values.data(),
                           Dtype::f64,
                           {points.lines.size(), points.columns.values.size()},
                           {},
                           true};
      settings.original_points = points.coordinates;
    } else {
      grid = to_dataset(std::move(original), path, options);
      if (field.shape != grid.array.shape) io::apply_palette(grid);
      settings.original = grid.array.view();
    }
  }
  const ProgressBar bar(options, "drawing");
  if (source) return render::plot(source->bytes(), settings);
  std::vector<double> values;
  const auto read = [&](std::span<const Range> region) {
    values = measurements_in(field, field.read(region));
    return View{values.data(), Dtype::f64, shape_of(region)};
  };
  return render::plot(ArraySource{Dtype::f64, field.shape, false, read}, settings);
}

Bytes viewer_page(const Options& options) {
  const std::string& input = options.files[0];
  if (is_netcdf(input))
    io::refuse("a page holds a .thb file; compress one variable to such a file with --variable");
  const ThbInput source(input);
  // Whoever is sent the page could not mend a damaged file.
  if (Reader(source.bytes()).outline(limits_of(options)).unfinished)
    io::refuse("the end of the stream is missing; finish it with compress --append");
  return wasm::page_with(source.bytes(),
                         std::filesystem::path(input_name(input)).filename().string());
}

// The channels that hold x, y and perhaps z, or none if the spline is no geometry.
std::vector<std::size_t> position_channels(const Reader& parsed, bool from_gismo,
                                           const Options& options) {
  if (!parsed.header().fitted && !options.geometry) return {};
  const Spline spline = parsed.spline(limits_of(options));
  const std::vector<std::string> names =
      io::columns_of(io::unpack_metadata(parsed.metadata(), options.read.max_bytes).table).values;
  std::vector<std::size_t> positions;
  for (const std::string_view letters : {"xX", "yY", "zZ"}) {
    const auto is_named = [&](const std::string& name) {
      return name.size() == 1 && letters.find(name[0]) != letters.npos;
    };
    const bool in_order = options.geometry || (from_gismo && spline.channels() <= 3);
    const std::size_t channel =
        in_order ? positions.size() : std::ranges::find_if(names, is_named) - names.begin();
    if (channel >= spline.channels() || (!in_order && names.size() != spline.channels())) break;
    positions.push_back(channel);
  }
  const int needed = std::max(spline.dimensions(), 2);
  if (std::ssize(positions) >= needed) return positions;
  if (!options.geometry) return {};
  wrong_usage(
      fmt::format("--geometry needs {} channels, but the file has {}", needed, spline.channels()));
}

}  // namespace

int run_plot(const Options& options) {
  require_files(options, 2, "IN.thb|IN.nc OUT.svg|OUT.png|OUT.html");
  if (options.files[0] == "-" && options.original == "-") wrong_usage("only one input can be -");
  const std::string name = output_format(options, options.files[1], "svg");
  if (name == "html" || name == "htm") {
    if (options.original || !options.slices.empty())
      wrong_usage("--original and --slice apply only to svg and png; a page has its own controls");
    return convert_file(options, false, [&] { return viewer_page(options); });
  }
  if (name != "svg" && name != "png")
    wrong_usage("plot writes svg, png or html, not " + io::quoted(name));
  const auto format = name == "svg" ? render::PictureFormat::svg : render::PictureFormat::png;
  return convert_file(options, name == "png", [&] { return draw(format, options); });
}

int run_export(const Options& options) {
  require_files(options, 2, "IN.thb OUT.xml|OUT.vtu|OUT.npz");
  const std::string name = output_format(options, options.files[1], "xml");
  if (name != "xml" && name != "vtu" && name != "npz") {
    wrong_usage("export writes xml, vtu or npz, not " + io::quoted(name));
  }
  if (name == "vtu") options.scopes->enter(Scope::vtu_output);
  const auto warn = [&](const std::string& text) { note(options, options.files[0], text); };
  return convert_file(options, name != "xml", [&] {
    Bytes file = read_input(options.files[0]);
    const bool from_gismo = exchange::is_xml(file);
    file = to_thb(std::move(file), options.files[0]);
    const Reader parsed(file);
    io::checked_size(parsed.header().dtype, parsed.header().shape, options.read);
    const auto positions =
        name == "vtu" ? position_channels(parsed, from_gismo, options) : std::vector<std::size_t>();
    const ProgressBar bar(options, "exporting");
    // The stored spline is written out as a fit would be.
    if (options.smooth && !parsed.header().fitted) {
      DecompressOptions smooth = limits_of(options);
      smooth.smooth = true;
      file = Spline::load(file, smooth).save();
    }
    return name == "xml"   ? exchange::write_gismo(file, limits_of(options), warn)
           : name == "vtu" ? exchange::write_vtu(file, limits_of(options), positions)
                           : exchange::write_npz(file, limits_of(options));
  });
}

}  // namespace thb::cli
