#include "batch.hpp"

#include <thb/parallel.hpp>

#include <fmt/core.h>
#include <sys/stat.h>

#include <map>
#include <set>

#include "files.hpp"
#include "io/formats.hpp"
#include "io/table/numbers.hpp"

namespace thb::cli {
namespace {

namespace fs = std::filesystem;

// Larger arrays keep the threads busy by themselves, and would take too much memory together.
constexpr std::uint64_t kSmallJobBytes = 4 << 20;

struct Entry {
  enum class State { waiting, written, there, failed };

  Job job;
  fs::path folder;  // Of the output.
  bool in_folder = false;
  bool copied = false;
  Naming naming = {};
  State state = State::waiting;
  std::string cause = {};
  Json json = {};
  std::uint64_t input_bytes = 0;
  std::uint64_t output_bytes = 0;

  void fail(const std::string& why) {
    state = State::failed;
    cause = why;
    json = Json().set("input", job.input).set("error", why);
  }

  void attempt(const std::function<void()>& work) {
    try {
      about(job.input, work);
    } catch (const std::exception& error) {
      fail(error.what());
    }
  }
};

using State = Entry::State;

// These say where the picture beside them lies. A world file would pass for a column of numbers.
bool is_side_file(const fs::path& path) {
  constexpr std::array<std::string_view, 12> kEndings = {".tfw",  ".tifw", ".tiffw", ".pgw",
                                                         ".pngw", ".jgw",  ".jpgw",  ".bpw",
                                                         ".gfw",  ".wld",  ".prj",   ".aux.xml"};
  const std::string name = io::lower_case(path.string());
  return std::ranges::any_of(kEndings,
                             [&](std::string_view ending) { return name.ends_with(ending); });
}

void make_folder(const fs::path& folder) {
  std::error_code failure;
  fs::create_directories(folder, failure);
  if (!failure) return;
  throw FileError(folder, Status::bad_data, "cannot create the folder: " + failure.message());
}

struct Listing {
  const Options& options;
  std::vector<Entry> entries = {};
  std::vector<fs::path> empty_folders = {};
  std::vector<std::string> left_out = {};

  void add_folder(const fs::path& folder, const fs::path& into) {
    std::error_code failure;
    std::vector<fs::path> paths;
    for (fs::directory_iterator item(folder, failure); !failure && item != end(item);
         item.increment(failure)) {
      paths.push_back(item->path());
    }
    if (failure) {
      entries.push_back({{folder, ""}, into});
      entries.back().fail(folder.string() + ": cannot read the folder: " + failure.message());
    } else if (paths.empty()) {
      empty_folders.push_back(into);
    }
    std::ranges::sort(paths);
    for (const fs::path& path : paths) {
      const fs::file_status status = fs::status(path, failure);
      if (fs::equivalent(path, options.output_dir, failure)) continue;
      if (path.filename().string().starts_with('.')) {
        left_out.push_back(path.string() + ": left out, as it is hidden");
      } else if (fs::is_directory(status) && !fs::is_symlink(path, failure)) {
        add_folder(path, into / path.filename());
      } else if (fs::is_regular_file(status) || !fs::exists(status)) {
        entries.push_back({{path, ""}, into, true, is_side_file(path)});
      } else {
        left_out.push_back(path.string() +
                           ": left out, as it is a link to a folder, or not a regular file");
      }
    }
  }

  // Beside other inputs a folder keeps its name, so that their trees stay apart.
  void add(const fs::path& path) {
    std::error_code failure;
    if (!fs::is_directory(path, failure)) {
      entries.push_back({{path, ""}, options.output_dir});
      return;
    }
    const fs::path name = (fs::absolute(path) / ".").lexically_normal().parent_path().filename();
    add_folder(
        path, options.files.size() == 1 ? fs::path(options.output_dir) : options.output_dir / name);
  }
};

// The same for every path to a file, except through a hard link.
fs::path place_of(const std::string& path) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(path), ignored);
}

