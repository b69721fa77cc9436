// The grammar of the command line, and its help. This is the only file that sees CLI11.
#include <thb/samples.hpp>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "arguments.hpp"
#include "commands.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

using Text = const std::string&;

// Shows each command's positional arguments as they are typed, and options with only their value.
class Help : public CLI::Formatter {
 public:
  explicit Help(std::vector<std::string> usage) : usage_(std::move(usage)) { column_width(28); }

  std::string make_usage(const CLI::App*, std::string) const override {
    std::string text;
    for (Text line : usage_)
      text.append(text.empty() ? "\nUsage: " : "       ").append(line + "\n");
    return text;
  }
  std::string make_positionals(const CLI::App*) const override { return ""; }
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 ? "" : std::string(" ").append(option->get_type_name());
  }

 private:
  std::vector<std::string> usage_;
};

void set_bound(Options& options, Text option, const NamedTarget& given) {
  if (given.name == "*") {
    if (options.rest) wrong_usage("give only one target for all that is not named");
    options.rest = given.bound;
    return;
  }
  const auto earlier = std::ranges::find(options.named, given.name, &NamedTarget::name);
  if (earlier != options.named.end()) {
    if (earlier->bound == given.bound) return;
    wrong_usage("expected each name once, but " + io::quoted(given.name) + " has two bounds");
  }
  options.named.push_back(given);
  options.scopes->expect_name(option, given.name);
}

// Declares one command. Options are listed in the help under the current `group`.
struct Command {
  Options& options;
  CLI::App* app;
  std::string group = "Options";

  Command(CLI::App& parent, Options& options, Text name, int (*run)(const Options&),
          Text description, std::vector<std::string> usage, Text examples)
      : options(options), app(parent.add_subcommand(name, description)) {
    app->group("Commands");
    app->formatter(std::make_shared<Help>(std::move(usage)));
    app->footer("Examples:\n" + examples);
    app->callback([&options, run] { options.command = run; });
    app->add_option("files",
                    [&options](const CLI::results_t& files) {
                      options.files = files;
                      return true;
                    })
        ->expected(0, -1)
        ->allow_extra_args();
  }

  /// The option applies to every job of this command, unless it has a `scope`.
  CLI::Option* value(Text name, Text placeholder, Text help, std::function<void(Text)> take,
                     std::optional<Scope> scope = {}) const {
    const auto take_all = [name, take = std::move(take), scope,
                           &o = options](const CLI::results_t& values) {
      try {
        for (Text text : values) take(text);
      } catch (const Error& error) {
        wrong_usage(name + ": " + error.what());
      }
      if (scope) o.scopes->expect(name, *scope);
      return true;
    };
    return app->add_option(name, take_all, help)->type_name(placeholder)->group(group);
  }

  CLI::Option* value(Text name, Text placeholder, Scope scope, Text help,
                     std::function<void(Text)> take) const {
    return value(name, placeholder, help, std::move(take), scope);
  }

  void flag(Text name, Text help, const std::function<void()>& take) const {
    app->add_flag_callback(name, take, help)->group(group);
  }

  void flag(Text name, Text help, bool& target, std::optional<Scope> scope = {}) const {
    flag(name, help, [name, scope, &target, &o = options] {
      target = true;
      if (scope) o.scopes->expect(name, *scope);
    });
  }

  void format(Text names) const {
    value("--format", "NAME", names + "; by default OUT's ending",
          [&o = options](Text text) { o.format = io::lower_case(text); });
  }

  void output_dir(Text help) const {
    value("--output-dir", "DIR", help, [&o = options](Text text) {
      if (text.empty()) wrong_usage("expected a folder");
      o.output_dir = text;
    });
  }

  void point_columns() const {
    value("--coordinates", "A[,B..]", Scope::points, "A point file's columns for x, y and z",
          [&o = options](Text text) {
            o.coordinates = parse_names(text);
            if (o.coordinates.size() > 3) wrong_usage("expected at most 3 columns");
          });
    value("--values", "C[,D..]", Scope::points,
          "Its columns of values; by name, or by number from 1",
          [&o = options](Text text) { o.values = parse_names(text); });
  }

