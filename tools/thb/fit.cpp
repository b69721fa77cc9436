// thb fit
#include <fmt/core.h>
#include <thb/estimate.hpp>

#include <algorithm>
#include <cmath>

#include "bounds.hpp"
#include "field.hpp"
#include "files.hpp"
#include "formula.hpp"
#include "io/formats.hpp"
#include "io/image/image.hpp"
#include "io/table/numbers.hpp"
#include "io/table/points.hpp"
#include "io/table/spelling.hpp"
#include "io/units.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

struct Fitted {
  Spline spline;
  io::Metadata metadata = {};
  Array grid = {};  // Without its samples.
  // What the summary says beside the size of the spline.
  std::string subject = {};
  std::string findings = {};
  Json json = {};
};

// Runs `fit` with the user's options, under a progress bar.
Spline run(const Options& options, const std::string& name,
           const std::function<Spline(FitOptions&)>& fit) {
  if (options.bounded) options.scopes->enter(Scope::bounded_fit);
  options.scopes->require_settled();
  ProgressBar bar(options, "fitting");
  FitOptions settings = options.fit;
  settings.threads = options.threads;
  settings.progress = bar.callback();
  return about(name, [&] { return fit(settings); });
}

Fitted fit_formula(const Options& options, const std::string& text) {
  options.scopes->enter(Scope::formula);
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

std::string listed(const std::vector<std::string>& columns) {
  std::string text;
  for (const std::string& name : columns) {
    text.append(text.empty() ? "" : ", ").append(io::is_number(name) ? "column " : "").append(name);
  }
  return text;
}

// Rows count from 1, without the header. Those of a grid are its samples, and have no `lines`.
void add_findings(const Estimate::Channel& channel, std::span<const std::size_t> lines,
                  Json& json) {
  json.set("noise", channel.noise).set("expected_error", channel.expected_error);
  json.set("outliers", channel.outliers.size());
  if (lines.empty()) {
    json.set("outlier_samples", channel.outliers);
    return;
  }
  Json outlier_rows = Json::array();
  Json outlier_lines = Json::array();
  for (const std::size_t point : channel.outliers) {
    outlier_rows.push(point + 1);
    outlier_lines.push(lines[point]);
  }
  json.set("outlier_rows", outlier_rows).set("outlier_lines", outlier_lines);
}

// `names` has one for each channel, or else they go by their numbers.
Fitted run_estimate(const Options& options, const std::string& input,
                    std::span<const std::string> names, std::span<const std::size_t> lines,
                    const std::function<Estimate(FitOptions&)>& estimate) {
  std::vector<Estimate::Channel> found;
  Fitted fitted{run(options, input_name(input), [&](FitOptions& settings) {
    Estimate result = estimate(settings);
    found = std::move(result.channels);
    return result.spline;
  })};
  Json channels = Json::array();
  for (std::size_t c = 0; c < found.size(); ++c) {
    const bool named = names.size() == found.size() && !names[c].empty();
    const std::string name = named ? names[c] : std::to_string(c);
    Json channel;
    add_findings(found[c], lines, channel.set("name", name));
    channels.push(channel);
    fitted.findings += fmt::format(
        "; {}noise {:.3g}, expected error {:.3g}, {}",
        found.size() == 1 ? "" : (named ? listed({name}) : "channel " + name) + ": ",
        found[c].noise, found[c].expected_error, counted(found[c].outliers.size(), "outlier"));
  }
  if (found.size() == 1) add_findings(found[0], lines, fitted.json);
  fitted.json.set("channels", channels);
  return fitted;
}

Fitted fit_grid(const Options& options, const std::string& input) {
  io::Dataset dataset = read_dataset(input, options);
  if (io::apply_palette(dataset)) note(options, input, io::kPaletteNote);
  io::apply_scaling(dataset);
  keep_positions_as_text(options, dataset);
  io::forget_spellings(dataset.metadata.table);
  const auto with_nodata = [&](FitOptions& settings) -> FitOptions& {
    settings.nodata = dataset.nodata;
    return settings;
  };
  const View samples = dataset.array.view();
  Fitted fitted =
      options.bounded
          ? Fitted{run(options, input_name(input),
                       [&](FitOptions& settings) { return fit(samples, with_nodata(settings)); })}
          : run_estimate(options, input, io::columns_of(dataset.metadata.table).values, {},
                         [&](FitOptions& settings) {
                           return estimate_grid(samples, with_nodata(settings));
                         });
  fitted.metadata = std::move(dataset.metadata);
  fitted.grid = {samples.dtype, samples.shape, samples.channels};
  return fitted;
}

// One for each coordinate, or none. A column's own name comes before the letters x, y and z.
std::vector<double> periods_of(const Options& options, const std::vector<std::string>& names) {
  std::vector<double> periods(options.periodic.empty() ? 0 : names.size());
  for (const auto& [axis, length] : options.periodic) {
    const std::string name = io::lower_case(axis);
    std::size_t a = std::ranges::find(names, name, io::lower_case) - names.begin();
    if (a == names.size() && name.size() == 1) a = std::string_view("xyz").find(name);
    if (a >= names.size()) {
      wrong_usage("--periodic: there is no axis " + io::quoted(axis) + "; the points have " +
                  listed(names));
    }
    periods[a] = length.value_or(kPeriodOfPoints);
  }
  return periods;
}

Fitted fit_within_bound(const Options& options, const std::string& input, const io::Points& points,
                        const PointOptions& known) {
  // A spline that follows noise needs a coefficient for every few points.
  constexpr std::size_t kSuspiciousPoints = 20;
  options.scopes->enter(Scope::bounded_points);
  Fitted fitted{run(options, input_name(input), [&](FitOptions& settings) {
    return fit_scattered(points.coordinates, points.dimensions, points.values, settings, known);
  })};
  if (!options.quiet && fitted.spline.dofs() * kSuspiciousPoints > points.lines.size()) {
    const std::string advice = noise_advice(points.coordinates, points.dimensions, points.values,
                                            options.fit.max_error, known);
    if (!advice.empty()) note(options, input, advice);
  }
  return fitted;
}

Fitted fit_points(const Options& options, const std::string& input) {
  const io::Points points = to_points(read_input(input), input, options);
  const io::PointColumns& columns = points.columns;
  const std::string subject = listed(columns.values) + " against " + listed(columns.coordinates);
  // Such a fit is slow, and often not what was meant, so this comes before it.
  if (options.coordinates.empty() && options.values.empty() &&
      (points.dimensions == 3 || columns.values.size() > 1)) {
    note(options, input,
         "fitting " + subject + "; --coordinates and --values choose other columns");
  }
  const std::vector<double> periods = periods_of(options, columns.coordinates);
  const PointOptions known{.weights = points.weights, .periods = periods};
  const auto estimate = [&](FitOptions& settings) {
    return estimate_scattered(points.coordinates, points.dimensions, points.values, settings,
                              known);
  };
  Fitted fitted = options.bounded
                      ? fit_within_bound(options, input, points, known)
                      : run_estimate(options, input, columns.values, points.lines, estimate);
  fitted.metadata.table = io::table_of(columns);
  for (std::size_t a = 0; a < periods.size(); ++a) {
    if (periods[a] != 0) fitted.metadata.table.periodic |= 1U << a;
  }
  fitted.subject = subject + " at " + counted(points.lines.size(), "point") + ", ";
  fitted.json.set("coordinates", columns.coordinates).set("values", columns.values);
  fitted.json.set("points", points.lines.size());
  return fitted;
}

}  // namespace

