#include <cmath>

#include "io/helpers.hpp"
#include "io/restore.hpp"
#include "io/table/numbers.hpp"
#include "io/table/points.hpp"

namespace thb::io {
namespace {

// The measurements of a table, with -1 for missing ones.
Values measurements(std::string_view text, const TableOptions& options = {}) {
  Values values = values_of(parse(text, {.table = options}).array);
  for (double& value : values) value = std::isnan(value) ? -1 : value;
  return values;
}

std::string utf16(std::u16string_view text, bool big) {
  std::string bytes;
  for (const char16_t c : text) {
    bytes += static_cast<char>(big ? c >> 8 : c);
    bytes += static_cast<char>(big ? c : c >> 8);
  }
  return bytes;
}

TEST(Table, ManySpellingsGiveTheSameNumbers) {
  const std::vector<std::string> spellings = {
      "a,b\n1.5,2000\n-3,4.25\n",
      "\ufeffa,b\r\n1.5,2000\r\n-3,4.25",
      "a,b\r\n1.5,2000\r\n-3,4.25\r\n\x1a",
      "a,b\r1.5,2000\r-3,4.25\r",
      "a;b\n1,5;2.000\n-3;4,25\n",
      "a\tb\n1,5\t2 000\n\u22123\t4,25\n",
      "sep=|\na|b\n1.5|2000\n-3|4.25\n",
      "\"a\",\"b\"\n\"1.5\",\"2,000\"\n\"-3\",\"4.25\"\n",
      "a , b\n +1.5 , 2E3\n-3, 4.25 \n",
      "Run 5, morning\n\na,b\n\n1.5,2000\n\n-3,4.25\n,\n\n",
      "Report,\nRate,100\n,\na,b\n(V),(A)\n1.5,2000\n-3,4.25\n",
      "a,b\n1.5,2000,\n-3,4.25,\n",
      "# a b\n  1.5   2.0D+03\n# later\n -3 4.25\n",
      "1.5,2000\n-3,4.25\n",
      "k,a,b\n,-,-\nx,1.5,2000\ny,-3,4.25\n\nTotal,-1.5,2004.25\n",
      utf16(u"\ufeffa\tb\r\n1.5\t2000\r\n-3\t4.25\r\n", false),
      utf16(u"a,b\n1.5,2000\n-3,4.25\n", true),
  };
  for (const std::string& text : spellings) {
    EXPECT_EQ(measurements(text), (Values{1.5, 2000, -3, 4.25})) << text;
  }
}

TEST(Table, ComesBackAsItWasWritten) {
  for (const std::string_view text : {
           "Log 7\r\n\r\nZeit;T (\260C);Ort\r\n23:59;20,50;\"a;\"\"b\"\"\"\r\n00:00;;\r\n",
           "\xef\xbb\xbftime,level,zip\ns,m,\n0.10,NA,00501\n0.20,7,10001\n",
           "day,v\n-,-\n1,5\n2,7\nSum:,12\nMean,6.0\n",
           "note,v\n\"two\nlines\",1\n=SUM(A1),-2\n",
           "v\n1e-07\nNaN\ninf\n0.30000000000000004\n",
       }) {
    Dataset dataset = parse(text);
    dataset.metadata = unpack_metadata(pack_metadata(dataset.metadata), 1 << 20);
    EXPECT_EQ(written(dataset, Format::csv), text);
  }
}

TEST(Table, Utf16BecomesMarkedUtf8) {
  const Dataset dataset = parse(utf16(u"\ufeff\u00b5\U0001f600\n1\n", false));
  EXPECT_EQ(written(dataset, Format::csv), "\xef\xbb\xbf\xc2\xb5\xf0\x9f\x98\x80\n1\n");
}

TEST(Table, AnotherDelimiterQuotesCellsAnew) {
  EXPECT_EQ(written(parse("a\tnote\n1.5\tx,y\n"), Format::csv), "a,note\n1.5,\"x,y\"\n");
  EXPECT_EQ(written(parse("a,note\n1.5,\"x,y\"\n"), Format::tsv), "a\tnote\n1.5\tx,y\n");
}

TEST(Table, TimesAndCountersAreNotMeasurements) {
  for (const std::string name :
       {"t", "Time (s)", "elapsed_ms", "unixTime", "Year", "created_at", "id"}) {
    EXPECT_EQ(measurements("v," + name + "\n5,1\n4,3\n"), (Values{5, 4})) << name;
  }
  for (const std::string name : {"T", "T (K)", "t2m", "lifetime", "mm per day"}) {
    EXPECT_EQ(measurements("v," + name + "\n5,1\n4,3\n"), (Values{5, 1, 4, 3})) << name;
  }
  EXPECT_EQ(measurements("v,Tag\n5,20240229\n4,20240101\n"), (Values{5, 4}));
  EXPECT_EQ(measurements("n,v\n1,5\n2,4\n3,6\n"), (Values{5, 4, 6}));
  EXPECT_EQ(measurements("1700000000,5\n1700000007,4\n1700000009,6\n"), (Values{5, 4, 6}));
  EXPECT_EQ(measurements("a,b,c\n5,1,2\n4,3,2\n", {.exact = {"b", "3"}}), (Values{5, 4}));
}

TEST(Table, NumbersThatCountUpAboveDecimalsAreNames) {
  EXPECT_EQ(measurements("0,1,2\n1.5,2.5,3.5\n"), (Values{1.5, 2.5, 3.5}));
  EXPECT_EQ(measurements("name,2020,2021\nA,1.5,2.5\n"), (Values{1.5, 2.5}));
  EXPECT_EQ(measurements("0,1\n0.5,2.5\n"), (Values{0, 1, 0.5, 2.5}));
  EXPECT_EQ(measurements("1,2,3\n4,5,6\n"), (Values{1, 2, 3, 4, 5, 6}));
}

TEST(Table, EmptyCellsAreMissingEvenInTheFirstRow) {
  EXPECT_EQ(measurements("time,a,b\n1,,\n2,5,\n3,n/a,6\n"), (Values{-1, -1, 5, -1, -1, 6}));
  EXPECT_EQ(measurements("v\n\"\"\n1\nNaN\n2\n"), (Values{-1, 1, -1, 2}));
  EXPECT_EQ(measurements("name,v\nx,\ny,2\n"), (Values{-1, 2}));
}

TEST(Table, WhatIsAmbiguousNamesItsLine) {
  EXPECT_TRUE(unreadable("a\tb\n1\t2\n1,234\t3\n", "line 3: '1,234'"));
  EXPECT_TRUE(unreadable("a;b\n999;2\n1.000;3\n", "line 3: '1.000'"));
  EXPECT_TRUE(unreadable("a;b\n1,5;2\n\n2.5;3\n", "line 4: '2.5'"));
  EXPECT_TRUE(unreadable("level\n12,5\n13,1\n", "line 2: '12,5'"));
  EXPECT_TRUE(unreadable("a,b\n1,2\n5,4\n2,x7\n", "line 4: 'x7' in column 'b'"));
  EXPECT_TRUE(unreadable("a,b\n1,oops\n5,4\n2,7\n", "line 2: 'oops'"));
  EXPECT_TRUE(unreadable("a,b\n1,2\n5,4\n3\n", "line 4: the other rows have 2"));
  EXPECT_TRUE(unreadable("a,b\n1\n5,4\n3,2\n", "line 2: the other rows"));
  EXPECT_TRUE(unreadable("a,b\n1,2,3\n5,4\n3,2\n", "line 2: the other rows"));
  EXPECT_TRUE(unreadable("a,b\n1,2\n5,4\n3,\"x\n", "line 4: a quote"));
  EXPECT_TRUE(unreadable("v\n#DIV/0!\n1\n2\n", "line 2: '#DIV/0!'"));
  EXPECT_TRUE(unreadable("v\n1\n#REF!\n2\n", "line 3: '#REF!'"));
  EXPECT_TRUE(unreadable("Dear reader,\nhello\n", "no column of numbers"));
}

TEST(Table, OptionsOrOtherRowsSettleTheDecimalMark) {
  EXPECT_EQ(measurements("a\tb\n1,234\t3\n", {.decimal = ','}), (Values{1.234, 3}));
  EXPECT_EQ(measurements("a\tb\n1,234\t3\n", {.decimal = '.'}), (Values{1234, 3}));
  EXPECT_EQ(measurements("level\n12,5\n13,1\n", {.decimal = ','}), (Values{12.5, 13.1}));
  EXPECT_EQ(measurements("level\n12,5\n13,1\n", {.delimiter = ','}), (Values{12, 5, 13, 1}));
  EXPECT_EQ(measurements("level\n12,5\n13,05\n"), (Values{12.5, 13.05}));
  EXPECT_EQ(measurements("level\n12,5\n13\n14,1\n"), (Values{12.5, 13, 14.1}));
}

TEST(Table, ARegionKeepsItsOwnRowsAndNames) {
  Dataset dataset = parse("time,a,b\n10,1,2\n20,3,4\n30,5,6\n");
  dataset.array = parse("4\n6\n").array;
  dataset.array.shape = {2, 1};
  follow_region(dataset, Shape{3, 2}, std::vector<Range>{{1, 3}, {1, 2}});
  EXPECT_EQ(written(dataset, Format::csv), "time,b\n20,4\n30,6\n");
}

TEST(Points, ColumnsAreFoundByNameInAnyOrder) {
  const Points points = parse_scattered(bytes_of("site;depth;Y (m);X (m)\na;1,5;2;3\n\nb;7;4;5\n"));
  EXPECT_EQ(points.dimensions, 2);
  EXPECT_EQ(points.coordinates, (Values{3, 2, 5, 4}));
  EXPECT_EQ(points.values, (Values{1.5, 7}));
  EXPECT_EQ(points.columns.values, std::vector<std::string>{"depth"});
  EXPECT_EQ(points.lines, (Shape{2, 4}));
}

TEST(Points, TheLastCoordinateIsTheValueWhenThereIsNoOther) {
  const Points points = parse_scattered(bytes_of("x,y,z\n1,2,3\n"));
  EXPECT_EQ(points.coordinates, (Values{1, 2}));
  EXPECT_EQ(points.values, Values{3});
}

TEST(Points, PublishedHeadersAreUnderstood) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"id,Lat,Lon,z\n1,2,3,4\n", "Lon Lat: z"},
      {"Point,Northing (m),Easting (m),Elev,Code\n1,2,3,4,EP\n", "Easting (m) Northing (m): Elev"},
      {"lat_error,lon_deg,lat_deg\n1,2,3\n", "lon_deg lat_deg: lat_error"},
      {"POINT_X,POINT_Y,grid_code\n1,2,3\n", "POINT_X POINT_Y: grid_code"},
      {"depth,salinity\n1,2\n", "depth: salinity"},
      {"1.5 2.5 3.5 4.5\n", "1 2 3: 4"},
      {"1.5 2.5 3.5 200\n", "1 2: 3"},
      {"month,v\n2024-03,1\n", "month: v"},
      {"time,lon,lat\n1,2,3\n", "time: lon lat"},
      {"x,y,z,id\n1,2,3,4\n", "x y z: id"}};
  for (const auto& [file, expected] : cases) {
    const PointColumns columns = parse_scattered(bytes_of(file)).columns;
    std::string found;
    for (const std::string& name : columns.coordinates) found.append(name).append(" ");
    found.back() = ':';
    for (const std::string& name : columns.values) found.append(" ").append(name);
    EXPECT_EQ(found, expected);
  }
}