  void table_input() {
    group = "Reading";
    io::TableOptions& table = options.read.table;
    value(
        "--delimiter", "C", Scope::table, "Of a table: one character, tab or space",
        [&table](Text text) {
          table.delimiter = text == "tab" || text == "\\t" ? '\t' : text == "space" ? ' ' : text[0];
          const bool named = table.delimiter == '\t' || table.delimiter == ' ';
          if ((text.size() != 1 && !named) || text.find_first_of("\"\r\n") != text.npos) {
            wrong_usage("expected one character, tab or space, not " + io::quoted(text));
          }
        });
    value("--decimal", "C", Scope::table, "A table's decimal mark: . or ,", [&table](Text text) {
      table.decimal = ".,"[parse_choice(text, {".", ","})];
    });
  }

  void variable() const {
    value("--variable", "NAME", Scope::variable, "One variable of a NetCDF or HDF5 file",
          [&o = options](Text text) {
            if (text.empty()) wrong_usage("expected a name");
            o.variable = text;
          });
  }

  void array_input(Text exact_help = "Keep these columns of a table as text") {
    table_input();
    variable();
    Options& o = options;
    value("--exact", "NAME,..", exact_help, [&o](Text text) {
      // As in "Depth, m", a comma before a space belongs to the name.
      const bool list = text.find(',') != text.npos && text.find(", ") == text.npos;
      for (Text name : list ? parse_names(text) : std::vector{text}) {
        if (name == "*") wrong_usage("expected names; --lossless keeps all the rest");
        o.read.table.exact.push_back(name);
        set_bound(o, "--exact", {name, {}});
      }
    })->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    auto* shape = value("--shape", "N,N,..", Scope::raw, "Of raw samples, slowest axis first",
                        [&o](Text text) { o.read.raw_shape = parse_counts(text, 1, kMaxSamples); });
    auto* dtype = value("--dtype", "TYPE", "Of raw samples: u8 to u64, i8 to i64, f16 to f64, bool",
                        [&o](Text text) { o.read.raw_dtype = parse_dtype(text); });
    shape->needs(dtype);
    dtype->needs(shape);
    flag("--channels", "The last axis holds channels, not a dimension", o.channels, Scope::array);
    value("--nodata", "V", Scope::values, "Samples of this value are missing",
          [&o](Text text) { o.nodata = parse_real(text); });
  }

  void general(bool writes) {
    group = "General";
    Options& o = options;
    if (writes) flag("-f,--force", "Replace an existing output", o.force);
    value("--threads", "N", "How many threads to use; by default every core",
          [&o](Text text) { o.threads = static_cast<int>(parse_count(text, 0, 4096)); });
    value("--max-bytes", "SIZE", "Refuse larger decoded arrays; 64G by default",
          [&o](Text text) { o.read.max_bytes = parse_size(text); });
    flag("--json", "Print the result as JSON", o.json);
    flag("-q,--quiet", "Print no summary, notes or progress", o.quiet);
    app->set_help_flag("-h,--help", "Print this help")->group(group);
  }
};

