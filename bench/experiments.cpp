// The paper's experiments. Given the folder DOCS, it rewrites the tables of DOCS/method.md, which
// lie between comments that name them, and its pictures in DOCS/images.
#include <fmt/format.h>
#include <thb/space.hpp>

#include <random>

#include "api/spline_impl.hpp"
#include "chart.hpp"
#include "fit/function_fit.hpp"
#include "fit/options.hpp"
#include "io/file.hpp"
#include "ring.hpp"
#include "sine_errors.hpp"

namespace thb::bench {
namespace {

struct Results {
  std::vector<std::pair<std::string, std::string>> tables;
  std::vector<std::pair<std::string, Bytes>> pictures;
};

// The unit square, with its upper right quadrant refined once.
Space quadrant_space(int degree, std::uint64_t elements) {
  Space::Axis axis{degree};
  for (std::uint64_t i = 0; i <= elements; ++i) axis.breakpoints.push_back(1.0 * i / elements);
  return Space({axis, axis}, {{0, {elements / 2, elements / 2}, {elements, elements}}});
}

void run_convergence(Results& results) {
  std::string table =
      "| p | N | Dofs | L2 error | Rate | H1 error | Rate | L2, p-boxes | L2, global |\n"
      "|---|---|---|---|---|---|---|---|---|\n";
  std::array<Chart, 2> charts = {
      {{"L2 error", "elements an axis on level 0"}, {"H1 error", "elements an axis on level 0"}}};
  for (int p = 1; p <= 5; ++p) {
    for (Chart& chart : charts) {
      chart.curves.push_back({fmt::format("p = {}", p), render::kLevels[p - 1]});
    }
    SineErrors before;
    for (int n = 2 * p; n <= 16 * p; n *= 2) {
      const Space space = quadrant_space(p, n);
      const auto errors = [&](Projection projection) {
        const Spline spline = space.project(sine, {.gauss_points = 10, .projection = projection});
        return sine_errors(spline.impl().fitted().function);
      };
      const auto rate = [](double coarse, double fine) {
        return coarse > 0 ? fmt::format("{:.2f}", std::log2(coarse / fine)) : "";
      };
      const SineErrors paper = errors(Projection::paper);
      table += fmt::format("| {} | {} | {} | {:.2e} | {} | {:.2e} | {} | {:.2e} | {:.2e} |\n", p, n,
                           render::counted(space.dofs()), paper.l2, rate(before.l2, paper.l2),
                           paper.h1, rate(before.h1, paper.h1), errors(Projection::pbox).l2,
                           errors(Projection::global).l2);
      charts[0].curves.back().points.push_back({1.0 * n, paper.l2});
      charts[1].curves.back().points.push_back({1.0 * n, paper.h1});
      before = paper;
    }
  }
  results.tables.emplace_back("convergence", table);
  results.pictures.emplace_back("convergence", draw_charts(charts));
}

// `steps` receives the degrees of freedom and the error on each mesh.
fitting::Outcome fit_ring(const FitOptions& options, render::Path& steps) {
  const std::vector<spline::Axis> axes(2, {options.degree[0], 0, 1, 16});
  const Function function = ring;
  fitting::FunctionObjective objective(function, axes, options.max_error);
  fitting::Settings settings = fitting::settings_of(options);
  settings.round = false;
  steps.clear();
  settings.on_step = [&](const fitting::Measured& step) {
    steps.push_back({static_cast<double>(step.function.basis.dofs()), step.max_error});
  };
  return adapt(objective, spline::Mesh(axes),
               fitting::strategy_of(options.scheme, options.theta, axes, true), settings);
}

void run_ring(Results& results) {
  std::string table =
      "| p | Scheme | θ | Dofs for 1e-2 | For 1e-3 | For 1e-4 | Meshes | Error | Error, global |\n"
      "|---|---|---|---|---|---|---|---|---|\n";
  std::vector<Chart> charts;
  std::vector<std::pair<std::string, spline::Mesh>> meshes;
  for (const int p : {2, 3}) {
    for (const Scheme scheme : {Scheme::paper, Scheme::pbox}) {
      const char* name = scheme == Scheme::paper ? "paper" : "pbox";
      charts.push_back({fmt::format("Largest error, p = {}, {}", p, name), "degrees of freedom"});
      std::vector<Curve>& curves = charts.back().curves;
      for (const double theta : {0.25, 0.5, 0.75, 1.0}) {
        curves.push_back({fmt::format("θ = {}", theta),
                          render::colour_at(render::kLevels, (4 * theta - 1) / 3)});
        table += fmt::format("| {} | {} | {} |", p, name, theta);
        std::optional<fitting::Outcome> outcome;
        for (const double bound : {1e-2, 1e-3, 1e-4}) {
          outcome = fit_ring({bound, {p}, scheme, theta, p == 2 ? 5 : 4}, curves.back().points);
          table += fmt::format(" {}{} |", render::counted(outcome->last.function.basis.dofs()),
                               outcome->stop == fitting::Stop::met ? "" : " (not met)");
        }
        const fitting::Measured& last = outcome->last;
        const Spline global =
            Space(make_spline({last.function})).project(ring, {.projection = Projection::global});
        table += fmt::format(" {} | {:.2e} | {:.2e} |\n", curves.back().points.size(),
                             last.max_error, global.reached_error());
        // These are the two final meshes that the paper shows.
        if (theta == (p == 2 ? 0.5 : 0.75)) {
          meshes.emplace_back(fmt::format("p = {}, {}, θ = {}", p, name, theta),
                              last.function.basis.mesh());
        }
      }
    }
  }
  results.tables.emplace_back("ring", table);
  results.pictures.emplace_back("ring-errors", draw_charts(charts));
  results.pictures.emplace_back("ring-meshes", draw_meshes(meshes));
}

double rms_error(const Function& function, const Spline& spline) {
  constexpr int kSide = 1000;
  std::vector<double> points;
  for (int y = 0; y < kSide; ++y) {
    for (int x = 0; x < kSide; ++x)
      points.insert(points.end(), {(x + 0.5) / kSide, (y + 0.5) / kSide});
  }
  std::vector<double> values(points.size() / 2);
  spline.evaluate(points, values);
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    sum += std::pow(values[i] - function({&points[2 * i], 2}), 2);
  }
  return std::sqrt(sum) / kSide;
}

void run_stability(Results& results) {
  constexpr std::uint64_t kElements = 60;
  const Function kink = [](std::span<const double> x) { return std::abs(x[0] - 0.7 * x[1] - 0.1); };
  std::string table = "| p | p-boxes | Wide | Global |\n|---|---|---|---|\n";
  for (std::uint64_t p = 1; p <= 5; ++p) {
    std::mt19937 random(1);
    std::vector<ElementBox> refined;
    for (std::uint64_t y = 0; y < kElements; y += p) {
      for (std::uint64_t x = 0; x < kElements; x += p) {
        if (random() % 10 < 4) refined.push_back({0, {x, y}, {x + p, y + p}});
      }
    }
    const Space space(quadrant_space(static_cast<int>(p), kElements).axes(), refined);
    table += fmt::format("| {} |", p);
    for (const Projection projection : {Projection::pbox, Projection::wide, Projection::global}) {
      const Spline spline = space.project(kink, {.gauss_points = 8, .projection = projection});
      table += fmt::format(" {:.1e} |", rms_error(kink, spline));
    }
    table += "\n";
  }
  results.tables.emplace_back("stability", table);
}

void run(const std::string& docs) {
  const Bytes original = io::read_file(docs + "/method.md");
  std::string page(original.begin(), original.end());
  Results results;
  run_convergence(results);
  run_ring(results);
  run_stability(results);
  for (const auto& [name, table] : results.tables) {
    const std::string opening = "<!-- " + name + " -->\n";
    const std::size_t begin = page.find(opening);
    const std::size_t end = page.find("<!-- end -->", begin);
    if (end == std::string::npos) {
      throw Error(Status::bad_data, "method.md has no place for the " + name + " table");
    }
    page.replace(begin, end - begin, fmt::format("{}\n{}\n", opening, table));
    fmt::print("{}\n", table);
  }
  for (const auto& [name, svg] : results.pictures) {
    io::write_file(fmt::format("{}/images/{}.svg", docs, name), svg, true);
  }
  io::write_file(docs + "/method.md", Bytes(page.begin(), page.end()), true);
}

}  // namespace
}  // namespace thb::bench

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fputs("usage: method_experiments DOCS_FOLDER\n", stderr);
    return 2;
  }
  try {
    thb::bench::run(argv[1]);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "experiments: %s\n", error.what());
    return 1;
  }
}
