// The commands and their options.
#include <thb/samples.hpp>

#include "arguments.hpp"
#include "grammar.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"
#include "report.hpp"

namespace thb::cli {
namespace {

using Text = const std::string&;

void set_bound(Options& options, Text option, const NamedTarget& given) {
  if (given.name == "*") {
    Bound bound = given.bound;
    if (options.rest) {
      Bound other = *options.rest;
      if (other.target == Target::psnr) std::swap(bound, other);
      if (bound.target != Target::psnr || other.target != Target::max_error ||
          options.compress.max_error) {
        wrong_usage("give only one target for all that is not named, or --psnr and --max-error");
      }
      options.compress.max_error = other.value;
    }
    options.rest = bound;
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

// Declares one command's options. They are listed in the help under the current `group`.
struct Command {
  Options& options;
  Grammar grammar = {};
  std::string group = "Options";

  Rule& value(const char* name, const char* placeholder, std::optional<Scope> scope,
              std::string_view help, std::function<void(Text)> take) {
    return grammar.rules.emplace_back(
        Rule{name, placeholder, std::string(help), std::move(take), scope, group});
  }

  Rule& value(const char* name, const char* placeholder, std::string_view help,
              std::function<void(Text)> take) {
    return value(name, placeholder, {}, help, std::move(take));
  }

  Rule& flag(const char* name, std::string_view help, bool& target,
             std::optional<Scope> scope = {}) {
    return value(name, "", scope, help, [&target](Text) { target = true; });
  }

  void format(Text names) {
    value("--format", "NAME", names + "; by default OUT's ending",
          [&o = options](Text text) { o.format = io::lower_case(text); });
  }

  void output_dir(Text help) {
    value("--output-dir", "DIR", help, [&o = options](Text text) {
      if (text.empty()) wrong_usage("expected a folder");
      o.output_dir = text;
    });
  }

  void point_columns() {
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

  void variable() {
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
    }).repeats = true;
    value("--shape", "N,N,..", Scope::raw,
          "Of raw samples, slowest axis first; that may be : for all",
          [&o](Text text) { o.read.raw_shape = parse_raw_shape(text); });
    value("--dtype", "TYPE", "Of raw samples: u8 to u64, i8 to i64, f16 to f64, bool",
          [&o](Text text) { o.read.raw_dtype = parse_dtype(text); });
    flag("--channels", "The last axis holds channels, not a dimension", o.channels, Scope::array);
    value("--nodata", "V", Scope::values, "Samples of this value are missing",
          [&o](Text text) { o.nodata = parse_real(text); });
  }

  void general(bool writes) {
    group = "General";
    Options& o = options;
    if (writes) flag("--force", "Replace an existing output", o.force).letter = 'f';
    value("--threads", "N", "How many threads to use; by default every core",
          [&o](Text text) { o.threads = static_cast<int>(parse_count(text, 0, 4096)); });
    value("--max-bytes", "SIZE", "Refuse larger decoded arrays; 64G by default",
          [&o](Text text) { o.read.max_bytes = parse_size(text); });
    flag("--json", "Print the result as JSON", o.json);
    flag("--quiet", "Print no summary, notes or progress", o.quiet).letter = 'q';
    flag("--help", "Print this help", o.help).letter = 'h';
  }
};

void add_compress(Command& c, Options& o) {
  c.grammar = {{"compress IN OUT.thb [options]", "compress IN.nc OUT.nc [options]",
                "compress IN|FOLDER... --output-dir DIR [options]"},
               {"thb compress photo.png photo.thb --max-error 4",
                "thb compress field.npy field.thb --rel-error 1e-3 --effort best",
                "thb compress wind.raw wind.thb --shape 41,128,128 --dtype f32 --psnr 60",
                "thb compress climate.nc small.nc --max-error SST=0.05 --rel-error '*=1e-3'",
                "thb compress scan.nii scan.thb --ratio 10",
                "recorder | thb compress - log.thb --shape :,8 --dtype i16 --append",
                "thb compress *.wav --output-dir packed --lossless"}};
  const auto target = [&](const char* name, const char* placeholder, const char* help,
                          Target kind) {
    c.value(name, placeholder, help, [&o, name, kind](Text text) {
       for (const NamedTarget& given : parse_named_targets(text, kind)) set_bound(o, name, given);
     }).repeats = true;
  };
  c.group = "Target (a number, or NAME=number,.. with * for the rest; lossless by default)";
  target("--max-error", "E", "No sample moves by more than E", Target::max_error);
  target("--rel-error", "R", "The same, as a fraction of the range of values", Target::rel_error);
  target("--pointwise-error", "R", "The same, as a fraction of each sample's size",
         Target::pointwise_error);
  target("--psnr", "DB", "Reach at least this PSNR, also with --max-error", Target::psnr);
  c.value("--size", "BYTES", "The smallest bound that fits, such as 500K", [&o](Text text) {
    o.compress.file_size = parse_size(text);
    if (o.compress.file_size == 0) wrong_usage("expected at least one byte");
  });
  c.value("--ratio", "R", "The same for the size of the raw samples over R", [&o](Text text) {
    o.compress.ratio = parse_bound(text);
    if (o.compress.ratio == 0) wrong_usage("expected a number above 0");
  });
  c.value("--lossless", "", "Every bit comes back", [&o](Text) {
    set_bound(o, "--lossless", {"*", {}});
  });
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
  c.value("--degree", "P", "1 to 5; by default chosen from the data",
          [&o](Text text) { o.compress.degree = static_cast<int>(parse_count(text, 1, 5)); });
  c.flag("--append", "Add to OUT along its first axis, with its bound", o.append);
  c.value("--flush", "SECONDS", Scope::stream, "How long a pipe's samples may wait; 1 by default",
          [&o](Text text) { o.flush_seconds = parse_bound(text); });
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

void add_decompress(Command& c, Options& o) {
  c.grammar = {
      {"decompress IN.thb OUT [options]", "decompress IN.nc OUT.nc [options]",
       "decompress IN|FOLDER... --output-dir DIR [options]"},
      {"thb decompress photo.thb restored.png",
       "thb decompress field.thb part.npy --region 100:200,0:64",
       "thb decompress field.thb large.tif --shape 2048,2048",
       "thb decompress packed --output-dir restored", "thb decompress log.thb - --format csv"}};
  c.value("--region", "A:B,..", Scope::array_output,
          "The samples A <= i < B, slowest axis first; or AXIS=A:B", [&o](Text text) {
            if (text.find('=') == text.npos) {
              o.region = parse_intervals(text);
            } else {
              o.box = parse_stretches(text);
            }
          });
  c.value("--shape", "N,N,..", Scope::thb_input, "Resample to this size, slowest axis first",
          [&o](Text text) { o.shape = parse_counts(text, 1, kMaxSamples); });
  c.flag("--smooth", kSmoothHelp, o.smooth, Scope::thb_input);
  c.format("npy, png, tif, nc, nii, fits, wav, csv and so on");
  c.value("--rate", "HZ", Scope::audio_output, "The sample rate to write into WAV or FLAC",
          [&o](Text text) { o.rate = parse_count(text, 1, INT32_MAX); });
  c.output_dir("Restore each file into DIR, in the format that it came in");
  c.variable();
  c.general(true);
}

void add_fit(Command& c, Options& o) {
  c.grammar = {{"fit IN OUT.thb [--max-error E] [options]",
                "fit --function FORMULA OUT.thb --max-error E [options]",
                "fit --scattered POINTS.csv OUT.thb [--max-error E] [options]"},
               {"thb fit field.npy field.thb --max-error 0.01 --degree 2",
                "thb fit --function 'sin(pi*x)*sin(pi*y)' wave.thb --max-error 1e-6",
                "thb fit --function 'exp(-x^2)' bell.thb --max-error 1e-9 --domain -3:3",
                "thb fit --scattered survey.csv ground.thb --max-error 0.05",
                "thb fit --scattered lidar.csv ground.thb --coordinates X,Y --values Z"}};
  c.value("--max-error", "E", "The error to reach; leave it out for noisy data", [&o](Text text) {
    o.fit.max_error = parse_bound(text);
    o.bounded = true;
  });
  c.value("--function", "FORMULA", "Fit a formula in x, y and z",
          [&o](Text text) { o.function = text; });
  c.value("--domain", "A:B,..", Scope::formula, "The formula's box, x first; 0:1 by default",
          [&o](Text text) { o.domain = parse_intervals(text); });
  c.value("--scattered", "POINTS.csv", "Fit the values at scattered points",
          [&o](Text text) { o.scattered = text; });
  c.point_columns();
  c.value("--weights", "COLUMN", Scope::points, "Its column of weights, which are 1 / sigma",
          [&o](Text text) { o.weights = {text}; });
  c.value("--periodic", "AXIS[=P],..", Scope::points,
          "These coordinates of the points close, with no seam",
          [&o](Text text) { o.periodic = parse_periods(text); });
  c.value("--smoothing", "S", Scope::bounded_points, "The weight of smoothness between points",
          [&o](Text text) { o.fit.smoothing = parse_bound(text); });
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

void add_eval(Command& c, Options& o) {
  c.grammar = {{"eval IN.thb|IN.nc POINTS.csv [options]"},
               {"thb eval wave.thb points.csv --gradient > values.csv",
                "thb eval climate.nc stations.csv --variable SST --outside nan",
                "printf 'x,y\\n0.25,0.5\\n' | thb eval wave.thb - --hessian"}};
  c.flag("--smooth", kSmoothHelp, o.smooth, Scope::thb_input);
  c.flag("--gradient", "Add dx, dy and dz", o.gradient);
  c.flag("--hessian", "Add dxx, dxy and the other second derivatives", o.hessian);
  c.value("--outside", "WHAT", "For points outside: error, nan, or clamp to the edge",
          [&o](Text text) {
            o.outside = static_cast<Outside>(parse_choice(text, {"error", "nan", "clamp"}));
          });
  c.flag("--index", "The points are indices, whatever their names", o.by_index, Scope::grid);
  c.flag("--physical", "x, y and z are the file's own coordinates", o.physical);
  c.table_input();
  c.variable();
  c.general(false);
}

void add_integrate(Command& c, Options& o) {
  c.grammar = {{"integrate IN.thb|IN.nc [options]"},
               {"thb integrate wave.thb --region 0:0.5,0.25:0.75",
                "thb integrate climate.nc --variable SST --region time=2024-03-01,lat=-30:30"}};
  c.value("--region", "A:B,..", "Slowest axis first, or as AXIS=A:B; a lone A cuts there",
          [&o](Text text) { o.box = parse_stretches(text); });
  c.flag("--index", "Measure in indices, not in the file's coordinates", o.by_index, Scope::grid);
  c.flag("--smooth", kSmoothHelp, o.smooth, Scope::thb_input);
  c.variable();
  c.general(false);
}

void add_info(Command& c, Options& /*options*/) {
  c.grammar = {{"info IN.thb [options]", "info IN.nc [options]"},
               {"thb info photo.thb", "thb info surface.xml --json"}};
  c.variable();
  c.general(false);
}

void add_compare(Command& c, Options& /*options*/) {
  c.grammar = {{"compare A B [options]"},
               {"thb compare photo.png photo.thb", "thb compare field.npy restored.tif --json"}};
  c.array_input();
  c.general(false);
}

void add_plot(Command& c, Options& o) {
  c.grammar = {{"plot IN.thb|IN.nc OUT.svg|OUT.png|OUT.html [options]"},
               {"thb plot field.thb field.png --original field.npy",
                "thb plot volume.thb slice.svg --slice z=20",
                "thb plot climate.nc map.png --variable T --slice lev=500,time=2024-03-01",
                "thb plot field.thb field.html"}};
  c.value("--original", "FILE", "Add the error against this array or point file",
          [&o](Text text) { o.original = text; });
  c.value("--slice", "AXIS[=AT],..", "A volume's plane; by default the middle of z",
          [&o](Text text) {
            for (Text cut : parse_names(text)) {
              const std::size_t equals = cut.find('=');
              if (equals == 0 || cut.ends_with('=')) wrong_usage("expected AXIS or AXIS=AT");
              o.slices.push_back(
                  {cut.substr(0, equals), equals == cut.npos ? "" : cut.substr(equals + 1), ""});
            }
          });
  c.point_columns();
  c.format("svg, png or html");
  c.array_input();
  c.general(true);
}

void add_export(Command& c, Options& o) {
  c.grammar = {{"export IN.thb OUT.xml|OUT.vtu|OUT.npz [options]"},
               {"thb export wave.thb wave.xml", "thb export wave.thb wave.vtu",
                "thb export wave.thb wave.npz"}};
  c.flag("--smooth", kSmoothHelp, o.smooth);
  c.flag("--geometry", "For .vtu: the first two or three channels are positions", o.geometry,
         Scope::vtu_output);
  c.format("xml, vtu or npz");
  c.general(true);
}

struct Declaration {
  const char* name;
  const char* job;
  void (*add)(Command&, Options&);
  int (*run)(const Options&);
};

constexpr std::array<Declaration, 9> kCommands = {{
    {"compress", "Make the smallest file that stays within an error", add_compress, run_compress},
    {"decompress", "Restore the samples, a region, or another size", add_decompress,
     run_decompress},
    {"fit", "Find a spline with few degrees of freedom within an error", add_fit, run_fit},
    {"eval", "Print values and derivatives at any points, as CSV", add_eval, run_eval},
    {"integrate", "Print the integral and the mean over a box", add_integrate, run_integrate},
    {"info", "Describe a file: its levels, its error and its bytes", add_info, run_info},
    {"compare", "Measure how far B is from A", add_compare, run_compare},
    {"plot", "Draw a file's function, mesh and error", add_plot, run_plot},
    {"export", "Write the spline for G+Smo, ParaView or SciPy", add_export, run_export},
}};

std::string overview() {
  std::string text =
      "thb compresses and fits signals, images and volumes with adaptive splines.\n\n"
      "Usage: thb COMMAND ARGUMENTS [options]\n       thb --version\n\nCommands:\n";
  for (const Declaration& command : kCommands) text += help_row(command.name, command.job);
  return text +
         "\nExamples:\n"
         "  thb compress photo.png photo.thb --max-error 4\n"
         "  thb decompress photo.thb restored.png\n"
         "  thb compress --help\n\n"
         "A file named - is standard input or output.\n"
         "Exit status: 0 done; 1 bad or damaged input, or a target not met; 2 wrong usage.\n";
}

}  // namespace

Options parse_command_line(int count, char** arguments) {
  const std::string first = count > 1 ? arguments[1] : "";
  if (first == "--version" || first == "--help" || first == "-h") {
    print(first == "--version" ? std::string("thb ") + version() + "\n" : overview());
    return {};
  }
  const auto* chosen = std::ranges::find(kCommands, first, &Declaration::name);
  if (chosen == kCommands.end()) {
    wrong_usage((count > 1 ? "unknown command " + io::quoted(first) : "no command given") +
                "; see 'thb --help'");
  }
  Options options;
  Command command{options};
  chosen->add(command, options);
  parse_arguments(command.grammar, std::span(arguments, count).subspan(1), options);
  if (options.help) {
    print(std::string(chosen->job) + "\n\n" + help_text(command.grammar));
    return {};
  }
  if (options.read.raw_dtype.has_value() == options.read.raw_shape.empty()) {
    wrong_usage("raw samples need both --shape and --dtype");
  }
  options.command = chosen->run;
  return options;
}

}  // namespace thb::cli
