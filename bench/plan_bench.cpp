// Measures the encoder's plans on a folder of arrays. See docs/benchmarks.md.
//
//   plan_bench calibrate FILE...   fits the constants of lib/encode/cost.hpp
//   plan_bench ablate FILE...      the adaptive mesh against a uniform one
#include <thb/samples.hpp>

#include <cstdio>
#include <ctime>
#include <filesystem>
#include <iostream>

#include "encode/planner.hpp"
#include "encode/trials.hpp"
#include "io/dataset.hpp"

namespace {

using namespace thb;
using namespace thb::codec;

/// An array's first channel, in steps of twice a share of its range.
class Samples final : public FieldSource {
 public:
  Samples(const Array& array, double share) {
    Extent extent = {1, 1, 1};
    const std::size_t channels = array.channels ? array.shape.back() : 1;
    const std::size_t axes = array.shape.size() - (array.channels ? 1 : 0);
    for (std::size_t a = 0; a < axes; ++a)
      extent[std::min<std::size_t>(a, 2)] *= array.shape[axes - 1 - a];
    std::vector<double> all(sample_count(array.shape));
    double least = INFINITY, greatest = -INFINITY;
    with_type(array.dtype, [&]<class T>(T) {
      for (std::size_t i = 0; i < all.size(); ++i) {
        all[i] = static_cast<double>(reinterpret_cast<const T*>(array.data.data())[i]);
        least = std::fmin(least, all[i]);
        greatest = std::fmax(greatest, all[i]);
      }
    });
    task = {{extent, 1, {Lattice::Kind::scaled, 0, 0.5 / share}}, this, {}};
    wanted_ = Buffer<float>(extent);
    decoded_ = Buffer<float>(extent);
    std::size_t i = 0;
    for_each_index(whole(extent), [&](const Extent& at) {
      wanted_[at] =
          static_cast<float>((all[channels * i++] - least) / (greatest - least) * 0.5 / share);
      task.field.holes |= std::isnan(wanted_[at]);
    });
    bends_ = std::move(measure_roughness<float>(task)[0].bend);
  }

  void read(const Box& box, std::size_t, const Working& out) const override {
    copy(wanted_.part(box), out.narrow);
  }

  BlockCheck check(const Box& box, std::span<const Working> decoded, bool) const override {
    copy(decoded[0].narrow, decoded_.part(box));
    return {};
  }

  /// What a trial would say of the plan if it were right.
  Estimate measure(const Plan& plan) const {
    Estimate result{8 * static_cast<double>(encode_plan<float>(task, plan).bytes.size()), 0};
    double count = 0;
    for_each_index(whole(wanted_.extent), [&](const Extent& at) {
      const double error =
          std::clamp<double>(decoded_[at], 0, task.field.lattice.high) - wanted_[at];
      if (std::isnan(error)) return;
      ++count;
      result.mean_square += error * error;
      if (!(bends_[{at[0] / kCellSide, at[1] / kCellSide, at[2]}] < kCalmBend)) return;
      ++result.calm_samples;
      result.calm_squares += error * error;
    });
    result.mean_square /= count;
    return result;
  }

  double rate(const Estimate& estimate) const {
    return estimate.bits / static_cast<double>(task.samples());
  }

  Task task;

 private:
  Buffer<float> wanted_, decoded_, bends_;
};

/// Fits log y = log factor + power log x by least squares.
class PowerFit {
 public:
  void add(double x, double y) { points_.emplace_back(std::log(x), std::log(y)); }

  void print(const char* name) const {
    const auto count = static_cast<double>(points_.size());
    double mean_x = 0, mean_y = 0, xx = 0, xy = 0, yy = 0;
    for (const auto& [x, y] : points_) {
      mean_x += x / count;
      mean_y += y / count;
    }
    for (const auto& [x, y] : points_) {
      xx += (x - mean_x) * (x - mean_x);
      xy += (x - mean_x) * (y - mean_y);
      yy += (y - mean_y) * (y - mean_y);
    }
    std::printf("inline constexpr PowerLaw %s = {%.2f, %.2f};  // %.0f cases, %.0f%% off\n", name,
                std::exp(mean_y - xy / xx * mean_x), xy / xx, count,
                100 * std::sqrt((yy - xy * xy / xx) / count));
  }

