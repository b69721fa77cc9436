// thb compress and thb decompress from one NetCDF or HDF5 file to another.
#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <fmt/core.h>

#include <utility>

#include "files.hpp"
#include "io/formats.hpp"
#include "io/netcdf/chunks.hpp"
#include "netcdf_commands.hpp"
#include "netcdf_plan.hpp"

namespace thb::cli {
namespace {

using netcdf::Region;
using netcdf::Variable;

// Chunks are coded side by side, as many at a time as take this much.
constexpr std::size_t kBatchBytes = std::size_t{48} << 20;
constexpr std::size_t kBatchChunks = 4096;

// Counts the bytes that have been read, for a progress bar.
struct Meter {
  Progress report;
  double total = 0;
  double done = 0;

  void advance(std::size_t bytes) {
    done += static_cast<double>(bytes);
    report(done / std::max(total, 1.0));
  }
};

// What the chunks of one variable came to, in stored units.
struct Errors {
  double bound = 0;
  double reached = 0;
};

// The two ends of a copy. It keeps their errors apart, so that each names its own file.
struct Copy {
  Copy(const Options& options, const std::string& input, const std::string& output,
       std::span<const std::string> inputs)
      : from(input_name(input)),
        to(output_name(output)),
        destination(Destination::open(output, inputs, options)),
        file(about(from, [&] { return NetcdfInput(input, options); })) {
    about(from, [&] {
      for (std::size_t i = 0; i < file.variables().size(); ++i) {
        const Variable& variable = file.variables()[i];
        if (variable.written) file.require_readable(i);
        if (variable.written) meter.total += static_cast<double>(raw_bytes(variable));
      }
    });
  }

  void start() {
    descriptor = destination.seekable();
    writer = about(from + " -> " + to,
                   [&] { return file.reader().start_copy(descriptor.get(), plan, notes); });
  }

  void for_each_chunk(std::size_t index, Callback<const Region&> visit) const {
    const Variable& variable = file.variables()[index];
    if (!variable.written) return;
    const netcdf::Shape& chunk = plan.storage[index].chunk;
    about(from + ": " + variable.path, [&] {
      netcdf::for_each_chunk(file.reader(), index,
                             chunk.empty() ? netcdf::piece_shape(variable) : chunk, visit);
    });
  }

  void copy_exactly(std::size_t index) {
    const Variable& variable = file.variables()[index];
    for_each_chunk(index, [&](const Region& region) {
      about(fmt::format("{} -> {}: {}", from, to, variable.path),
            [&] { writer->copy(index, region); });
      meter.advance(sample_count(shape_of(region)) * variable.sample_size);
    });
  }

  // Opens the result as a reader would, and returns its variables.
  std::vector<Variable> finish() {
    std::vector<Variable> made = about(to, [&] {
      writer->close();
      return netcdf::open(descriptor.get())->variables;
    });
    size = io::regular_size(descriptor).value_or(0);
    destination.write(ByteSpan());
    return made;
  }

  std::string from;
  std::string to;
  Destination destination;
  NetcdfInput file;
  io::Descriptor descriptor;
  netcdf::CopyPlan plan;
  std::unique_ptr<netcdf::Writer> writer;
  std::vector<std::string> notes;
  Meter meter;
  std::uint64_t size = 0;
};

class ChunkCoder {
 public:
  ChunkCoder(Copy& copy, std::span<const VariablePlan> plans, const Options& options)
      : copy_(copy),
        plans_(plans),
        options_(options),
        errors_(plans.size()),
        paddings_(plans.size()) {}

  void add(std::size_t variable, const Region& region) {
    if (paddings_[variable].empty()) {
      paddings_[variable] = about(copy_.to, [&] { return copy_.writer->padding(variable); });
    }
    Array samples = about(
        copy_.from, [&] { return copy_.file.read(variable, plans_[variable].meaning, region); });
    bytes_ += samples.data.size();
    jobs_.push_back({variable, region, std::move(samples)});
    if (bytes_ >= kBatchBytes || jobs_.size() >= kBatchChunks || options_.threads == 1) flush();
  }