void name_outputs(const Options& options, const Conversion& conversion,
                  std::vector<Entry>& entries) {
  std::map<fs::path, std::set<std::string>> rivals;
  for (Entry& entry : entries) {
    if (entry.state != State::waiting) continue;
    entry.attempt([&] {
      const std::string own = fs::path(entry.job.input).filename();
      entry.naming = entry.copied ? Naming{own, own, 0}
                                  : conversion.name(options, entry.job.input, entry.in_folder);
      rivals[entry.folder / entry.naming.name].insert(entry.naming.unambiguous);
    });
  }
  std::map<fs::path, const Entry*> outputs;
  for (Entry& entry : entries) {
    if (entry.state != State::waiting) continue;
    const bool ambiguous = rivals[entry.folder / entry.naming.name].size() > 1;
    entry.job.output = entry.folder / (ambiguous ? entry.naming.unambiguous : entry.naming.name);
    const auto [first, added] = outputs.emplace(place_of(entry.job.output), &entry);
    if (added) continue;
    entry.fail(fmt::format("{}: {} already holds {}", entry.job.input, entry.job.output,
                           first->second->job.input));
  }
  // The output folder may be among the inputs. What is found there was written by an earlier run,
  // unless it was named, or could not be an output.
  std::vector<bool> earlier(entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const auto found = outputs.find(place_of(entries[i].job.input));
    if (found == outputs.end() || found->second == &entries[i]) continue;
    earlier[i] = entries[i].in_folder && (entries[i].state == State::failed ||
                                          io::extension_of(entries[i].job.input) == "thb");
    if (earlier[i]) continue;
    entries[found->second - entries.data()].fail(found->second->job.output +
                                                 ": this is an input, so it is not replaced");
  }
  std::vector<Entry> kept;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (!earlier[i]) kept.push_back(std::move(entries[i]));
  }
  entries = std::move(kept);
}

// An option has to act on one input only, so they are looked at until each has found its use.
void require_uses(Options options, const Conversion& conversion, std::span<const Entry> entries) {
  options.quiet = true;
  for (Entry entry : entries) {
    if (options.scopes->settled()) return;
    if (entry.state == State::waiting && !entry.copied) {
      entry.attempt([&] { conversion.survey(options, entry.job); });
    }
    if (entry.state == State::failed) options.scopes->mention(entry.cause);
  }
  options.scopes->require_settled();
}

std::optional<struct stat> status_of(const std::string& path) {
  struct stat status = {};
  return stat(path.c_str(), &status) == 0 ? std::optional(status) : std::nullopt;
}

// Some file systems keep only whole, or even, seconds.
bool same_time(std::timespec a, std::timespec b) {
  if (a.tv_nsec == b.tv_nsec) return a.tv_sec == b.tv_sec;
  constexpr long kCoarsestTick = 10'000'000;
  if (a.tv_nsec == 0 || b.tv_nsec == 0) return std::abs(a.tv_sec - b.tv_sec) <= 1;
  const bool cut = a.tv_nsec % 100 == 0 || b.tv_nsec % 100 == 0;
  return cut && a.tv_sec == b.tv_sec && std::abs(a.tv_nsec - b.tv_nsec) < kCoarsestTick;
}

Summary copy_file(const Options& options, const Job& job) {
  const std::uint64_t size =
      Destination::open(job.output, {&job.input, 1}, options).write(read_input(job.input));
  return {Json()
              .set("input", job.input)
              .set("output", job.output)
              .set("bytes", size)
              .set("copied", true),
          {fmt::format("{} -> {}: copied, {}", job.input, job.output, counted(size, "byte"))}};
}

// An output gets its input's time of modification, by which a later run knows it.
void convert(Options options, const Conversion& conversion, Entry& entry) {
  const Job& job = entry.job;
  const std::optional<struct stat> input = status_of(job.input);
  if (!input) io::throw_errno("open");
  if (const auto earlier = status_of(job.output); earlier && !options.force) {
    if (!same_time(earlier->st_mtim, input->st_mtim)) {
      io::refuse(job.output +
                 " exists, and is not from this version of the input; remove it, or give --force");
    }
    if (!entry.copied && io::same_file(job.input, job.output))
      io::refuse("its output would replace it");
    if (!entry.copied && conversion.check_earlier != nullptr)
      conversion.check_earlier(options, job);
    entry.state = State::there;
    entry.json.set("input", job.input).set("output", job.output).set("skipped", true);
    return;
  }
  make_folder(entry.folder);
  options.modified = input->st_mtim;
  const Summary summary = entry.copied ? copy_file(options, job) : conversion.run(options, job);
  entry.state = State::written;
  entry.json = summary.json;
  entry.input_bytes = input->st_size;
  entry.output_bytes = fs::file_size(job.output);
  if (!options.json) summarise(options, job.output, summary);
}