void add_compress(CLI::App& app, Options& o) {
  Command c(app, o, "compress", run_compress, "Make the smallest file that stays within an error",
            {"thb compress IN OUT.thb [options]", "thb compress IN.nc OUT.nc [options]",
             "thb compress IN|FOLDER... --output-dir DIR [options]"},
            "  thb compress photo.png photo.thb --max-error 4\n"
            "  thb compress field.npy field.thb --rel-error 1e-3 --effort best\n"
            "  thb compress wind.raw wind.thb --shape 41,128,128 --dtype f32 --psnr 60\n"
            "  thb compress climate.nc small.nc --max-error SST=0.05 --rel-error '*=1e-3'\n"
            "  thb compress *.wav --output-dir packed --lossless");
  const auto target = [&](Text name, Text placeholder, Text help, Target kind) {
    c.value(name, placeholder, help, [&o, name, kind](Text text) {
       for (const NamedTarget& given : parse_named_targets(text, kind)) set_bound(o, name, given);
     })->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  };
  c.group = "Target (a number, or NAME=number,.. with * for the rest; lossless by default)";
  target("--max-error", "E", "No sample moves by more than E", Target::max_error);
  target("--rel-error", "R", "The same, as a fraction of the range of values", Target::rel_error);
  target("--pointwise-error", "R", "The same, as a fraction of each sample's size",
         Target::pointwise_error);
  target("--psnr", "DB", "Reach at least this peak signal-to-noise ratio", Target::psnr);
  c.flag("--lossless", "Every bit comes back", [&o] { set_bound(o, "--lossless", {"*", {}}); });
  c.group = "Options";
  c.value("--effort", "LEVEL", "fast, default or best", [&o](Text text) {
    o.compress.effort = static_cast<Effort>(parse_choice(text, {"fast", "default", "best"}));
  });
  c.value("--tune", "AIM", "balanced, or size to count bytes alone", [&o](Text text) {
    o.compress.tune = static_cast<Tune>(parse_choice(text, {"balanced", "size"}));
  });
  c.value("--keep", "V[,V..]", "Samples of these values come back exactly",
          [&o](Text text) { o.compress.keep = parse_reals(text); });
  c.flag("--rewritable", "Compressing the result again changes nothing", o.compress.rewritable);
  c.value("--degree", "P", Scope::lossy, "1 to 5; by default chosen from the data",
          [&o](Text text) { o.compress.degree = static_cast<int>(parse_count(text, 1, 5)); });
  c.output_dir("Write DIR/NAME.thb for each file, also those in folders");
  c.value("--chunks", "DIM=N,..", Scope::netcdf_copy, "The chunks of a NetCDF or HDF5 output",
          [&o](Text text) {
            o.chunks = parse_chunks(text);
            for (const ChunkSide& side : o.chunks)
              o.scopes->expect_name("--chunks", side.dimension);
          });
  c.array_input("Keep these columns, channels or variables exactly");
  c.general(true);
}

constexpr const char* kSmoothHelp = "Use the stored spline alone; the bound does not hold for it";

void add_decompress(CLI::App& app, Options& o) {
  Command c(app, o, "decompress", run_decompress, "Restore the samples, a region, or another size",
            {"thb decompress IN.thb OUT [options]", "thb decompress IN.nc OUT.nc [options]",
             "thb decompress IN|FOLDER... --output-dir DIR [options]"},
            "  thb decompress photo.thb restored.png\n"
            "  thb decompress field.thb part.npy --region 100:200,0:64\n"
            "  thb decompress field.thb large.tif --shape 2048,2048\n"
            "  thb decompress packed --output-dir restored\n"
            "  thb decompress log.thb - --format csv");
  c.value("--region", "A:B,..", Scope::array_output,
          "Only the samples A <= i < B, slowest axis first",
          [&o](Text text) { o.region = parse_intervals(text); });
  c.value("--shape", "N,N,..", Scope::thb_input, "Resample to this size, slowest axis first",
          [&o](Text text) { o.shape = parse_counts(text, 1, kMaxSamples); });
  c.flag("--smooth", kSmoothHelp, o.smooth, Scope::thb_input);
  c.format("npy raw png pgm ppm pfm bmp tga tif wav flac csv tsv");
  c.value("--rate", "HZ", Scope::audio_output, "The sample rate to write into WAV or FLAC",
          [&o](Text text) { o.rate = parse_count(text, 1, INT32_MAX); });
  c.output_dir("Restore each file into DIR, in the format that it came in");
  c.variable();
  c.general(true);
}

