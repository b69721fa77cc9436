#include "difference.hpp"

#include <thb/samples.hpp>

#include <fmt/core.h>

#include <map>
#include <numeric>

#include "report.hpp"

namespace thb::cli {

std::vector<long double> shared_values_of(const Array& samples) {
  constexpr std::size_t kDraws = 1 << 14;
  constexpr std::size_t kFewest = 8;
  constexpr std::size_t kOneIn = 100;
  constexpr std::size_t kOverNeighbours = 8;  // Half of that at an end of the range.

  const std::size_t count = sample_count(samples.shape);
  const std::size_t draws = std::min(count, kDraws);
  // A step without a factor in common with the count meets every row, column and channel alike.
  std::size_t step = count / kDraws + 1;
  while (std::gcd(step, count) > 1) ++step;
  std::map<long double, std::size_t> counts;
  for (std::size_t i = 0; i < draws; ++i) {
    long double value = 0;
    load_doubles(samples, i * step % count, std::span(&value, 1));
    if (std::isfinite(value)) ++counts[value];
  }
  std::vector<long double> values;
  std::size_t below = 0;
  for (auto at = counts.begin(); at != counts.end();) {
    const auto [value, found] = *at++;
    const std::size_t above = at == counts.end() ? 0 : at->second;
    const std::size_t usual =
        kOverNeighbours * std::max(below, above) / (below == 0 || above == 0 ? 2 : 1);
    if (found >= std::max({kFewest, draws / kOneIn, usual})) values.push_back(value);
    below = found;
  }
  return values;
}

void Difference::look_for_shared(const Array& samples) {
  constexpr std::size_t kMostShared = 16;
  for (const long double value : shared_values_of(samples)) {
    if (shared.size() < kMostShared &&
        std::ranges::count(shared, value, &SharedValue::value) == 0) {
      shared.push_back({value});
    }
  }
}

double Difference::mean_error() const {
  return ordinary > 0 ? static_cast<double>(sum / ordinary) : 0;
}

double Difference::rmse() const {
  return ordinary > 0 ? static_cast<double>(std::sqrt(squares / ordinary)) : 0;
}

double Difference::psnr(bool bytes) const {
  if (squares == 0) return HUGE_VAL;
  const long double peak = bytes ? 255 : static_cast<long double>(highest) - lowest;
  return static_cast<double>(20 * std::log10(peak / std::sqrt(squares / ordinary)));
}

std::string Difference::describe_special() const {
  if (special == 0) return "none";
  return grouped(special) +
         (mismatched == 0 ? ", all the same" : ", of which " + grouped(mismatched) + " DIFFER");
}

std::string Difference::describe_shared() const {
  std::string text;
  for (const SharedValue& one : shared) {
    if (one.samples == 0) continue;  // It marks missing data.
    text += fmt::format("{}{:.9g} in {}", text.empty() ? "" : "; ", static_cast<double>(one.value),
                        counted(one.samples, "sample"));
    text += one.moved == 0 ? ", all the same" : ", of which " + grouped(one.moved) + " MOVED";
    if (one.taken > 0) text += ", and " + grouped(one.taken) + " more TOOK it";
  }
  return text.empty() ? "none" : text;
}

void Difference::add_to(Json& json, bool bytes) const {
  json.set("samples", ordinary + special);
  json.set("max_error", max_error).set("mean_error", mean_error());
  json.set("rmse", rmse()).set("psnr", psnr(bytes));
  json.set("special_values", special).set("special_mismatches", mismatched);
  Json values = Json::array();
  std::uint64_t moved = 0;
  for (const SharedValue& one : shared) {
    if (one.samples == 0) continue;
    values.push(Json()
                    .set("value", static_cast<double>(one.value))
                    .set("samples", one.samples)
                    .set("moved", one.moved)
                    .set("taken", one.taken));
    moved += one.moved;
  }
  json.set("shared_values", values).set("shared_moved", moved);
}

}  // namespace thb::cli