void convert_all(const Options& options, const Conversion& conversion, std::span<Entry> entries) {
  std::vector<Entry*> small;
  for (Entry& entry : entries) {
    const bool fits = entry.naming.bytes.value_or(UINT64_MAX) <= kSmallJobBytes;
    if (entry.state == State::waiting && fits) small.push_back(&entry);
  }
  if (std::ssize(small) >= thread_count(options.threads)) {
    Options each = options;
    each.threads = 1;
    each.progress_bar = false;
    parallel_for(small.size(), options.threads, [&](std::size_t i) {
      small[i]->attempt([&] { convert(each, conversion, *small[i]); });
    });
  }
  for (Entry& entry : entries) {
    if (entry.state == State::waiting) entry.attempt([&] { convert(options, conversion, entry); });
  }
}

int report_batch(const Options& options, const Conversion& conversion, const Listing& listing,
                 double seconds) {
  const auto count = [&](State state) {
    return static_cast<std::uint64_t>(std::ranges::count(listing.entries, state, &Entry::state));
  };
  std::uint64_t input_bytes = 0;
  std::uint64_t output_bytes = 0;
  std::uint64_t grown = 0;
  Json files = Json::array();
  for (const Entry& entry : listing.entries) {
    files.push(entry.json);
    input_bytes += entry.input_bytes;
    output_bytes += entry.output_bytes;
    grown += conversion.shrinks && entry.output_bytes > entry.input_bytes ? 1 : 0;
  }
  Json json;
  json.set("files", files)
      .set("written", count(State::written))
      .set("skipped", count(State::there));
  json.set("failed", count(State::failed)).set("left_out", listing.left_out);
  json.set("input_bytes", input_bytes).set("bytes", output_bytes).set("seconds", seconds);
  if (conversion.shrinks) json.set("grown", grown);

  std::string line = counted(count(State::written), "file") + " written";
  if (output_bytes > 0) {
    line += fmt::format(", {} -> {} bytes", grouped(input_bytes), grouped(output_bytes));
    if (conversion.shrinks) line += ", " + describe_gain(input_bytes, output_bytes);
  }
  if (grown > 0) line += fmt::format("; {} grew", grouped(grown));
  if (count(State::there) > 0) {
    line += fmt::format("; {} skipped, as already there", grouped(count(State::there)));
  }
  if (!listing.left_out.empty())
    line += fmt::format("; {} left out", grouped(listing.left_out.size()));
  if (!options.quiet) std::ranges::for_each(listing.left_out, complain);
  summarise(options, "", json, fmt::format("{}; {:.2f} s", line, seconds));

  if (count(State::failed) == 0) return kDone;
  for (const Entry& entry : listing.entries) {
    if (entry.state == State::failed) complain(entry.cause);
  }
  complain(fmt::format("{} of {} failed", count(State::failed),
                       counted(listing.entries.size(), "input")));
  return kFailed;
}

}  // namespace

void refuse_folder(const std::string& input) {
  std::error_code ignored;
  if (fs::is_directory(input, ignored))
    wrong_usage(input + " is a folder, so give --output-dir DIR");
}

std::string describe_gain(std::uint64_t input_bytes, std::uint64_t output_bytes) {
  const double ratio = static_cast<double>(input_bytes) / static_cast<double>(output_bytes);
  return ratio >= 1 ? fmt::format("ratio {:.2f}", ratio)
                    : fmt::format("GREW: {:.2f} times larger than the input", 1 / ratio);
}

int run_batch(const Options& options, const Conversion& conversion) {
  if (options.files.empty()) wrong_usage("expected at least one input");
  if (std::ranges::count(options.files, "-") > 0) {
    wrong_usage("standard input has no name for --output-dir");
  }
  const Stopwatch watch;
  Listing listing{options};
  for (const std::string& path : options.files) listing.add(path);
  name_outputs(options, conversion, listing.entries);
  require_uses(options, conversion, listing.entries);
  make_folder(options.output_dir);
  std::ranges::for_each(listing.empty_folders, make_folder);
  convert_all(options, conversion, listing.entries);
  return report_batch(options, conversion, listing, watch.seconds());
}

}  // namespace thb::cli
