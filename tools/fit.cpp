// thb fit
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "files.hpp"
#include "formula.hpp"
#include "io/image/image.hpp"
#include "io/table/points.hpp"
#include "io/table/text.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

struct Fitted {
  Spline spline;
  io::Metadata metadata = {};
};

// Runs `fit` with the user's options, under a progress bar.
Spline run(const Options& options, const std::string& name,
           const std::function<Spline(FitOptions&)>& fit) {
  ProgressBar bar(options, "fitting");
  FitOptions settings = options.fit;
  settings.threads = options.threads;
  settings.progress = bar.callback();
  return about(name, [&] { return fit(settings); });
}

Fitted fit_grid(const Options& options, const std::string& input) {
  io::Dataset dataset = read_dataset(input, options);
  if (io::apply_palette(dataset)) note(options, input, io::kPaletteNote);
  const Spline spline = run(options, input_name(input), [&](FitOptions& settings) {
    settings.nodata = dataset.nodata;
    return fit(dataset.array.view(), settings);
  });
  return {spline, std::move(dataset.metadata)};
}

Fitted fit_formula(const Options& options, const std::string& text) {
  const Formula formula = parse_formula(text);
  const auto used = static_cast<std::size_t>(formula.dimensions);
  std::vector<Interval> domain = options.domain;
  if (domain.empty()) {
    domain.resize(std::max({used, options.fit.degree.size(), options.fit.elements.size()}));
  }
  if (domain.size() < used) {
    wrong_usage(
        fmt::format("the formula uses {}, so --domain needs {} ranges", "xyz"[used - 1], used));
  }
  if (domain.size() > 3) wrong_usage("a formula has at most 3 dimensions");
  for (const Interval& side : domain) {
    if (!std::isfinite(side.hi - side.lo)) wrong_usage("--domain needs both ends of each range");
  }
  return {run(options, "the formula",
              [&](FitOptions& settings) { return fit(formula.function, domain, settings); })};
}

Fitted fit_points(const Options& options, const std::string& input) {
  io::Points points = about(input_name(input), [&] {
    return io::parse_scattered(read_input(input), options.read.table);
  });
  for (const std::string& message : points.notes) note(options, input, message);
  if (options.nodata) std::ranges::replace(points.values, *options.nodata, NAN);
  Fitted fitted{run(options, input_name(input), [&](FitOptions& settings) {
    return fit_scattered(points.coordinates, points.dimensions, points.values, settings);
  })};
  fitted.metadata.table.header = true;
  for (const std::string& name : points.names) {
    fitted.metadata.table.columns.push_back({io::quote(name, ',')});
  }
  return fitted;
}

}  // namespace

int run_fit(const Options& options) {
  if (options.function || options.scattered) {
    require_files(options, 1, "only OUT.thb beside --function or --scattered");
  } else {
    require_files(options, 2, "IN OUT.thb");
  }
  const Stopwatch watch;
  const std::string& output = options.files.back();
  const std::string input =
      options.function ? *options.function : options.scattered.value_or(options.files[0]);
  refuse_data_file_as_thb(output);
  Destination destination =
      Destination::open(output, {&input, options.function ? 0U : 1U}, options);

  const auto method = options.function ? fit_formula : options.scattered ? fit_points : fit_grid;
  const Fitted fitted = method(options, input);
  const Spline& spline = fitted.spline;
  const Bytes file = spline.save(io::pack_metadata(fitted.metadata));
  destination.write(file);

  const Info described = info(file);
  Json json;
  json.set("input", input).set("output", output).set("degree", described.degree);
  json.set("levels", described.levels.size()).set("dofs", spline.dofs());
  json.set("max_error", options.fit.max_error).set("reached_error", spline.reached_error());
  json.set("bytes", file.size()).set("seconds", watch.seconds());
  summarise(
      options, output, json,
      fmt::format("{} -> {}: {} degrees of freedom on {}, max error {:.4g}, {} bytes, {:.2f} s",
                  options.function ? "formula" : input_name(input), output_name(output),
                  grouped(spline.dofs()), counted(described.levels.size(), "level"),
                  spline.reached_error(), grouped(file.size()), watch.seconds()));
  return kDone;
}

}  // namespace thb::cli