void add_fit(CLI::App& app, Options& o) {
  Command c(app, o, "fit", run_fit, "Find a spline with few degrees of freedom within an error",
            {"thb fit IN OUT.thb --max-error E [options]",
             "thb fit --function FORMULA OUT.thb --max-error E [options]",
             "thb fit --scattered POINTS.csv OUT.thb [--max-error E] [options]"},
            "  thb fit field.npy field.thb --max-error 0.01 --degree 2\n"
            "  thb fit --function 'sin(pi*x)*sin(pi*y)' wave.thb --max-error 1e-6\n"
            "  thb fit --function 'exp(-x^2)' bell.thb --max-error 1e-9 --domain -3:3\n"
            "  thb fit --scattered survey.csv ground.thb --max-error 0.05\n"
            "  thb fit --scattered lidar.csv ground.thb --coordinates X,Y --values Z");
  c.value("--max-error", "E", "The error to reach; leave it out for noisy points", [&o](Text text) {
    o.fit.max_error = parse_bound(text);
    o.bounded = true;
  });
  auto* function = c.value("--function", "FORMULA", "Fit a formula in x, y and z",
                           [&o](Text text) { o.function = text; });
  c.value("--domain", "A:B,..", "The formula's box, x first; 0:1 by default", [&o](Text text) {
     o.domain = parse_intervals(text);
   })->needs(function);
  auto* scattered =
      c.value("--scattered", "POINTS.csv", "Fit the values at scattered points", [&o](Text text) {
         o.scattered = text;
       })->excludes(function);
  c.point_columns();
  c.value("--smoothing", "S", Scope::bounded_fit, "The weight of smoothness between points",
          [&o](Text text) { o.fit.smoothing = parse_bound(text); })
      ->needs(scattered);
  c.value("--degree", "P[,P..]", "1 to 5, for all axes or x first; 3 by default", [&o](Text text) {
    for (const std::size_t p : parse_counts(text, 1, 5))
      o.fit.degree.push_back(static_cast<int>(p));
  });
  c.value("--elements", "N[,N..]", Scope::bounded_fit, "The start mesh, for all axes or x first",
          [&o](Text text) { o.fit.elements = parse_counts(text, 1, INT32_MAX); });
  c.value("--scheme", "NAME", Scope::bounded_fit, "pbox, paper (2-D, degree 2 or 3) or wide",
          [&o](Text text) {
            o.fit.scheme =
                static_cast<Scheme>(parse_choice(text, {"pbox", "paper", "wide", "automatic"}));
          });
  c.value("--theta", "T", Scope::bounded_fit, "The share of the error to refine in each step",
          [&o](Text text) {
            o.fit.theta = parse_real(text);
            if (!(o.fit.theta > 0 && o.fit.theta <= 1))
              wrong_usage("expected a share above 0, up to 1");
          });
  c.value("--max-levels", "L", "Stop at this many levels",
          [&o](Text text) { o.fit.max_levels = static_cast<int>(parse_count(text, 1, 64)); });
  c.flag("--polish", "End with the global L2 projection, if it is better", o.fit.polish,
         Scope::bounded_fit);
  c.array_input();
  c.general(true);
}

void add_eval(CLI::App& app, Options& o) {
  Command c(app, o, "eval", run_eval, "Print values and derivatives at any points, as CSV",
            {"thb eval IN.thb POINTS.csv [options]"},
            "  thb eval wave.thb points.csv --gradient > values.csv\n"
            "  printf 'x,y\\n0.25,0.5\\n' | thb eval wave.thb - --hessian");
  c.flag("--smooth", kSmoothHelp, o.smooth);
  c.flag("--gradient", "Add dx, dy and dz", o.gradient);
  c.flag("--hessian", "Add dxx, dxy and the other second derivatives", o.hessian);
  c.table_input();
  c.general(false);
}

void add_info(CLI::App& app, Options& o) {
  Command c(app, o, "info", run_info, "Describe a file: its levels, its error and its bytes",
            {"thb info IN.thb [options]", "thb info IN.nc [options]"},
            "  thb info photo.thb\n  thb info surface.xml --json");
  c.variable();
  c.general(false);
}

void add_compare(CLI::App& app, Options& o) {
  Command c(app, o, "compare", run_compare, "Measure how far B is from A",
            {"thb compare A B [options]"},
            "  thb compare photo.png photo.thb\n  thb compare field.npy restored.tif --json");
  c.array_input();
  c.general(false);
}