TEST(Points, ChosenColumnsLeaveTheOthersUnread) {
  const auto file = bytes_of("a,b,c,d\n1,2,3,4\n5,6,oops,8\n9,1,2,3\n");
  const Points points = parse_scattered(file, {}, {{"D", "1"}, {"b"}});
  EXPECT_EQ(points.coordinates, (Values{4, 1, 8, 5, 3, 9}));
  EXPECT_EQ(points.values, (Values{2, 6, 1}));
  EXPECT_EQ(parse_positions(file, 2, {}, columns_of(table_of(points.columns))).coordinates,
            points.coordinates);
  EXPECT_TRUE(refused([&] { parse_scattered(file, {}, {{"a"}, {"1"}}); }, "twice"));
}

TEST(Points, DatesBecomeSecondsSince1970) {
  const auto file = bytes_of("when,v\n1970-01-02,1\n2001-09-09T03:46:40.5+02:00,2\n");
  EXPECT_EQ(parse_scattered(file).coordinates, (Values{86400, 1e9 + 0.5}));
  EXPECT_FALSE(parse_time("2023-02-29"));
  EXPECT_FALSE(parse_time("01/02/2024"));
}

TEST(Points, ABadCoordinateNamesItsLine) {
  EXPECT_TRUE(refused([] { parse_scattered(bytes_of("x,y,v\n1,2,3\n4,,6\n")); }, "line 3"));
  EXPECT_TRUE(refused([] { parse_scattered(bytes_of("a,b,c,d\n1,2,3,4\n")); }, "--coordinates"));
  EXPECT_TRUE(refused([] { parse_positions(bytes_of("x,v\n1,2\n"), 2); }, "no column y"));
  EXPECT_TRUE(refused([] { parse_positions(bytes_of("x\n1\nabc\n2\n"), 1); }, "line 3"));
  EXPECT_EQ(parse_positions(bytes_of("1,2\n3,4\n"), 2).coordinates, (Values{1, 2, 3, 4}));
}

}  // namespace
}  // namespace thb::io
