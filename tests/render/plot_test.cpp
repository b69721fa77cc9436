#include "render/plot.hpp"

#include <pugixml.hpp>

#include <random>

#include "io/dataset.hpp"
#include "render/figure.hpp"
#include "support/samples.hpp"

namespace thb::test {
namespace {

using namespace render;

// One line for each <text>.
std::string texts(const Bytes& file, const PlotOptions& options) {
  std::string lines;
  const Bytes svg = plot(file, options);
  pugi::xml_document document;
  EXPECT_TRUE(document.load_buffer(svg.data(), svg.size()));
  for (const pugi::xml_node text : document.child("svg").children("text"))
    lines += std::string(text.child_value()) + '\n';
  return lines;
}

#define EXPECT_SHOWS(lines, words) EXPECT_NE((lines).find(words), std::string::npos) << (lines)

TEST(Outline, EnclosesJustTheRectangles) {
  std::mt19937 random(1);
  std::vector<Rectangle> squares;
  std::vector<bool> chosen;
  for (int i = 0; i < 20 * 20; ++i) {
    chosen.push_back(random() % 5 < 3);
    if (chosen.back()) squares.push_back({i % 20, i / 20, i % 20 + 1, i / 20 + 1});
  }
  // A ray from the left crosses an odd number of edges to reach a chosen square, as does one from
  // above.
  const std::vector<Path> edges = outline(squares, {0, 0, 20, 20});
  for (int i = 0; i < 20 * 20; ++i) {
    const int column = i % 20, row = i / 20;
    int left = 0, above = 0;
    for (const Path& edge : edges) {
      left += edge[0].x <= column && edge[0].y <= row && row < edge[1].y;
      above += edge[0].y <= row && edge[0].x <= column && column < edge[1].x;
    }
    ASSERT_EQ(left % 2, chosen[i]) << i;
    ASSERT_EQ(above % 2, chosen[i]) << i;
  }
  const std::vector<Rectangle> step = {{5, 5, 7, 6}, {5, 6, 6, 7}, {6, 6, 8, 7}};
  EXPECT_EQ(outline(step, {5, 5, 8, 7}).size(), 6);
}

TEST(Raster, ShapesCoverTheirArea) {
  const auto ink = [](const Scene& scene) {
    double sum = 0;
    for (const Colour pixel : to_bitmap(scene).pixels) sum += 1 - pixel.r / 255.0;
    return sum;
  };
  EXPECT_NEAR(ink({40, 40, {Fill{{{{1.5, 2}, {31.5, 2}, {9, 22}}}, {0, 0, 0}}}}), 300, 1);
  EXPECT_NEAR(ink({40, 40, {Stroke{{{{5, 5}, {23, 29}}}, {0, 0, 0}, 4}}}), 30 * 4 + 4 * M_PI, 2);
  EXPECT_GT(ink({90, 40, {Text{{5, 30}, "HHH"}}}), 2.9 * ink({90, 40, {Text{{5, 30}, "H"}}}));
}

TEST(Plot, TheLegendCountsTheElementsOfEachLevel) {
  for (const auto& shape : {std::vector<std::size_t>{900}, {60, 200}}) {
    const Bytes file = fit(sampled(Dtype::f32, shape, ridge).view(), {.max_error = 1e-3}).save();
    const std::string lines = texts(file, {});
    const auto levels = info(file).levels;
    ASSERT_GT(levels.size(), 1);
    for (std::size_t level = 0; level < levels.size(); ++level) {
      if (levels[level].elements == 0) continue;
      EXPECT_SHOWS(
          lines, "level " + std::to_string(level) + ": " + counted(levels[level].elements) + '\n');
    }
  }
}

TEST(Plot, OneWrongSampleAmongManyToAPixelSetsTheError) {
  for (const auto& shape : {std::vector<std::size_t>{30000}, {10, 3000}}) {
    Array array = sampled(Dtype::u8, shape, [](double, double, double) { return 100; });
    const Bytes file = compress(array.view());
    array.data[12345] = 142;
    EXPECT_SHOWS(texts(file, {.original = array.view()}), "Error: at most 42\n");
  }
}

TEST(Plot, AVolumeShowsTheChosenSlice) {
  const Bytes file =
      compress(sampled(Dtype::f32, {5, 40, 9}, [](double, double, double) { return 0; }).view());
  const Array original =
      sampled(Dtype::f32, {5, 40, 9}, [](double x, double, double) { return x; });
  const std::string lines = texts(file, {.slice = Slice{0, 3}, .original = original.view()});
  EXPECT_SHOWS(lines, "at x = 3\n");
  EXPECT_SHOWS(lines, "Error: at most 3\n");
  EXPECT_TRUE(fails(Status::invalid_argument, "outside 0:4", [&] {
    plot(file, {.slice = Slice{2, 5}});
  }));
}

TEST(Plot, AFunctionIsComparedWithAGridOrWithPoints) {
  const std::vector<Interval> domain = {{0, 8}, {0, 1}};
  const Bytes file =
      fit([](std::span<const double> p) { return p[0]; }, domain, {.max_error = 1e-9}).save();
  const Array grid =
      sampled(Dtype::f64, {3, 5}, [](double x, double y, double) { return 2 * x + y; });
  EXPECT_SHOWS(texts(file, {.original = grid.view()}), "Error: at most 2,");
  const std::vector<double> points = {8, 1, 2, 0.5}, values = {8.5, 2};
  EXPECT_SHOWS(
      texts(file, {.original = View{values.data(), Dtype::f64, {2}}, .original_points = points}),
      "Point less spline: at most 0.5,");
}

TEST(Plot, AFillThatWasFoundIsShownAsMissing) {
  for (const auto& shape : {std::vector<std::size_t>{3000}, {200}, {30, 80}}) {
    const auto with = [&](float fill) {
      return sampled(Dtype::f32, shape,
                     [&](double x, double y, double) { return x < 20 ? fill : ridge(x, y, 0); });
    };
    const Array array = with(1e20F);
    const Bytes file = compress(array.view(), {.target = Target::rel_error, .value = 1e-3});
    const std::string lines = texts(file, {.original = array.view()});
    EXPECT_EQ(lines.find("e+"), std::string::npos) << lines;
    EXPECT_SHOWS(lines, "\n1\n");
  }
}

TEST(Plot, ATitleStaysText) {
  const Bytes file = compress(sampled(Dtype::f32, {10}, ridge).view());
  EXPECT_SHOWS(texts(file, {.title = "</text><b a=\"&\">é\x01\xff"}),
               "</text><b a=\"&\">é\ufffd\n");
}

TEST(Plot, AwkwardValuesStillGiveAPng) {
  for (const double size : {0.0, 1e307, 5e-324, double{NAN}}) {
    const Array array =
        sampled(Dtype::f64, {20}, [&](double x, double, double) { return x < 9 ? size : -size; });
    for (const View& view : {array.view(), View{array.data.data(), array.dtype, {2, 10}}}) {
      const Bytes file = compress(view);
      EXPECT_EQ(texts(file, {.original = view}).find("nan"), std::string::npos) << size;
      const Array picture = io::parse_dataset(plot(file, {.format = PictureFormat::png})).array;
      EXPECT_GT(picture.shape[1], 1400);
    }
  }
}

TEST(Plot, WhatCannotBeShownIsRefused) {
  const Array array = sampled(Dtype::f32, {4, 6}, ridge);
  const Bytes file = compress(array.view());
  EXPECT_TRUE(fails(Status::bad_data, "6×4", [&] {
    plot(file, {.original = View{array.data.data(), array.dtype, {6, 4}}});
  }));
  EXPECT_TRUE(fails(Status::invalid_argument, "volume", [&] { plot(file, {.slice = Slice{}}); }));
  EXPECT_TRUE(fails(Status::bad_data, "two samples",
                    [] { plot(compress(make_array(Dtype::u8, {1}).view()), {}); }));
}

}  // namespace
}  // namespace thb::test