  void flush() {
    parallel_for(jobs_.size(), options_.threads, [&](std::size_t i) { encode(jobs_[i]); });
    for (Job& job : jobs_) {
      about(copy_.to, [&] {
        copy_.writer->write_chunk(job.variable, job.region, std::move(job.coded.bytes));
      });
      Errors& errors = errors_[job.variable];
      errors = {std::max(errors.bound, job.coded.max_error),
                std::max(errors.reached, job.coded.reached_error)};
    }
    jobs_.clear();
    copy_.meter.advance(std::exchange(bytes_, 0));
  }

  const Errors& errors(std::size_t variable) const { return errors_[variable]; }

 private:
  struct Job {
    std::size_t variable;
    Region region;
    Array samples;
    hdf5::EncodedChunk coded = {};
  };

  void encode(Job& job) const {
    const VariablePlan& plan = plans_[job.variable];
    const Variable& variable = copy_.file.variables()[job.variable];
    CompressOptions settings =
        plan.target == Target::psnr || plan.keeps_ends
            ? plan.settings(options_, range_of(job.samples, plan.meaning.missing))
            : plan.settings(options_);
    // A dimension that grows brings the padding to light, so that must read as unwritten.
    if (job.samples.shape != plan.chunk) settings.metadata = paddings_[job.variable];
    job.coded = about(copy_.from + ": " + variable.path, [&] {
      return hdf5::encode_chunk(job.samples, plan.meaning.missing, settings);
    });
    job.samples = {};
  }