void add_plot(CLI::App& app, Options& o) {
  Command c(app, o, "plot", run_plot, "Draw a file's function, mesh and error",
            {"thb plot IN.thb OUT.svg|OUT.png [options]"},
            "  thb plot field.thb field.png --original field.npy\n"
            "  thb plot volume.thb slice.svg --slice z=20");
  c.value("--original", "FILE", "Add the error against this array or point file",
          [&o](Text text) { o.original = text; });
  c.value("--slice", "AXIS[=AT]", "A volume's plane; by default the middle of z", [&o](Text text) {
    const std::size_t equals = text.find('=');
    o.slice_axis = static_cast<int>(parse_choice(text.substr(0, equals), {"x", "y", "z"}));
    if (equals != text.npos) o.slice_position = parse_real(text.substr(equals + 1));
  });
  c.point_columns();
  c.format("svg or png");
  c.array_input();
  c.general(true);
}

void add_export(CLI::App& app, Options& o) {
  Command c(app, o, "export", run_export, "Write the spline for G+Smo, ParaView or SciPy",
            {"thb export IN.thb OUT.xml|OUT.vtu|OUT.npz [options]"},
            "  thb export wave.thb wave.xml\n  thb export wave.thb wave.vtu\n"
            "  thb export wave.thb wave.npz");
  c.flag("--smooth", kSmoothHelp, o.smooth);
  c.flag("--geometry", "For .vtu: the first two or three channels are positions", o.geometry,
         Scope::vtu_output);
  c.format("xml, vtu or npz");
  c.general(true);
}

struct Declaration {
  std::string_view name;
  void (*add)(CLI::App&, Options&);
};

constexpr std::array<Declaration, 8> kCommands = {{{"compress", add_compress},
                                                   {"decompress", add_decompress},
                                                   {"fit", add_fit},
                                                   {"eval", add_eval},
                                                   {"info", add_info},
                                                   {"compare", add_compare},
                                                   {"plot", add_plot},
                                                   {"export", add_export}}};

}  // namespace

Options parse_command_line(int count, char** arguments) {
  Options options;
  CLI::App app("thb compresses and fits signals, images and volumes with adaptive splines.", "thb");
  app.set_help_flag("-h,--help", "Print this help");
  app.set_version_flag("--version", std::string("thb ") + version(), "Print the version");
  app.require_subcommand(0, 1);
  const std::string first = count > 1 ? arguments[1] : "";
  const bool known = std::ranges::count(kCommands, first, &Declaration::name) > 0;
  // Declaring them all would take longer than a small job does.
  for (const auto& [name, add] : kCommands) {
    if (!known || name == first) add(app, options);
  }
  app.formatter(
      std::make_shared<Help>(std::vector<std::string>{"thb COMMAND ARGUMENTS [options]"}));
  app.footer(
      "Examples:\n"
      "  thb compress photo.png photo.thb --max-error 4\n"
      "  thb decompress photo.thb restored.png\n"
      "  thb compress --help\n\n"
      "A file named - is standard input or output.\n"
      "Exit status: 0 done; 1 bad or damaged input, or a target not met; 2 wrong usage.");

  const std::string hint = "; see 'thb " + (known ? first + " " : "") + "--help'";
  if (!known && !first.starts_with('-')) {
    wrong_usage((count > 1 ? "unknown command " + io::quoted(first) : "no command given") + hint);
  }
  try {
    app.parse(count, arguments);
  } catch (const CLI::CallForVersion& request) {
    print(std::string(request.what()) + "\n");
    return {};
  } catch (const CLI::Success&) {
    print(app.help());
    return {};
  } catch (const CLI::Error& error) {
    wrong_usage(error.what() + hint);
  }
  if (options.command == nullptr) wrong_usage("no command given" + hint);
  for (const auto& [name, bound] : options.named) {
    options.named_bounds.push_back({name, bound.value});
    if (bound.target != Target::lossless) options.target = bound.target;
  }
  if (options.rest) options.target = options.rest->target;
  if (options.rest) options.compress.value = options.rest->value;
  return options;
}

}  // namespace thb::cli