int run_fit(const Options& options) {
  if (options.function && options.scattered)
    wrong_usage("give only one of --function and --scattered");
  if (options.function || options.scattered) {
    require_files(options, 1, "only OUT.thb beside --function or --scattered");
  } else {
    require_files(options, 2, "IN OUT.thb");
  }
  if (!options.bounded && options.function) {
    wrong_usage("--max-error is required for a formula; see 'thb fit --help'");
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
  const Bytes file = spline.save(pack_with_coordinates(fitted.metadata, fitted.grid));
  destination.write(file);

  const Info described = info(file);
  Json json = fitted.json;
  json.set("input", input).set("output", output).set("degree", described.degree);
  json.set("levels", described.levels.size()).set("dofs", spline.dofs());
  json.set("max_error", options.bounded ? Json(options.fit.max_error) : Json());
  json.set("reached_error", spline.reached_error());
  json.set("bytes", file.size()).set("seconds", watch.seconds());
  const std::string error =
      options.bounded ? fmt::format("max error {:.4g}, ", spline.reached_error()) : "";
  summarise(
      options, output, json,
      fmt::format("{} -> {}: {}{} degrees of freedom on {}, {}{} bytes, {:.2f} s{}",
                  options.function ? "formula" : input_name(input), output_name(output),
                  fitted.subject, grouped(spline.dofs()), counted(described.levels.size(), "level"),
                  error, grouped(file.size()), watch.seconds(), fitted.findings));
  return kDone;
}

}  // namespace thb::cli