 private:
  std::vector<std::pair<double, double>> points_;
};

class Calibration {
 public:
  void add(const Samples& samples, const std::string& name) {
    const Task& task = samples.task;
    Trials<float> trials(task);
    Plan plan = spline_plan(task, probe_noise(task).degree(task));
    if (task.options.degree == 0) plan.degree[2] = 0;
    const double first_rate = samples.rate(trials.raw(plan));
    // Outside these rates no choice depends on the laws.
    if (first_rate < 0.02 || first_rate > 4) return;
    const double spline = samples.rate(samples.measure(plan));
    spline_.add(first_rate, spline / first_rate);
    std::printf("%-24s %6.3f spline %.2f", name.c_str(), first_rate, spline / first_rate);
    for (const double rough_from : {kRoughBend, 0.0}) {
      const Plan predicted = predicted_plan(task, rough_from);
      const double tried = samples.rate(trials.raw(predicted));
      const double taken = samples.rate(samples.measure(predicted));
      (rough_from > 0 ? marked_ : predicted_).add(tried, taken / tried);
      std::printf(", %s %6.3f %.2f", rough_from > 0 ? "marked" : "predicted", tried, taken / tried);
    }
    double least = INFINITY, best = 0;
    if (first_rate < kSparse) plan.corrections = Corrections::direct;
    for (plan.step = 0.7; plan.step < 2 * best || best == 0; plan.step *= 1.2) {
      const double cost = cost_of(task, samples.measure(plan));
      if (cost < least) best = plan.step;
      least = std::min(least, cost);
    }
    // Above this rate prediction wins, whatever the step.
    if (first_rate < 1.5) step_.add(first_rate, best);
    std::printf(", step %.2f\n", best);
  }

  void print() const {
    spline_.print("kSplineBits");
    marked_.print("kMarkedBits");
    predicted_.print("kPredictedBits");
    step_.print("kUsualStep");
  }

 private:
  PowerFit spline_, marked_, predicted_, step_;
};

/// The encoder's plan, and the same on a uniform mesh: every box of a level is computed and stored,
/// and either all samples are predicted or none.
class Ablation {
 public:
  void add(const Samples& samples, const std::string& name) {
    const Plan adaptive = plan_for_bound<float>(samples.task)[0].plan;
    Plan uniform = adaptive;
    if (std::isfinite(uniform.rough_from)) uniform.rough_from = 0;
    uniform.dense = std::isinf(uniform.rough_from);
    uniform.bit_price = -1;
    std::array<std::array<double, 3>, 2> figures = {};
    for (std::size_t i = 0; i < 2; ++i) {
      const Plan& plan = i == 0 ? adaptive : uniform;
      const Estimate result = samples.measure(plan);
      figures[i] = {result.bits / 8, 2 * std::sqrt(result.calm_squares / result.calm_samples),
                    seconds(samples.task, plan)};
      if (result.calm_samples < 0.01 * static_cast<double>(samples.task.samples()))
        figures[i][1] = NAN;
    }
    const auto& [own, other] = figures;
    std::printf("| %s | %s | %.0f | %.2f | %.2f | %.2f | %.2f |\n", name.c_str(),
                std::isinf(adaptive.rough_from) ? "spline" : "marked", own[0], other[0] / own[0],
                own[1], other[1], other[2] / own[2]);
  }

 private:
  static double seconds(const Task& task, const Plan& plan) {
    double least = INFINITY;
    for (int turn = 0; turn < 3; ++turn) {
      const std::clock_t start = std::clock();
      encode_plan<float>(task, plan);
      least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
    return least;
  }
};

}  // namespace

int main(int count, char** arguments) try {
  const std::string job = count > 2 ? arguments[1] : "";
  if (job != "calibrate" && job != "ablate")
    throw std::runtime_error("usage: plan_bench calibrate|ablate FILE...");
  Calibration calibration;
  if (job == "ablate") {
    std::puts(
        "| Case | Plan | Bytes | Uniform's over them | Calm error | Uniform's | Uniform's time "
        "over ours |\n"
        "|---|---|---|---|---|---|---|");
  }
  for (const std::filesystem::path path : std::span(arguments + 2, count - 2)) {
    const Array array = io::read_dataset(path).array;
    for (const auto& [share, text] : {std::pair(0.03, " 3%"), {0.01, " 1%"}, {0.002, " 0.2%"}}) {
      const Samples samples(array, share);
      const std::string name = path.stem().string() + text;
      job == "ablate" ? Ablation().add(samples, name) : calibration.add(samples, name);
    }
  }
  if (job == "calibrate") calibration.print();
  return 0;
} catch (const std::exception& error) {
  std::cerr << "plan_bench: " << error.what() << "\n";
  return 1;
}
