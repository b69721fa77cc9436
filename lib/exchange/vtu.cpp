#include "exchange/vtu.hpp"

#include <thb/bytes.hpp>
#include <thb/parallel.hpp>
#include <thb/samples.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "io/formats.hpp"
#include "render/base64.hpp"
#include "render/grid.hpp"
#include "render/mesh.hpp"
#include "render/xml.hpp"

namespace thb::exchange {
namespace {

using render::add_element;
using Index = std::array<std::int64_t, 3>;

// The indices lo <= i < hi.
struct IndexBox {
  Index lo = {0, 0, 0};
  Index hi = {1, 1, 1};
};

void for_each(const IndexBox& box, Callback<const Index&> visit) {
  for (std::int64_t z = box.lo[2]; z < box.hi[2]; ++z) {
    for (std::int64_t y = box.lo[1]; y < box.hi[1]; ++y) {
      for (std::int64_t x = box.lo[0]; x < box.hi[0]; ++x) visit({x, y, z});
    }
  }
}

constexpr double kMaxPoints = 1 << 26;

// The parts of a Lagrange hexahedron, in the order of version 1.0 of VTK's files: corners, edges,
// faces and inside. For x, y and z in turn, 0 is the lower end, 1 the upper and * what lies
// between. The parts at z = 0 are a quadrilateral's, and those also at y = 0 a curve's.
constexpr std::array<std::string_view, 27> kParts = {
    "000", "100", "110", "010", "001", "101", "111", "011", "*00",
    "1*0", "*10", "0*0", "*01", "1*1", "*11", "0*1", "00*", "10*",
    "01*", "11*", "0**", "1**", "*0*", "*1*", "**0", "**1", "***"};

std::vector<Index> cell_nodes(int dimensions, int order) {
  std::vector<Index> nodes;
  for (const std::string_view part : kParts) {
    if (part.find_first_not_of('0', dimensions) != part.npos) continue;
    IndexBox box;
    for (int a = 0; a < 3; ++a) {
      box.lo[a] = part[a] == '*' ? 1 : part[a] == '1' ? order : 0;
      box.hi[a] = part[a] == '*' ? order : box.lo[a] + 1;
    }
    for_each(box, [&](const Index& node) { nodes.push_back(node); });
  }
  return nodes;
}

struct Cells {
  int dimensions = 0, order = 1;
  std::vector<double> points = {};  // [n][dimensions]
  std::vector<std::int32_t> connectivity = {};
  std::vector<std::uint8_t> levels = {};

