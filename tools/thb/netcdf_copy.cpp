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

  void start(std::span<const netcdf::Storage> storage) {
    descriptor = destination.seekable();
    writer = about(from + " -> " + to,
                   [&] { return file.reader().start_copy(descriptor.get(), storage, notes); });
  }

  void copy_exactly(std::size_t index) {
    const Variable& variable = file.variables()[index];
    if (!variable.written) return;
    netcdf::for_each_chunk(variable, [&](const Region& region) {
      about(fmt::format("{} -> {}: {}", from, to, variable.path),
            [&] { writer->copy(index, region); });
      meter.advance(sample_count(netcdf::shape_of(region)) * variable.sample_size);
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
  std::unique_ptr<netcdf::Writer> writer;
  std::vector<std::string> notes;
  Meter meter;
  std::uint64_t size = 0;
};

class ChunkCoder {
 public:
  ChunkCoder(Copy& copy, std::span<const VariablePlan> plans, const Options& options)
      : copy_(copy), plans_(plans), options_(options), errors_(plans.size()) {}

  void add(std::size_t variable, const Region& region) {
    Array samples = about(
        copy_.from, [&] { return copy_.file.read(variable, plans_[variable].meaning, region); });
    bytes_ += samples.data.size();
    jobs_.push_back({variable, region, std::move(samples)});
    if (bytes_ >= kBatchBytes || options_.threads == 1) flush();
  }

  void flush() {
    parallel_for(jobs_.size(), options_.threads, [&](std::size_t i) { encode(jobs_[i]); });
    for (const Job& job : jobs_) {
      about(copy_.to,
            [&] { copy_.writer->write_chunk(job.variable, job.region, job.coded.bytes); });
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
    Interval range = {HUGE_VAL, -HUGE_VAL};
    if (plan.target == Target::psnr) extend_range(range, job.samples, plan.meaning.missing);
    CompressOptions settings = plan.settings(options_, range);
    // A dimension that grows brings the padding to light, so that must read as unwritten.
    const Array padding = padding_of(plan.meaning);
    if (job.samples.shape != netcdf::coded_chunk_shape(variable)) {
      settings.metadata = padding.data;
    }
    job.coded = about(copy_.from + ": " + variable.path, [&] {
      return hdf5::encode_chunk(job.samples, plan.meaning.missing, settings);
    });
    job.samples = {};
  }

  static Array padding_of(const netcdf::Meaning& meaning) {
    Array sample = make_array(meaning.dtype, {1});
    with_type(meaning.dtype, [&]<class T>(T) {
      *reinterpret_cast<T*>(sample.data.data()) = static_cast<T>(meaning.unwritten);
    });
    return sample;
  }

  Copy& copy_;
  std::span<const VariablePlan> plans_;
  const Options& options_;
  std::vector<Errors> errors_;
  std::vector<Job> jobs_;
  std::size_t bytes_ = 0;
};

// `thb compress *.nc --force` with two matches would replace the second file's data.
void refuse_to_replace_data(const Options& options, const std::string& output) {
  if (!options.force || !is_netcdf(output)) return;
  try {
    const NetcdfInput old(output, options);
    const auto coded = [](const Variable& variable) { return !variable.storage.thb.empty(); };
    if (std::ranges::any_of(old.variables(), coded) ||
        std::ranges::none_of(plan_variables(old, {}), &VariablePlan::coded)) {
      return;
    }
  } catch (const Error&) {
    return;  // There is nothing in it to lose.
  }
  throw FileError(output, Status::bad_data,
                  "the file holds data that thb did not compress, so even --force does not "
                  "replace it");
}

void refuse_array_options(const Options& options) {
  const char* option = !options.variable.empty()                          ? "--variable"
                       : !options.region.empty()                          ? "--region"
                       : options.channels                                 ? "--channels"
                       : !options.shape.empty() || options.read.raw_dtype ? "--shape"
                                                                          : nullptr;
  if (option == nullptr) return;
  wrong_usage(fmt::format("{} is for one array, and this output takes the whole file", option));
}

void measure_ranges(Copy& copy, std::span<VariablePlan> plans) {
  for (std::size_t i = 0; i < plans.size(); ++i) {
    const auto bytes = static_cast<double>(raw_bytes(copy.file.variables()[i]));
    copy.meter.total += plans[i].needs_range() ? bytes : 0;
  }
  for (std::size_t i = 0; i < plans.size(); ++i) {
    if (!plans[i].needs_range()) continue;
    const auto advance = [&](std::size_t bytes) { copy.meter.advance(bytes); };
    for (const double fill : measure_range(copy.file, i, plans[i], advance)) {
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

void add_variable(Json& list, std::vector<std::vector<std::string>>& rows, const Variable& made,
                  const VariablePlan& plan, const Errors& errors) {
  const double bound = bound_of(plan, errors);
  const double reached = errors.reached * std::abs(plan.meaning.scale);
  const bool pointwise = plan.target == Target::pointwise_error;
  Json json = variable_json(made);
  json.set("max_error", pointwise ? reached : bound).set("reached_error", reached);
  if (pointwise) json.set("pointwise_error", bound);
  if (!plan.why_exact.empty()) json.set("exact_because", plan.why_exact);
  list.push(json);
  const std::string error = bound > 0 ? fmt::format("max error {:.4g}, {} {:.4g}", reached,
                                                    pointwise ? "pointwise bound" : "bound", bound)
                            : plan.why_exact.empty() ? "exact"
                                                     : "exact (" + plan.why_exact + ")";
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

bool writes_netcdf(const Options& options, const std::string& input, const std::string& output) {
  const std::string ending = options.format.empty() ? io::extension_of(output) : options.format;
  for (const char* known : {"nc", "nc4", "cdf", "netcdf", "h5", "hdf5", "he5", "hdf"}) {
    if (ending == known) return is_netcdf(input) || is_pipe(input);
  }
  return ending == io::extension_of(input) && ending != "thb" && output != "-" &&
         options.variable.empty() && is_netcdf(input);
}

Summary compress_netcdf(const Options& options, const std::string& input, const std::string& output,
                        std::span<const std::string> inputs) {
  const Stopwatch watch;
  refuse_array_options(options);
  Copy copy(options, input, output, inputs);
  refuse_to_replace_data(options, output);
  const std::vector<Variable>& variables = copy.file.variables();
  std::vector<VariablePlan> plans =
      about(copy.from, [&] { return plan_variables(copy.file, options); });
  ChunkCoder coder(copy, plans, options);
  std::vector<Variable> made;
  {
    ProgressBar bar(options, "compressing");
    copy.meter.report = bar.callback();
    about(copy.from, [&] { measure_ranges(copy, plans); });
    std::vector<netcdf::Storage> storage;
    for (std::size_t i = 0; i < plans.size(); ++i) {
      storage.push_back(storage_for(variables[i], plans[i], options));
    }
    copy.start(storage);
    for (std::size_t i = 0; i < plans.size(); ++i) {
      if (plans[i].coded) {
        netcdf::for_each_chunk(variables[i].shape, storage[i].chunk,
                               [&](const Region& region) { coder.add(i, region); });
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
  const bool lossy = options.target.value_or(Target::lossless) != Target::lossless;
  if (lossy &&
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
  refuse_array_options(options);
  Copy copy(options, input, output, {&input, 1});
  {
    ProgressBar bar(options, "decoding");
    copy.meter.report = bar.callback();
    std::vector<netcdf::Storage> storage;
    for (const Variable& variable : copy.file.variables()) {
      storage.push_back(plain_storage(variable, variable.storage.deflated));
    }
    copy.start(storage);
    for (std::size_t i = 0; i < storage.size(); ++i) copy.copy_exactly(i);
    copy.finish();
  }
  Summary summary = start_summary(copy, options, input, output, watch.seconds());
  summary.lines[0] += fmt::format(", {:.2f} s", watch.seconds());
  return summary;
}

}  // namespace thb::cli
