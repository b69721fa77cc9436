#include "codec/modes.hpp"

#include <map>
#include <set>

#include "codec/round_trip.hpp"
#include "format/frame.hpp"

namespace thb::test {
namespace {

const Bytes kNote = {1, 2, 3};

void add_field_modes(std::vector<Mode>& all) {
  std::mt19937_64 random(11);
  const auto rough = [&](double x, double y, double z) {
    return ridge(x, y, z) + 0.1 * uniform(random);
  };
  const auto add = [&](const char* name, Dtype dtype, const std::vector<std::size_t>& shape,
                       const CompressOptions& options,
                       const std::function<double(double, double, double)>& value) {
    all.push_back({name, sampled(dtype, shape, value), options});
  };
  add("scaled_f32", Dtype::f32, {30, 40},
      {.target = Target::rel_error, .value = 0.01, .metadata = kNote}, rough);
  add("scaled_f16", Dtype::f16, {30, 40}, within(0.02), rough);
  add("precise_f64", Dtype::f64, {20, 24}, within(1e-9), rough);
  add("lossless_f32", Dtype::f32, {20, 24}, {},
      [](double x, double y, double) { return 3 + ridge(x / 9, y / 9, 0); });
  add("psnr_f32", Dtype::f32, {9, 16, 17}, {.target = Target::psnr, .value = 35}, rough);
  add("biased_f32", Dtype::f32, {60, 80}, within(20), [](double x, double y, double) {
    return std::exp(7 * std::sin(x / 5) * std::sin(y / 7 + x / 50));
  });
  add("ladder_u16", Dtype::u16, {30, 40}, within(300),
      [&](double x, double y, double z) { return 257 * std::round(60 + 20 * rough(x, y, z)); });
  add("codebook_f32", Dtype::f32, {1500}, {}, [&](double x, double, double) {
    return static_cast<float>(std::round(80 * rough(x, 0, 0))) * 0.0123F + 7.7F;
  });
  add("table_f64", Dtype::f64, {40, 50}, {}, [&](double x, double y, double z) {
    return std::exp(std::round(12 * rough(x, y, z)) / 9) - 1;
  });
  add("slices_f32", Dtype::f32, {3, 24, 30}, {}, [&](double x, double y, double z) {
    return 280 + std::sqrt(z + 2) + std::round(40 * rough(x, y, z)) / 4;
  });
  add("lines_i16", Dtype::i16, {300, 20}, {},
      [&](double x, double, double) { return 37 * x + 12 * std::round(9 * uniform(random)); });
  add("pointwise_f32", Dtype::f32, {30, 40}, {.target = Target::pointwise_error, .value = 0.05},
      [&](double x, double y, double z) {
        return x == 7 ? 0 : std::exp(5 * rough(x, y, z)) * (y < 9 ? -1 : 1);
      });
  add("holes_f32", Dtype::f32, {3, 20, 30},
      {.target = Target::rel_error, .value = 0.01, .keep = {0.5}},
      [&](double x, double y, double z) {
        const std::array<double, 6> holes = {NAN, -9999, INFINITY, -INFINITY, 0.5, -NAN};
        return x + z < 12 && y < 9 ? holes.at(static_cast<std::size_t>(x) % holes.size())
                                   : rough(x, y, z);
      });
  add("mends_i16", Dtype::i16, {30, 40}, {.target = Target::max_error, .value = 3, .nodata = 0},
      [&](double x, double y, double z) { return 20 * rough(x, y, z); });
  add("rewritable_i8", Dtype::i8, {30, 40},
      {.target = Target::max_error, .value = 6, .rewritable = true},
      [&](double x, double y, double z) { return std::clamp(80 * rough(x, y, z), -128.0, 127.0); });
  add("words_i64", Dtype::i64, {900}, {}, [&](double x, double, double) {
    return -0x1p53 - 0x1p30 + 2 * std::round(1e5 * ridge(x, 0, 0));
  });
  add("words_u64", Dtype::u64, {900}, {},
      [&](double x, double, double) { return 0x1p53 + 2 * std::round(1e5 * ridge(x, 0, 0)); });
  add("stack_f32", Dtype::f32, {3, 4, 9, 17}, within(0.05), rough);
  add("bands_u16", Dtype::u16, {16, 18, 9}, within(4), [&](double band, double x, double y) {
    return 900 + 300 * ridge(3 * x, 3 * y, 0) + 10 * band + 9 * uniform(random);
  });
  all.back().array.channels = true;
  add("channels_i32", Dtype::i32, {20, 24, 3},
      {.target = Target::max_error, .channel_errors = {4, 0, 4}},
      [&](double c, double x, double y) { return 90 * rough(x, y, 9 * c); });
  all.back().array.channels = true;
  add("parts_f32", Dtype::f32, {3, 40, 30}, {.target = Target::rel_error, .value = 0.02}, rough);
  all.back().part_bits = 10;
}

/// The ways to code a frame. Each array is large enough to be planned with trials.
void add_frame_modes(std::vector<Mode>& all) {
  const auto add = [&](const char* name, const std::vector<std::size_t>& shape, double noise,
                       const CompressOptions& options, Dtype dtype = Dtype::f32) {
    all.push_back({name, noisy_ridge(shape, noise, dtype), options});
  };
  add("frame_listed", {130, 140}, 0.03, within(0.02));
  add("frame_direct", {130, 140}, 0.01, within(0.02, Effort::best));
  add("frame_tables_wide", {130, 140}, 0, within(1e-7), Dtype::f64);
  add("frame_tables_line", {40000}, 0, within(0.01, Effort::fast));
  add("frame_wavefront", {130, 140}, 0.1, within(0.02));
  add("frame_wavefront_slices", {12, 36, 40}, 0.1, within(0.02));
  all.push_back({"frame_wavefront_exceptions", stacked_levels(2, 40), within(0.01)});
  add("frame_segments", {17000}, 0.1, within(0.02));
  add("frame_serial", {50, 60}, 0.3, within(0.02, Effort::best));
  add("frame_many_lanes", {130, 140}, 0.5, within(0.02));
  add("frame_wavefront_fast", {6, 36, 40}, 0.1, within(0.04, Effort::fast));
  add("frame_rounded", {130, 141}, 0.015, within(0.02, Effort::fast));
  add("frame_rounded_slices", {12, 36, 43}, 0.1, within(0.01, Effort::fast));
  add("frame_wavefront_wide", {3, 20, 24}, 0.01, within(1e-7), Dtype::f64);
  add("frame_segments_floats", {700}, 0.1, {});
  add("frame_serial_slices", {4, 20, 24}, 0.3, within(0.02, Effort::best));
  add("frame_serial_line", {3000}, 0.3, within(0.02, Effort::best));
  std::mt19937_64 random(13);
  Array stereo = sampled(Dtype::f32, {5000, 2}, [&](double c, double x, double) {
    return std::fmod(x, 900) < 9
               ? NAN
               : (1 + c) * std::sin(0.3 * x + std::sin(x * x)) + 0.1 * uniform(random);
  });
  stereo.channels = true;
  all.push_back({"frame_segments_channels", stereo, within(0.05)});
  const Array coast = sampled(Dtype::f32, {130, 140}, [&](double x, double y, double) {
    return std::sin(y / 40 + x / 50) + (x > 70 ? uniform(random) : 0);
  });
  all.push_back({"frame_marked", coast, within(0.02)});
  all.push_back({"frame_marked_serial", coast, within(0.02, Effort::best)});
  all.push_back({"frame_serial_copies", terraces(), within(1, Effort::best)});
  Array colour = sampled(Dtype::f32, {120, 120, 3},
                         [](double c, double x, double y) { return (1 + c) * ridge(x, y, 0); });
  colour.channels = true;
  all.push_back({"frame_mixed", colour, within(0.02)});
  Array picture = sampled(Dtype::u16, {80, 75, 3}, [&](double c, double x, double y) {
    return x + y < 30 ? 0
                      : 3000 + 900 * std::sin(x / 2 + std::sin(y)) + 40 * c + 3 * uniform(random);
  });
  picture.channels = true;
  all.push_back({"frame_rounded_channels",
                 picture,
                 {.target = Target::max_error, .value = 1, .effort = Effort::fast, .nodata = 0}});
}

void add_other_modes(std::vector<Mode>& all) {
  std::mt19937_64 random(12);
  const auto add = [&](const char* name, Dtype dtype, const std::vector<std::size_t>& shape,
                       const std::function<double(double, double, double)>& value) {
    all.push_back({name, sampled(dtype, shape, value)});
  };
  add("constant_f64", Dtype::f64, {4, 5, 6}, [](double, double, double) { return 0.1; });
  add("raw_u8", Dtype::u8, {9, 8}, [&](double, double, double) { return random() % 256; });
  add("labels_u32", Dtype::u32, {3, 40, 50}, [](double x, double y, double z) {
    return std::fmod(std::exp(std::floor((x + z) / 9) + std::floor((y + x / 3) / 11) / 7) * 1e6,
                     4e9);
  });
  add("labels_bool", Dtype::boolean, {3000},
      [&](double x, double, double) { return std::fmod(x * x, 37) < 9 && x > 300; });
  add("labels_rows", Dtype::f32, {3, 40, 9},
      [](double x, double y, double) { return std::exp(std::sin(x + 9 * std::floor(y / 10))); });
  // Many labels that come again in another order, or but for their last bits.
  std::vector<double> many(1100);
  for (double& value : many) value = 1 + static_cast<double>(random() % 65536) / 65536;
  add("labels_f32", Dtype::f32, {6000}, [&](double x, double, double) {
    const auto i = static_cast<std::size_t>(x);
    return many.at((i < 3300 ? i : 6000 - i) % many.size()) +
           (i > 1100 && i % 41 == 0 ? 0x1p-22 : 0);
  });
  // Wider than a label, so that only Zstandard can find the repeats.
  std::vector<double> phrase(37);
  for (double& value : phrase) value = uniform(random);
  add("packed_f64", Dtype::f64, {12, 37, 2}, [&](double c, double x, double y) {
    return phrase.at(static_cast<std::size_t>(x + c + y) % 37);
  });
  all.back().array.channels = true;
  add("shuffled_u64", Dtype::u64, {300}, [&](double, double, double) {
    return 0x1p32 * static_cast<double>(random() % 256) +
           0x1p48 * static_cast<double>(random() % 256);
  });
  add("differenced_i64", Dtype::i64, {900},
      [](double x, double, double) { return 0x1p60 + 1e9 * 256 * x; });
}

using Seen = std::map<std::string, std::set<int>>;

void note_frame(const codec::FieldLayer& layer, Seen& seen) {
  const auto frame = codec::read_frame(layer.field, layer.bytes);
  seen["corrections"].insert(static_cast<int>(frame.corrections));
  seen["marked"].insert(frame.marked ? static_cast<int>(frame.corrections) - 2 : 0);
  seen["linked"].insert(frame.linked);
  seen["biased"].insert(!frame.bias.empty());
  seen["spline"].insert(frame.spline.has_value());
  if (!frame.spline) return;
  const codec::SplineHeader& header = frame.spline->header;
  seen["tables"].insert(header.tables && header.head < header.levels);
  seen["learning"].insert(header.model == codec::BandModel::Kind::learning);
  seen["mixing"].insert(!header.mixing.empty());
}

void note_layer(const codec::Part& part, const codec::Layer& layer, Seen& seen) {
  seen["coding"].insert(static_cast<int>(layer.coding));
  seen["word"].insert(static_cast<int>(layer.word));
  if (layer.coding == codec::Coding::packed) seen["filter"].insert(static_cast<int>(layer.filter));
  if (!is_field(layer.coding)) return;
  seen["holes"].insert(layer.holes);
  seen["mends"].insert(layer.mends);
  codec::Allowance allowance(UINT64_MAX);
  const auto field = codec::FieldLayer::read(layer, part.shape_of(layer), allowance);
  note_frame(field, seen);
  for (const auto& map : field.maps) {
    seen["map"].insert(static_cast<int>(map.kind));
    seen["rungs"].insert(map.table ? 2 : !map.codebook.empty());
    seen["pins"].insert(map.pinned_low && map.pinned_high);
  }
}

}  // namespace

Bytes Mode::compressed() const {
  return compress_in_parts(array.view(), options, part_bits);
}

Bytes compress_in_parts(const View& samples, const CompressOptions& options,
                        std::optional<int> part_bits) {
  ArraySource source = source_of(samples);
  source.part_bits = part_bits;
  ByteWriter out;
  compress(source, options, [&](ByteSpan bytes) { out.raw(bytes); });
  return out.bytes;
}

Array terraces() {
  std::mt19937_64 random(14);
  double height = 0;
  return sampled(Dtype::i16, {kTerraceRows, kTerraceWidth * kTerracesInRow},
                 [&](double x, double, double) {
                   if (std::fmod(x, kTerraceWidth) == 0)
                     height = static_cast<double>(random() % 768);
                   return height;
                 });
}

Array stacked_levels(std::size_t volumes, std::size_t side) {
  std::mt19937_64 random(17);
  std::vector<double> ground(side * side);
  for (double& height : ground) height = 500 * uniform(random);
  return sampled(Dtype::f32, {8 * volumes, side, side}, [&](double x, double y, double z) {
    const double height = 60 * std::pow(std::fmod(z, 8), 2);
    const double below = ground[static_cast<std::size_t>(y) * side + static_cast<std::size_t>(x)];
    return height + below * (1 - height / 4000);
  });
}

const std::vector<Mode>& modes() {
  static const std::vector<Mode> list = [] {
    std::vector<Mode> all;
    add_field_modes(all);
    add_frame_modes(all);
    add_other_modes(all);
    return all;
  }();
  return list;
}

std::vector<std::string> modes_missing_from(const std::vector<Bytes>& files, int version) {
  Seen seen;
  for (const Bytes& bytes : files) {
    const codec::File file(bytes);
    if (file.part_count() == 0) continue;
    const Info& header = file.header();
    seen["type"].insert(static_cast<int>(header.dtype));
    seen["target"].insert(static_cast<int>(header.target));
    seen["parts"].insert(file.part_count() > 1);
    seen["fills"].insert(!header.fills.empty());
    seen["bounds by channel"].insert(!header.channel_errors.empty());
    seen["rewritable"].insert(header.rewritable);
    const codec::Part part = file.part(0);
    seen["folded"].insert(part.layout.folded());
    for (const codec::Layer& layer : part.layers) note_layer(part, layer, seen);
  }
  std::map<std::string, int> kinds = {
      {"type", 12},      {"target", 5}, {"parts", 2},    {"fills", 2}, {"bounds by channel", 2},
      {"rewritable", 2}, {"folded", 2}, {"coding", 7},   {"word", 4},  {"filter", 3},
      {"holes", 2},      {"mends", 2},  {"map", 4},      {"rungs", 3}, {"corrections", 5},
      {"spline", 2},     {"tables", 2}, {"learning", 2}, {"mixing", 2}};
  if (version == 2) kinds["pins"] = 2;
  if (version > 2) {
    kinds.insert({{"marked", 3}, {"linked", 2}, {"biased", 2}});
    kinds["coding"] = 8;
    kinds["corrections"] = 6;
  }
  std::vector<std::string> missing;
  for (const auto& [what, count] : kinds) {
    for (int kind = 0; kind < count; ++kind) {
      if (!seen[what].contains(kind)) missing.push_back(what + " " + std::to_string(kind));
    }
  }
  return missing;
}

}  // namespace thb::test