  // The elements of a patch share their points.
  void add(const Patch& patch) {
    const auto first = static_cast<std::int64_t>(points.size() / dimensions);
    IndexBox elements;
    Index side = {1, 1, 1};
    for (int a = 0; a < dimensions; ++a) {
      elements.hi[a] = static_cast<std::int64_t>(patch.elements[a]);
      side[a] = elements.hi[a] * order + 1;
    }
    std::vector<std::vector<double>> positions(dimensions);
    for (int a = 0; a < dimensions; ++a)
      positions[a] = render::spaced({patch.lo[a], patch.hi[a]}, side[a]);
    const std::vector<double> added = render::lattice(positions);
    points.insert(points.end(), added.begin(), added.end());

    const std::vector<Index> nodes = cell_nodes(dimensions, order);
    for_each(elements, [&](const Index& element) {
      for (const Index& node : nodes) {
        const auto at = [&](int a) { return element[a] * order + node[a]; };
        connectivity.push_back(first + (at(2) * side[1] + at(1)) * side[0] + at(0));
      }
      levels.push_back(patch.level);
    });
  }
};

// A compressed file's corrections act between any two samples, so each such step is a cell. It
// takes the level of the element that holds its middle.
void add_sample_cells(Cells& cells, std::span<const Interval> domain, std::span<const Patch> mesh) {
  Patch all{.elements = {1, 1, 1}};
  for (int a = 0; a < cells.dimensions; ++a) {
    all.hi[a] = domain[a].hi;
    all.elements[a] = static_cast<std::size_t>(domain[a].hi);
  }
  cells.add(all);
  for (const Patch& patch : mesh) {
    IndexBox box;
    for (int a = 0; a < cells.dimensions; ++a) {
      box.lo[a] = static_cast<std::int64_t>(std::ceil(std::max(patch.lo[a], 0.0) - 0.5));
      box.hi[a] = static_cast<std::int64_t>(std::ceil(std::min(patch.hi[a], all.hi[a]) - 0.5));
    }
    for_each(box, [&](const Index& i) {
      cells.levels[(i[2] * all.elements[1] + i[1]) * all.elements[0] + i[0]] = patch.level;
    });
  }
}

// A header with the sizes of the blocks, then the deflated blocks, each of the two in Base64.
std::string encoded(ByteSpan bytes, int threads) {
  constexpr std::size_t kBlock = 1 << 18;
  std::vector<Bytes> blocks((bytes.size() + kBlock - 1) / kBlock);
  parallel_for(blocks.size(), threads, [&](std::size_t i) {
    blocks[i] =
        io::deflate_bytes(bytes.subspan(i * kBlock, std::min(kBlock, bytes.size() - i * kBlock)));
  });
  ByteWriter header, body;
  header.fixed<std::uint64_t>(blocks.size());
  header.fixed<std::uint64_t>(kBlock);
  header.fixed<std::uint64_t>(bytes.size() - (blocks.size() - 1) * kBlock);
  for (const Bytes& block : blocks) {
    header.fixed<std::uint64_t>(block.size());
    body.raw(block);
  }
  return render::base64(header.bytes) + render::base64(body.bytes);
}

template <class T>
void add_data(pugi::xml_node parent, const char* name, const std::vector<T>& values,
              std::size_t components, int threads) {
  const char* kind = std::is_floating_point_v<T> ? "Float" : std::is_signed_v<T> ? "Int" : "UInt";
  pugi::xml_node array = add_element(
      parent, "DataArray",
      {{"Name", name}, {"type", kind + std::to_string(8 * sizeof(T))}, {"format", "binary"}},
      encoded({reinterpret_cast<const std::uint8_t*>(values.data()), values.size() * sizeof(T)},
              threads));
  if (components > 1) array.append_attribute("NumberOfComponents") = components;
}

void add_topology(pugi::xml_node parent, const Cells& cells, int threads) {
  // VTK's numbers for a line, a quadrilateral and a hexahedron, linear and then Lagrange.
  constexpr std::uint8_t kTypes[2][3] = {{3, 9, 12}, {68, 70, 72}};
  const std::size_t count = cells.levels.size();
  std::vector<std::int32_t> offsets(count);
  for (std::size_t i = 0; i < count; ++i)
    offsets[i] = (i + 1) * (cells.connectivity.size() / count);
  add_data(parent, "connectivity", cells.connectivity, 1, threads);
  add_data(parent, "offsets", offsets, 1, threads);
  add_data(parent, "types", Bytes(count, kTypes[cells.order > 1][cells.dimensions - 1]), 1,
           threads);
}

// [n][3], from these `columns` of `rows`, which is [n][width].
std::vector<double> in_space(std::span<const double> rows, std::size_t width,
                             std::span<const std::size_t> columns) {
  std::vector<double> xyz(rows.size() / width * 3);
  for (std::size_t i = 0; i < xyz.size() / 3; ++i) {
    for (std::size_t a = 0; a < columns.size(); ++a) xyz[3 * i + a] = rows[i * width + columns[a]];
  }
  if (std::ranges::any_of(xyz, [](double x) { return std::isnan(x); }))
    throw Error(Status::bad_data, "some positions are missing, so the spline is no geometry");
  return xyz;
}

double points_in(std::span<const Patch> mesh, int dimensions, int order) {
  double points = 0;
  for (const Patch& patch : mesh) {
    double own = 1;
    for (int a = 0; a < dimensions; ++a) own *= static_cast<double>(patch.elements[a]) * order + 1;
    points += own;
  }
  return points;
}

double samples_in_a_channel(const Info& described) {
  const std::span shape(described.shape);
  return static_cast<double>(sample_count(shape.first(shape.size() - described.channels)));
}

void require_within_limit(double points) {
  if (points <= kMaxPoints) return;
  throw Error(Status::limit_exceeded,
              "the .vtu file would have more than the limit of 2^26 points");
}

}  // namespace

Bytes write_vtu(ByteSpan file, const DecompressOptions& decoding,
                std::span<const std::size_t> positions) {
  const Info described = info(file, decoding);
  // The points are counted before anything is decoded, which could take long.
  if (!described.fitted) require_within_limit(samples_in_a_channel(described));
  const std::vector<Patch> mesh = render::mesh_of(file, decoding);
  const int order = described.fitted ? std::ranges::max(described.degree) : 1;
  if (described.fitted) {
    require_within_limit(points_in(mesh, static_cast<int>(described.degree.size()), order));
  }
  const Spline spline = Reader(file).spline(decoding);
  const int threads = decoding.threads;
  Cells cells{spline.dimensions(), order};
  if (described.fitted) {
    for (const Patch& patch : mesh) cells.add(patch);
  } else {
    add_sample_cells(cells, spline.domain(), mesh);
  }
  if (cells.levels.empty()) throw Error(Status::bad_data, "a .vtu file needs at least two samples");

  pugi::xml_document document;
  const pugi::xml_node root = add_element(document, "VTKFile",
                                          {{"type", "UnstructuredGrid"},
                                           {"version", "1.0"},
                                           {"byte_order", "LittleEndian"},
                                           {"header_type", "UInt64"},
                                           {"compressor", "vtkZLibDataCompressor"}});
  const std::size_t n = cells.dimensions;
  const pugi::xml_node piece =
      add_element(add_element(root, "UnstructuredGrid"), "Piece",
                  {{"NumberOfPoints", std::to_string(cells.points.size() / n)},
                   {"NumberOfCells", std::to_string(cells.levels.size())}});
  const std::vector<double> values = render::values_at(spline, cells.points, threads);
  const pugi::xml_node point_data = add_element(piece, "PointData", {{"Scalars", "value"}});
  add_data(point_data, "value", values, spline.channels(), threads);
  if (!positions.empty()) add_data(point_data, "parameter", cells.points, n, threads);
  add_data(add_element(piece, "CellData", {{"Scalars", "level"}}), "level", cells.levels, 1,
           threads);
  constexpr std::array<std::size_t, 3> kInOrder = {0, 1, 2};
  add_data(add_element(piece, "Points"), "points",
           positions.empty() ? in_space(cells.points, n, std::span(kInOrder).first(n))
                             : in_space(values, spline.channels(), positions),
           3, threads);
  add_topology(add_element(piece, "Cells"), cells, threads);
  return render::to_bytes(document);
}

}  // namespace thb::exchange