  Copy& copy_;
  std::span<const VariablePlan> plans_;
  const Options& options_;
  std::vector<Errors> errors_;
  std::vector<Bytes> paddings_;
  std::vector<Job> jobs_;
  std::size_t bytes_ = 0;
};

bool came_from_thb(const Variable& variable) {
  return !variable.storage.thb.empty() ||
         netcdf::find_attribute(variable, netcdf::kMaxErrorAttribute) != nullptr ||
         netcdf::find_attribute(variable, netcdf::kPointwiseErrorAttribute) != nullptr;
}

void survey_variables(Copy& copy, std::span<VariablePlan> plans) {
  for (std::size_t i = 0; i < plans.size(); ++i) {
    const auto bytes = static_cast<double>(raw_bytes(copy.file.variables()[i]));
    copy.meter.total += needs_survey(copy.file.variables()[i], plans[i]) ? bytes : 0;
  }
  for (std::size_t i = 0; i < plans.size(); ++i) {
    if (!needs_survey(copy.file.variables()[i], plans[i])) continue;
    const auto advance = [&](std::size_t bytes) { copy.meter.advance(bytes); };
    for (const double fill : survey(copy.file, i, plans[i], advance)) {
      copy.notes.push_back(fmt::format("{}: {:g} looks like a fill value, so it stays exact",
                                       copy.file.variables()[i].path, fill));
    }
  }
}

// The bound of this run in physical units, or the share for a pointwise target.
double bound_of(const VariablePlan& plan, const Errors& errors) {
  if (plan.target == Target::lossless) return 0;
  return plan.target == Target::psnr ? errors.bound * std::abs(plan.meaning.scale)
                                     : plan.max_error();
}

// The attribute tells how far samples may be from the first original.
void record_bound(Copy& copy, std::size_t index, const VariablePlan& plan, double bound) {
  if (bound == 0) return;
  const Variable& variable = copy.file.variables()[index];
  const bool pointwise = plan.target == Target::pointwise_error;
  const char* name = pointwise ? netcdf::kPointwiseErrorAttribute : netcdf::kMaxErrorAttribute;
  const double earlier = netcdf::number_attribute(variable, name).value_or(0);
  if (earlier > 0) {
    bound += earlier * (pointwise ? 1 + bound : 1);
    copy.notes.push_back(fmt::format("{} was compressed before, so its {} is now {:.4g}",
                                     variable.path, name, bound));
  }
  about(copy.to, [&] { copy.writer->set_attribute(index, name, bound); });
}

// Those that no longer hold once the samples have moved.
std::vector<std::string> outdated_attributes(Copy& copy, const Variable& variable,
                                             const VariablePlan& plan) {
  if (plan.target == Target::lossless || plan.value == 0) return {};
  std::vector<std::string> names = netcdf::precision_attributes(variable);
  for (const std::string& name : names) {
    copy.notes.push_back(fmt::format("{0}:{1} no longer holds, so it is now {2}{1}", variable.path,
                                     name, netcdf::kRenamedPrefix));
  }
  return names;
}

void add_variable(Json& list, std::vector<std::vector<std::string>>& rows, const Variable& made,
                  const VariablePlan& plan, const Errors& errors) {
  const double bound = bound_of(plan, errors);
  const double reached = errors.reached * std::abs(plan.meaning.scale);
  const bool pointwise = plan.target == Target::pointwise_error;
  Json json = variable_json(made);
  json.set("max_error", pointwise ? reached : bound).set("reached_error", reached);
  if (pointwise) json.set("pointwise_error", bound);
  if (!plan.why_exact.empty()) json.set("exact_because", plan.why_exact);
  const double spread = plan.spread * std::abs(plan.meaning.scale);
  const bool inflated = plan.is_inflated(bound);
  if (inflated) json.set("outliers", true).set("spread", spread);
  list.push(json);
  std::string error = bound > 0                ? fmt::format("max error {:.4g}, {} {:.4g}", reached,
                                              pointwise ? "pointwise bound" : "bound", bound)
                      : plan.why_exact.empty() ? "exact"
                                               : "exact (" + plan.why_exact + ")";
  if (inflated) {
    error += fmt::format(": LARGE through outliers, {:.3g}% of the spread {:.4g}",
                         100 * bound / spread, spread);
  }
  rows.push_back({"  " + made.path, describe(made), counted(made.stored_bytes, "byte"), error});
}

Summary start_summary(const Copy& copy, const Options& options, const std::string& input,
                      const std::string& output, double seconds) {
  for (const std::string& message : copy.notes) note(options, input, message);
  Summary summary;
  summary.json.set("input", input).set("output", output);
  summary.json.set("input_bytes", copy.file.size()).set("bytes", copy.size);
  summary.json.set("seconds", seconds);
  summary.lines = {fmt::format("{} -> {}: {}, {} -> {} bytes", copy.from, copy.to,
                               counted(copy.file.variables().size(), "variable"),
                               grouped(copy.file.size()), grouped(copy.size))};
  return summary;
}

}  // namespace

// `thb compress *.nc --force` with two matches would replace the second file's data, and
// `thb decompress small.nc original.nc --force` the only exact copy. An earlier result bears no
// mark if it is plain and lossless, but then it has the input's samples.
void refuse_to_replace_data(const NetcdfInput& input, bool plain, const Options& options,
                            const std::string& output) {
  if (!options.force || output == "-" || !is_netcdf(output)) return;
  std::string reason = "the file holds data that thb did not compress";
  try {
    const NetcdfInput old(output, options);
    if (old.variables().empty() || std::ranges::any_of(old.variables(), came_from_thb)) return;
    plain |= std::ranges::none_of(plan_variables(old, {}), &VariablePlan::coded);
    if (plain && have_same_samples(old, input)) return;
  } catch (const Error& error) {
    reason = fmt::format("thb cannot tell what the file holds ({})", error.what());
  }
  throw FileError(output, Status::bad_data, reason + ", so even --force does not replace it");
}

bool names_netcdf(std::string_view ending) {
  constexpr std::array<std::string_view, 8> kEndings = {"nc", "nc4",  "cdf", "netcdf",
                                                        "h5", "hdf5", "he5", "hdf"};
  return std::ranges::count(kEndings, ending) > 0;
}

bool writes_netcdf(const Options& options, const std::string& input, const std::string& output) {
  const std::string ending = options.format.empty() ? io::extension_of(output) : options.format;
  if (names_netcdf(ending)) return is_netcdf(input) || is_pipe(input);
  return ending == io::extension_of(input) && ending != "thb" && output != "-" &&
         options.variable.empty() && is_netcdf(input);
}

Summary compress_netcdf(const Options& options, const std::string& input, const std::string& output,
                        std::span<const std::string> inputs) {
  const Stopwatch watch;
  Copy copy(options, input, output, inputs);
  refuse_to_replace_data(copy.file, /*plain=*/false, options, output);
  const std::vector<Variable>& variables = copy.file.variables();
  std::vector<VariablePlan> plans =
      about(copy.from, [&] { return plan_variables(copy.file, options); });
  ChunkCoder coder(copy, plans, options);
  std::vector<Variable> made;
  {
    ProgressBar bar(options, "compressing");
    copy.meter.report = bar.callback();
    about(copy.from, [&] { survey_variables(copy, plans); });
    copy.plan.guarded = true;
    for (std::size_t i = 0; i < plans.size(); ++i) {
      copy.plan.storage.push_back(storage_for(variables[i], plans[i], options));
      copy.plan.outdated.push_back(outdated_attributes(copy, variables[i], plans[i]));
    }
    copy.start();
    for (std::size_t i = 0; i < plans.size(); ++i) {
      if (plans[i].coded) {
        copy.for_each_chunk(i, [&](const Region& region) { coder.add(i, region); });
      } else {
        copy.copy_exactly(i);
      }
    }
    coder.flush();
    for (std::size_t i = 0; i < plans.size(); ++i) {
      record_bound(copy, i, plans[i], bound_of(plans[i], coder.errors(i)));
    }
    made = copy.finish();
  }
  if (options.lossy() &&
      std::ranges::count(plans, Target::lossless, &VariablePlan::target) == std::ssize(plans)) {
    copy.notes.emplace_back("no variable took the bound; --max-error NAME=E gives one to any");
  }

  Summary summary = start_summary(copy, options, input, output, watch.seconds());
  Json list = Json::array();
  std::vector<std::vector<std::string>> rows;
  for (std::size_t i = 0; i < plans.size(); ++i) {
    const auto found = std::ranges::find(made, variables[i].path, &Variable::path);
    add_variable(list, rows, found != made.end() ? *found : variables[i], plans[i],
                 coder.errors(i));
  }
  const double ratio = static_cast<double>(copy.file.size()) / static_cast<double>(copy.size);
  summary.json.set("ratio", ratio).set("variables", list);
  summary.lines[0] += fmt::format(", ratio {:.2f}, {:.2f} s", ratio, watch.seconds());
  for (std::string& line : aligned(rows, "llrl")) summary.lines.push_back(std::move(line));
  return summary;
}

Summary decompress_netcdf(const Options& options, const std::string& input,
                          const std::string& output) {
  const Stopwatch watch;
  Copy copy(options, input, output, {&input, 1});
  refuse_to_replace_data(copy.file, /*plain=*/true, options, output);
  {
    ProgressBar bar(options, "decoding");
    copy.meter.report = bar.callback();
    for (const Variable& variable : copy.file.variables())
      copy.plan.storage.push_back(plain_storage(variable));
    copy.start();
    for (std::size_t i = 0; i < copy.plan.storage.size(); ++i) copy.copy_exactly(i);
    copy.finish();
  }
  Summary summary = start_summary(copy, options, input, output, watch.seconds());
  summary.lines[0] += fmt::format(", {:.2f} s", watch.seconds());
  return summary;
}

}  // namespace thb::cli
