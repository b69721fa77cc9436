#include "exchange/gismo.hpp"

#include <filesystem>

#include "io/file.hpp"
#include "render/grid.hpp"
#include "support/samples.hpp"

namespace thb::test {
namespace {

using exchange::read_gismo;

Bytes curve(const std::string& knots, const std::string& boxes, const std::string& coefficients) {
  const std::string xml =
      "<xml><Geometry type='THBSpline1'><Basis type='THBSplineBasis1'>\n"
      "<Basis type='BSplineBasis'><KnotVector degree='1'>" +
      knots + "</KnotVector></Basis>\n" + boxes + "</Basis>\n<coefs geoDim='1'>" + coefficients +
      "</coefs></Geometry></xml>";
  return {xml.begin(), xml.end()};
}

std::vector<double> values_at(const Bytes& file, const std::vector<double>& points) {
  return render::values_at(Spline::load(file), points, 1);
}

// Linear THB-splines interpolate, so each coefficient shows up at its own knot.
TEST(Gismo, CoefficientsGoByLevelAndThenWithXFastest) {
  const std::string knots = "<Basis><KnotVector degree='1'>0 0 1 3 3</KnotVector></Basis>";
  const std::string xml = "<xml><Geometry type='THBSpline2'><Basis><Basis>" + knots + knots +
                          "</Basis><box level='1'>2 0 4 2</box></Basis>"
                          "<coefs geoDim='1'>1 2 3 4 5 6 7 8  9 10 11 12</coefs></Geometry></xml>";
  const std::vector<double> points = {0, 0, 1, 0, 0, 1, 1, 1, 3, 1,   0, 3,
                                      1, 3, 3, 3, 2, 0, 3, 0, 2, 0.5, 3, 0.5};
  EXPECT_EQ(values_at(read_gismo(Bytes(xml.begin(), xml.end())), points),
            (std::vector<double>{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}));
}

TEST(Gismo, ABoxRefinesTheWholeElementsThatItMeets) {
  const Bytes file = read_gismo(curve("0 0 4 8 8", "<box level='2'>5 6</box>", "1 2 3 4 5"));
  EXPECT_EQ(values_at(file, {0, 4, 6, 8, 5}), (std::vector<double>{1, 2, 3, 4, 5}));
}

TEST(Gismo, CommentsDoNotCutNumbersShort) {
  const Bytes file = read_gismo(curve("0 0 <!-- 2 --> 1 1", "", "3 <!-- 4 --><![CDATA[ 5 ]]>"));
  EXPECT_EQ(values_at(file, {0, 1}), (std::vector<double>{3, 5}));
}

TEST(Gismo, AnExportedFileReadsBackAsTheSameFunction) {
  for (const auto& shape : {std::vector<std::size_t>{300}, {70, 90}, {20, 24, 40}}) {
    const Array array = sampled(Dtype::f64, shape, ridge);
    std::vector<double> points(600);
    for (std::size_t i = 0; i < points.size(); ++i)
      points[i] = std::fmod(0.618 * i * i, shape.rbegin()[i % shape.size()] - 1.0);
    for (const Bytes& file :
         {fit(array.view(), {.max_error = 0.005, .degree = {2}}).save(), compress(array.view())}) {
      const Bytes xml = exchange::write_gismo(file);
      EXPECT_TRUE(exchange::is_xml(xml) && !exchange::is_xml(file));
      EXPECT_LT(largest_difference(values_at(read_gismo(xml), points), values_at(file, points)),
                1e-12);
    }
  }
}

TEST(Gismo, ReadsTheFilesThatGismoShips) {
  const std::string folder = THB_SOURCE_DIR "/../shared/formats/gismo/";
  if (!std::filesystem::exists(folder)) GTEST_SKIP() << "needs " << folder;
  EXPECT_EQ(values_at(read_gismo(io::read_file(folder + "squareTHB.xml")), {0.25, 0.75}),
            (std::vector{0.25, 0.75}));

  // Coefficients in another order would tear the surface, which is about 30 units across.
  const Bytes face = read_gismo(io::read_file(folder + "thbs_face_3levels.xml"));
  EXPECT_EQ(info(face).levels.size(), 4);
  const std::vector<std::vector<double>> grid(2, render::spaced({0, 1}, 101));
  const auto surface = values_at(face, render::lattice(grid));
  EXPECT_LT(largest_difference({surface.begin() + 303, surface.end()},
                               {surface.begin(), surface.end() - 303}),
            2);
}

TEST(Gismo, WhatCannotBeReadIsRefusedWithItsLine) {
  const auto refused = [](const Bytes& xml, std::string_view words) {
    return fails(Status::bad_data, words, [&] { read_gismo(xml); });
  };
  EXPECT_TRUE(refused(curve("0 0 1 1", "", "1 2 3"),
                      "line 4: the basis needs 2 coefficients, but there are 3"));
  EXPECT_TRUE(refused(curve("0 0 1 1", "", "1 nan"), "not a finite number"));
  EXPECT_TRUE(refused(curve("0 0 1 1 2 2", "", "1 2 3 4"), "line 2: the knot 1 is repeated"));
  EXPECT_TRUE(refused(curve("0 1 2 3", "", "1 2"), "2 times"));
  EXPECT_TRUE(
      refused(curve("0 0 1 1", "<box level='1'>5 6</box>", "1 2"), "line 3: the box lies outside"));
  EXPECT_TRUE(refused(curve("0 0 1 1", "<box level='99'>0 1</box>", "1 2"), "level"));
  EXPECT_TRUE(fails(Status::limit_exceeded, "", [] {
    read_gismo(curve("0 0 1 1", "<box level='30'>0 1073741824</box>", "1 2"));
  }));
  for (const std::string text : {"<xml/>", "<!DOCTYPE xml [<!ENTITY a 'b'>]><xml>&a;</xml>", ""}) {
    EXPECT_TRUE(refused({text.begin(), text.end()}, "XML"));
  }
  const Bytes whole = curve("0 0 1 1", "", "1 2");
  for (auto end = whole.begin(); end != whole.end(); ++end)
    EXPECT_TRUE(refused({whole.begin(), end}, "malformed"));
}

}  // namespace
}  // namespace thb::test
