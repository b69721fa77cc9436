#include "encode/layer_choice.hpp"

#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <utility>

#include "encode/exact_layers.hpp"
#include "encode/rounding.hpp"
#include "format/labels.hpp"

namespace thb::codec {
namespace {

/// Some channels that are coded together.
struct Group {
  Volume samples;
  std::span<const Census> censuses;
  std::span<const Choice> choices;  // One for all, if they are bands.
  bool bands = false;

  const Goal& goal() const { return choices[0].goal; }

  std::vector<Goal> goals() const {
    std::vector<Goal> all;
    for (const Choice& choice : choices) all.push_back(choice.goal);
    return all;
  }

  template <class Test>
  bool any(const Test& test) const {
    return std::ranges::any_of(choices, test);
  }
};

bool is_flat(const Census& census) {
  return !(census.measured.least < census.measured.greatest);
}

FieldTask field_task(const Group& group, const Encoding& encoding) {
  const CompressOptions& options = encoding.options;
  FieldTask task{
      .samples = group.samples,
      .options = {options.effort, options.tune, options.degree,
                  group.goal().target == Target::lossless, options.threads, encoding.stage}};
  std::size_t ordinary = 0;
  for (const Choice& choice : group.choices) {
    ordinary += choice.ordinary;
    if (choice.mapping) task.mappings.push_back(&*choice.mapping);
  }
  task.holes = ordinary < group.samples.samples();
  return task;
}

std::optional<Coded> encode_near(const Group& group, const FieldTask& task) {
  double measured = 0, ordinary = 0;
  for (const Choice& choice : group.choices) {
    measured += static_cast<double>(choice.measured);
    ordinary += static_cast<double>(choice.ordinary);
  }
  // Samples that come back exactly leave their share of the error to the others.
  const double error = group.goal().value / task.mappings[0]->map.unit;
  const double budget = error * error * measured;
  // Below a whole unit in all, or the precision of doubles, only exact values will do.
  if (error < 0x1p-28 || (!is_float(group.samples.dtype) && budget < 1)) return {};
  return encode_field_layer_near(task, std::min(error * std::sqrt(measured / ordinary), 0x1p34),
                                 budget);
}

/// Where a bound is best met by prediction, so may a mean error be. This seeks the bound at which
/// the errors just fit, for as long as that may take fewer bytes than `best`.
void try_bounds_for_mean_error(const Group& group, const Encoding& encoding, Coded& best) {
  constexpr int kMostTrials = 5;
  constexpr double kCloseEnough = 0.98, kAim = 0.99;
  double measured = 0, ordinary = 0;
  for (const Choice& choice : group.choices) {
    measured += static_cast<double>(choice.measured);
    ordinary += static_cast<double>(choice.ordinary);
  }
  const bool floats = is_float(group.samples.dtype);
  // Errors that are spread evenly have a third of the bound's square.
  const double even = 3 * kAim * measured / ordinary, error = group.goal().value;
  double bound = floats ? error * std::sqrt(even) : std::sqrt(even * error * error + 0.25) - 0.5;
  double last = -1;
  for (int trial = 0; trial < kMostTrials && (floats || std::floor(bound) != last); ++trial) {
    last = std::floor(bound);
    std::vector<Choice> choices;
    for (std::size_t c = 0; c < group.choices.size(); ++c) {
      Goal goal = group.choices[c].goal;
      goal.target = Target::max_error;
      goal.value = bound;
      const Choice& own =
          choices.emplace_back(choose_values(group.samples.channel(c), group.censuses[c], goal,
                                             encoding.declared, encoding.options.threads));
      if (!own.mapping || !share_a_lattice(own.mapping->map, choices[0].mapping->map)) return;
    }
    FieldTask task = field_task({group.samples, {}, choices}, encoding.part(0));
    task.options.only_predicted = true;
    std::optional<Coded> coded = encode_field_layer(task);
    if (!coded) return;
    const double share = std::pow(coded->error_norm / error, 2) / measured;
    // Halving the errors takes about a bit a sample.
    const double at_aim = static_cast<double>(coded->size()) + ordinary * std::log2(share) / 16;
    const bool promising = at_aim < static_cast<double>(best.size());
    if (share <= 1 && coded->size() < best.size()) best = std::move(*coded);
    if (!promising || share == 0 || (share <= 1 && share >= kCloseEnough)) return;
    bound *= std::pow(kAim / share, 0.55);
  }
}

/// Empty if a mean error is out of reach.
std::optional<Coded> encode_as_field(const Group& group, const Encoding& encoding) {
  FieldTask task = field_task(group, encoding);
  std::vector<Mapping> bands;
  if (group.bands) {
    task.coding = Coding::bands;
    task.shared = &task.mappings[0]->map;
    bands.assign(group.samples.channels, *task.mappings[0]);
    task.mappings.clear();
    for (std::size_t c = 0; c < bands.size(); ++c) {
      ValueMap& map = bands[c].map;
      const Survey& own = group.censuses[c].measured;
      if (own.least <= map.greatest && own.greatest >= map.least) {
        map.least = std::max(map.least, own.least);
        map.greatest = std::min(map.greatest, own.greatest);
      }
      task.mappings.push_back(&bands[c]);
    }
  }
  return group.goal().target == Target::psnr ? encode_near(group, task) : encode_field_layer(task);
}

/// Fields that were packed slice by slice, as in GRIB, have another ladder in each, and so may the
/// channels of a recording.
std::optional<Coded> encode_slices(const Group& group, const Encoding& encoding) {
  constexpr std::size_t kFewest = 256;
  const Coding coding = group.samples.extent[2] > 1 ? Coding::slices : Coding::lines;
  const Volume samples = field_samples(coding, group.samples);
  const std::size_t depth = samples.extent[2];
  const ValueMap& whole_map = field_task(group, encoding).mappings[0]->map;
  if (group.samples.channels > 1 || depth == 1 || samples.samples() / depth < kFewest ||
      size_of(samples.dtype) == 1 || !group.goal().ladders || group.goal().lattice != 0) {
    return {};
  }
  const double least_spacings = is_float(samples.dtype) ? 8 : 2;
  const double finest =
      least_spacings *
      (!is_float(samples.dtype) || (whole_map.kind == ValueMap::Kind::whole && !whole_map.table)
           ? whole_map.unit
           : spacing_at(group.censuses[0].ordinary.largest_magnitude(), samples.dtype));
  std::vector<Choice> choices(depth);
  for (std::size_t i = 0; i < depth; ++i) {
    const std::size_t z = (i + depth / 2) % depth;
    const Volume slice = samples.slice(z);
    const Census census = take_census(slice, encoding.declared.nodata, 1);
    if (i == 0 &&
        ValueStatistics::of(census.draws, census.holes, census.ordinary.count).grain < finest)
      return {};
    const auto& mapping =
        (choices[z] = choose_values(slice, census, {}, encoding.declared, 1)).mapping;
    if (!mapping || mapping->map.kind != ValueMap::Kind::whole ||
        (i == 0 && (mapping->map.table || mapping->map.unit < finest))) {
      return {};
    }
  }
  FieldTask task = field_task({group.samples, {}, choices}, encoding.part(0));
  task.coding = coding;
  return encode_field_layer(task);
}

Coded encode_with(const Group& group, const Goal& goal, const Encoding& encoding) {
  return encode_volume(group.samples, group.censuses, std::vector(group.samples.channels, goal),
                       encoding);
}

Patterns patterns_of(const Group& group) {
  return {group.any([](const Choice& choice) { return choice.statistics.labels; }),
          group.any([](const Choice& choice) { return choice.statistics.repeats; }),
          group.any([](const Choice& choice) { return choice.statistics.multiplicity > 1.5; })};
}

/// For one channel of 64-bit integers.
Coded encode_words(const Group& group, const Encoding& encoding) {
  Volume samples = group.samples;
  Rounded rounded{.goal = group.goal()};
  Buffer<char> room;
  if (group.goal().target != Target::lossless) {
    room = Buffer<char>({samples.bytes(), 1, 1});
    samples = samples.packed_at(room.data);
    copy_volume(group.samples, samples);
    rounded = round_to_lattice(samples, group.censuses[0], group.goal(), encoding.declared, true);
  }
  const int threads = encoding.options.threads;
  const auto width = [&](Word word) {
    const Survey range = survey(word_of(samples, word), {}, threads);
    return range.greatest - range.least;
  };
  Coded coded;
  const Declared nothing;
  for (const Word word :
       {width(Word::low) <= width(Word::low_signed) ? Word::low : Word::low_signed, Word::high}) {
    const Volume half = word_of(samples, word);
    const Goal goal{.lattice = word == Word::high ? 0 : rounded.goal.lattice};
    Coded layers = encode_volume(half, take_censuses(half, {}, threads), {&goal, 1},
                                 {encoding.options, nothing, encoding.stage.part(0.5)});
    for (CodedLayer& layer : layers.layers) layer.word = word;
    coded.append(std::move(layers), 0);
  }
  Patterns patterns = patterns_of(group);
  patterns.shared = true;  // The draws of wide integers were rounded to doubles.
  try_exact_layers(samples, patterns, {encoding.options.effort, threads}, coded);
  coded.worst = rounded.worst;
  return coded;
}

/// Rounding keeps repeats and order, which a fit would spend bits on and then lose.
bool rounding_may_win(const Group& group) {
  return group.goal().target == Target::max_error && !group.bands &&
         group.any([&](const Choice& choice) {
           return is_float(group.samples.dtype) ? choice.copied >= 0.4
                                                : choice.statistics.labels && choice.copied >= 0.6;
         });
}

Coded encode_rounded_copy(const Group& group, const Encoding& encoding) {
  const Buffer<char> room({group.samples.bytes(), 1, 1});
  const Volume samples = group.samples.packed_at(room.data);
  copy_volume(group.samples, samples);
  return encode_rounded(samples, group.censuses, group.goals(), encoding);
}

void try_without_a_field(const Group& group, const Encoding& encoding, Coded& best) {
  const Patterns patterns = patterns_of(group);
  const bool few_values = group.any([](const Choice& choice) { return choice.few_values; });
  const bool poor = 4 * best.size() > 3 * group.samples.bytes();
  const CompressOptions& options = encoding.options;
  if (patterns.labels || patterns.repeats || few_values || poor || options.effort == Effort::best)
    try_exact_layers(group.samples, patterns,
                     {options.effort, options.threads, encoding.most_bytes}, best);
}

/// Whether keeping every bit might take fewer than `bytes`.
bool exact_may_win(const Group& group, std::size_t bytes) {
  constexpr std::size_t kTiny = 256;
  if (volume(group.samples.extent) <= kTiny || 4 * bytes > 3 * group.samples.bytes()) return true;
  double least_bits = 0;
  bool regular = false;
  for (const Choice& choice : group.choices) {
    const ValueStatistics& statistics = choice.statistics;
    const bool patterned = statistics.labels || statistics.repeats || choice.few_values;
    regular = regular || patterned || statistics.predicted >= 0.5;
    // What neighbours do not give takes a few bits, unless an earlier place gives it. Each
    // value has a first place.
    const double bits = statistics.repeats ? 0 : patterned ? 0.5 : 4;
    least_bits += (1 - statistics.predicted) *
                  std::max(bits * static_cast<double>(choice.measured), 4 * statistics.distinct);
  }
  return regular && least_bits < 8.0 * static_cast<double>(bytes);
}

/// Many bits a sample may be more than the samples ever had, as when they were packed or widened.
/// An excerpt shows that by coming back exactly.
bool exact_wins_in_excerpt(const Group& group, const Encoding& encoding, const Coded& lossy) {
  constexpr std::size_t kFewest = 1 << 12, kExcerptsInAll = 48;
  // Under a bound, the map has already been matched to any ladder.
  const bool bounded = group.goal().target != Target::psnr;
  if (8 * lossy.size() < (bounded ? 7 : 1) * group.samples.samples() ||
      (bounded && lossy.worst == 0) || group.bands || encoding.options.effort == Effort::fast ||
      size_of(group.samples.dtype) == 1)
    return false;
  const std::size_t all = volume(group.samples.extent);
  if (all <= 2 * kFewest) return true;
  const Tiling excerpts = consecutive_blocks(
      group.samples.extent, std::clamp(all / kExcerptsInAll, kFewest, 2 * kFewest));
  const Volume excerpt = group.samples.part(excerpts[excerpts.size() / 2]);
  const std::vector<Census> censuses = take_censuses(excerpt, encoding.declared.nodata, 1);
  return encode_volume(excerpt, censuses, group.goals(), encoding).worst == 0;
}

void keep_smaller(Coded other, Coded& best) {
  if (other.size() <= best.size()) best = std::move(other);
}

/// Codes a large group of labels without its field, if they beat that in each of some excerpts.
std::optional<Coded> encode_labels_alone(const Group& group, const Encoding& encoding) {
  constexpr std::size_t kExcerpts = 3, kFewestBlocks = 16;
  constexpr int kExcerptBits = 14;
  const Volume& samples = group.samples;
  const Tiling blocks = Tiling::of(samples.extent, kExcerptBits);
  const Patterns patterns = patterns_of(group);
  if (!patterns.labels || group.bands || encoding.options.effort == Effort::best ||
      blocks.size() < kFewestBlocks || samples.channels * size_of(samples.dtype) > kLabelBytes)
    return {};
  FieldTask task = field_task(group, encoding.part(0));
  std::size_t bytes = 0, seen = 0;
  for (std::size_t i = 0; i < kExcerpts; ++i) {
    task.samples = samples.part(blocks[scattered_below(blocks.size(), i)]);
    const std::size_t own = encode_labels(task.samples).size();
    const std::optional<Coded> field = encode_field_layer(task);
    // A field gains more from the rest of the samples than labels do.
    if (field && field->size() < own + own / 4) return {};
    bytes += own;
    seen += task.samples.samples();
  }
  // More than this shows that the excerpts missed what takes the bytes.
  const std::size_t most = 3 * bytes * samples.samples() / (2 * seen);
  Coded best = raw_layer(samples);
  // Zstandard beats labels only through long repeats, which its quick level finds.
  try_exact_layers(samples, patterns,
                   {Effort::fast, encoding.options.threads, std::min(most, encoding.most_bytes)},
                   best);
  if (best.size() > most) return {};
  encoding.stage.advance(1);
  return best;
}

Coded encode_group(const Group& group, const Encoding& encoding) {
  const Goal& goal = group.goal();
  if (std::ranges::all_of(group.censuses, is_flat)) {
    if (auto constant = constant_layer(group.samples)) return std::move(*constant);
  }
  const bool mapped = group.choices[0].mapping.has_value();
  std::optional<Coded> slices;
  if (mapped && goal.target == Target::lossless) {
    if (auto labels = encode_labels_alone(group, encoding)) return std::move(*labels);
    slices = encode_slices(group, encoding);
  }
  std::optional<Coded> coded;
  // Ladders that are coarser than the floats always beat steps from float to float.
  if (slices && group.choices[0].mapping->map.kind == ValueMap::Kind::precise) {
    coded = std::exchange(slices, std::nullopt);
    encoding.stage.advance(1);
  } else {
    coded = mapped ? encode_as_field(group, encoding) : encode_words(group, encoding);
  }
  if (!coded) return encode_with(group, goal.exact(), encoding.part(0));
  Coded best = std::move(*coded);

  // Many mends mean that the ladder was one of the draws alone.
  const bool ladder = mapped && is_float(group.samples.dtype) && goal.ladders &&
                      goal.lattice == 0 &&
                      field_task(group, encoding).mappings[0]->map.kind == ValueMap::Kind::whole;
  if (ladder && 4 * best.mend_bytes > best.size()) {
    std::vector<Goal> goals(group.samples.channels, goal);
    for (std::size_t c = 0; c < goals.size(); ++c) {
      goals[c] = group.choices[group.bands ? 0 : c].goal;
      goals[c].ladders = false;
    }
    keep_smaller(encode_volume(group.samples, group.censuses, goals, encoding.part(0)), best);
  }
  if (goal.target != Target::lossless) {
    if (mapped && goal.target == Target::psnr && !group.bands && encoding.options.degree == 0 &&
        encoding.options.effort != Effort::fast)
      try_bounds_for_mean_error(group, encoding, best);
    if (mapped && rounding_may_win(group)) {
      // Rounding leaves terraces in calm places, so it must save enough to be worth them.
      const double worth = encoding.options.tune == Tune::size ? 1 : 0.85;
      Coded rounded = encode_rounded_copy(group, encoding.part(0));
      if (static_cast<double>(rounded.size()) <= worth * static_cast<double>(best.size()))
        best = std::move(rounded);
    }
    Encoding exact = encoding.part(0);
    exact.most_bytes = best.size();
    if (!mapped || exact_may_win(group, best.size()) ||
        exact_wins_in_excerpt(group, encoding.part(0), best))
      keep_smaller(encode_with(group, goal.exact(), exact), best);
    return best;
  }
  if (slices) keep_smaller(std::move(*slices), best);
  if (mapped) try_without_a_field(group, encoding, best);
  return best.size() < group.samples.bytes() ? std::move(best) : raw_layer(group.samples);
}

/// Whether each channel is much like the one before, as the bands of a spectrum are.
bool are_bands(const Volume& samples, std::span<const Census> censuses,
               std::span<const Goal> goals) {
  constexpr std::size_t kFewest = 5;
  if (samples.channels < kFewest || samples.extent[1] == 1 || samples.extent[2] > 1 ||
      goals[0].target == Target::pointwise_error) {
    return false;
  }
  Survey all;
  for (const Census& census : censuses) all.add(census.measured);
  std::size_t alike = 0;
  for (std::size_t c = 0; c < samples.channels; ++c) {
    if (goals[c].value != goals[0].value) return false;
    // Bands share their holes and their map, so only the ends of the whole range can stay exact.
    const Survey& own = censuses[c].measured;
    const auto lost = [&](double end, std::size_t count, double overall,
                          std::size_t overall_count) {
      return is_shared_end(count, own) && (end != overall || !is_shared_end(overall_count, all));
    };
    if (goals[c].exact_ends && goals[c].value > 0 && !is_flat(censuses[c]) &&
        (lost(own.least, own.at_least, all.least, all.at_least) ||
         lost(own.greatest, own.at_greatest, all.greatest, all.at_greatest))) {
      return false;
    }
    if (c == 0) continue;
    double spread = 0, apart = 0;
    const auto& draws = censuses[c].draws;
    const auto& others = censuses[c - 1].draws;
    for (std::size_t i = 1; i < draws.size(); ++i) {
      const std::size_t far = scattered_below(i, i);
      const double change = draws[i].own - draws[far].own;
      const double difference = change - (others[i].own - others[far].own);
      if (!std::isfinite(difference)) continue;
      spread += std::abs(change);
      apart += std::abs(difference);
    }
    alike += apart < spread / 2 ? 1 : 0;
  }
  return 4 * alike >= 3 * (samples.channels - 1);
}

/// Whether two channels that follow each other go into one layer.
bool go_together(const Volume& samples, const Choice& a, const Choice& b) {
  if (!a.mapping || !b.mapping || a.goal.target != b.goal.target) return false;
  const ValueMap& first = a.mapping->map;
  const ValueMap& second = b.mapping->map;
  if (!share_a_lattice(first, second) || first.wide() != second.wide()) return false;
  if (a.goal.target == Target::psnr && (first.unit != second.unit || a.goal.value != b.goal.value))
    return false;
  // The columns of a table each get the model that suits them, but a picture's colours stay
  // together.
  const auto patterned = [](const Choice& choice) {
    return choice.statistics.labels || choice.statistics.repeats;
  };
  if (samples.extent[1] == 1) return !patterned(a) && !patterned(b);
  return a.statistics.labels == b.statistics.labels ||
         std::abs(a.statistics.predicted - b.statistics.predicted) < 0.25;
}

}  // namespace

std::vector<Census> take_censuses(const Volume& samples, const NoData& nodata, int threads) {
  std::vector<Census> censuses(samples.channels);
  for (std::size_t c = 0; c < samples.channels; ++c)
    censuses[c] = take_census(samples.channel(c), nodata, threads);
  return censuses;
}

Coded encode_rounded(const Volume& samples, std::span<const Census> censuses,
                     std::span<const Goal> goals, const Encoding& encoding) {
  std::vector<Goal> exact;
  double worst = 0;
  for (std::size_t c = 0; c < goals.size(); ++c) {
    const Rounded rounded =
        round_to_lattice(samples.channel(c), censuses[c], goals[c], encoding.declared, false);
    worst = std::max(worst, rounded.worst);
    exact.push_back(rounded.goal);
  }
  Coded coded = encode_volume(
      samples, take_censuses(samples, encoding.declared.nodata, encoding.options.threads), exact,
      encoding);
  coded.worst = worst;
  return coded;
}

Coded encode_volume(const Volume& samples, std::span<const Census> censuses,
                    std::span<const Goal> goals, const Encoding& encoding) {
  const int threads = encoding.options.threads;
  if (std::ranges::all_of(censuses, is_flat)) {
    if (auto constant = constant_layer(samples)) return std::move(*constant);
  }
  if (are_bands(samples, censuses, goals)) {
    const Volume stacked = samples.stacked_bands();
    Goal goal = goals[0];
    goal.plain = true;
    const Choice choice =
        choose_values(stacked, take_census(stacked, encoding.declared.nodata, threads), goal,
                      encoding.declared, threads);
    if (choice.mapping) return encode_group({samples, censuses, {&choice, 1}, true}, encoding);
  }

  double magnitude = 0;
  for (const Census& census : censuses) {
    if (census.ordinary.count > 0)
      magnitude = std::max(magnitude, census.ordinary.largest_magnitude());
  }
  std::vector<Choice> choices(samples.channels);
  for (std::size_t c = 0; c < samples.channels; ++c) {
    Goal goal = goals[c];
    goal.magnitude = magnitude;
    goal.plain = false;
    choices[c] = choose_values(samples.channel(c), censuses[c], goal, encoding.declared, threads);
  }
  Coded coded;
  for (std::size_t first = 0, end = 1; first < samples.channels; first = end++) {
    while (end < samples.channels && end - first < Field::kMaxChannels &&
           is_flat(censuses[first]) == is_flat(censuses[end]) &&
           go_together(samples, choices[first], choices[end])) {
      ++end;
    }
    const std::size_t count = end - first;
    const Group group{samples.some_channels({first, end}), censuses.subspan(first, count),
                      std::span(choices).subspan(first, count)};
    coded.append(encode_group(group, encoding.part(static_cast<double>(count) /
                                                   static_cast<double>(samples.channels))),
                 first);
  }
  return coded.layers.size() == 1 || coded.size() < samples.bytes() ? std::move(coded)
                                                                    : raw_layer(samples);
}

}  // namespace thb::codec
