#include <map>

#include "codec/round_trip.hpp"
#include "encode/table_choice.hpp"
#include "format/entropy/learning_model.hpp"
#include "format/entropy/symbol_coder.hpp"

namespace thb::test {
namespace {

using codec::SymbolCoder;

/// Two-sided geometric, with about that mean magnitude.
std::int64_t draw(double mean, std::mt19937_64& random) {
  const auto size = [&] {
    return std::floor(std::log(1 - uniform(random)) / std::log(mean / (1 + mean)));
  };
  return static_cast<std::int64_t>(size() - size());
}

/// In bits, from the values' own frequencies.
double entropy_of(const std::vector<std::int64_t>& values) {
  std::map<std::int64_t, double> counts;
  for (const std::int64_t value : values) ++counts[value];
  double bits = 0;
  for (const auto& [value, count] : counts)
    bits -= count * std::log2(count / static_cast<double>(values.size()));
  return bits;
}

TEST(Entropy, TablesComeWithinThreePercentOfTheEntropy) {
  std::mt19937_64 random(1);
  for (const double mean : {0.05, 0.4, 3.0, 40.0}) {
    // Values with gaps suit no built-in table.
    for (const int spacing : {1, 2}) {
      if (spacing * mean > 1 && spacing > 1) continue;
      std::vector<std::int64_t> values(20000);
      for (auto& value : values) value = spacing * draw(mean, random);
      SymbolCoder encoder;
      for (const std::int64_t value : values) encoder.code(static_cast<std::int32_t>(value), 7);
      const Bytes stream = finish_symbols(encoder);
      EXPECT_LT(8.0 * static_cast<double>(stream.size()), 1.03 * entropy_of(values) + 200) << mean;
      SymbolCoder decoder(stream);
      for (const std::int64_t value : values) ASSERT_EQ(decoder.code(0, 7), value);
    }
  }
}

TEST(Entropy, AnyNumberSurvivesWhateverWasExpected) {
  std::mt19937_64 random(2);
  std::vector<std::pair<std::int64_t, double>> cases = {
      {INT64_MAX, 0}, {INT64_MIN, 1}, {0, 1e300}, {(1 << 21) - 1, 0}};
  while (cases.size() < 3000) {
    const std::int64_t value = static_cast<std::int64_t>(random()) >> random() % 64;
    cases.emplace_back(cases.size() % 3 == 0 ? value : draw(2, random),
                       std::ldexp(1, static_cast<int>(random() % 70) - 8));
  }
  SymbolCoder encoder;
  codec::BitCoder writer;
  const auto teacher = std::make_unique<codec::LearningModel>(),
             pupil = std::make_unique<codec::LearningModel>();
  for (const auto& [value, expected] : cases) {
    encoder.code_wide(value, expected);
    codec::LearningModel::Context evidence{static_cast<float>(std::min(expected, 1e18))};
    teacher->code(writer, value, evidence);
  }
  const Bytes symbols = finish_symbols(encoder), decisions = writer.finish();
  SymbolCoder decoder(symbols);
  codec::BitCoder reader(decisions);
  for (const auto& [value, expected] : cases) {
    ASSERT_EQ(decoder.code_wide(0, expected), value);
    codec::LearningModel::Context evidence{static_cast<float>(std::min(expected, 1e18))};
    ASSERT_EQ(pupil->code(reader, 0, evidence), value);
  }
}

TEST(Entropy, TheNetworkLearnsASignThatNoContextGivesAway) {
  std::mt19937_64 random(3);
  const auto model = std::make_unique<codec::LearningModel>();
  codec::BitCoder coder;
  constexpr int kCount = 8000;
  for (int i = 0; i < kCount; ++i) {
    codec::LearningModel::Context evidence;
    for (int k = 0; k < 2; ++k) evidence.inputs[k] = random() % 2 == 0 ? 1 : -1;
    model->code(coder, evidence.inputs[0] == evidence.inputs[1] ? 1 : -1, evidence);
  }
  EXPECT_LT(8 * coder.finish().size(), kCount / 4);
}

}  // namespace
}  // namespace thb::test
