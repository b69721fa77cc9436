#include "exchange/npz.hpp"

#include <thb/bytes.hpp>
#include <thb/samples.hpp>

#include <fmt/format.h>
#include <zlib.h>

#include "api/spline_impl.hpp"
#include "io/formats.hpp"
#include "render/mesh.hpp"

namespace thb::exchange {
namespace {

// This also keeps the archive within what ZIP can hold without its 64-bit extension.
constexpr double kMaxCoefficients = 1 << 28;

// A ZIP archive of .npy files, stored as they are.
class Archive {
 public:
  void add(const std::string& key, const Array& array) {
    ByteWriter npy;
    io::write_npy(array, [&](ByteSpan part) { npy.raw(part); });
    const std::string name = key + ".npy";
    const ByteSpan name_bytes(reinterpret_cast<const std::uint8_t*>(name.data()), name.size());

    ByteWriter shared;  // The fields that stand before the file and again in the directory.
    constexpr int kFirstOfJanuary1980 = 0x21;
    for (const int field : {kVersion, /*flags*/ 0, /*method*/ 0, /*time*/ 0, kFirstOfJanuary1980})
      shared.fixed<std::uint16_t>(field);
    shared.fixed<std::uint32_t>(crc32_z(0, npy.bytes.data(), npy.bytes.size()));
    shared.fixed<std::uint32_t>(npy.bytes.size());
    shared.fixed<std::uint32_t>(npy.bytes.size());
    shared.fixed<std::uint32_t>(name.size());  // Its upper half is the length of the extra fields.

    directory_.fixed<std::uint32_t>(0x02014b50);
    directory_.fixed<std::uint16_t>(kVersion);
    directory_.raw(shared.bytes);
    directory_.raw(Bytes(10));  // No comment, first disk, no attributes.
    directory_.fixed<std::uint32_t>(files_.bytes.size());
    directory_.raw(name_bytes);

    files_.fixed<std::uint32_t>(0x04034b50);
    for (const ByteSpan part : {ByteSpan(shared.bytes), name_bytes, ByteSpan(npy.bytes)})
      files_.raw(part);
    ++count_;
  }

  Bytes finish() {
    const std::size_t start = files_.bytes.size();
    files_.raw(directory_.bytes);
    files_.fixed<std::uint32_t>(0x06054b50);
    for (const int field : {/*disks*/ 0, 0, count_, count_}) files_.fixed<std::uint16_t>(field);
    files_.fixed<std::uint32_t>(directory_.bytes.size());
    files_.fixed<std::uint32_t>(start);
    files_.fixed<std::uint16_t>(0);
    return std::move(files_.bytes);
  }

 private:
  static constexpr int kVersion = 20;
  ByteWriter files_, directory_;
  int count_ = 0;
};

template <class T>
Array array_of(Dtype dtype, std::vector<std::size_t> shape, const std::vector<T>& values) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(values.data());
  return {dtype, std::move(shape), false, Bytes(bytes, bytes + values.size() * sizeof(T))};
}

// Coefficients of all the B-splines of one level, as [x][y][z][channels].
struct Tensor {
  std::array<std::size_t, 4> shape;
  std::vector<double> values = std::vector<double>(sample_count(shape));
};

Tensor subdivided(const Tensor& coarse, int a, const spline::Axis& axis, int level) {
  auto shape = coarse.shape;
  shape[a] = axis.functions(level);
  Tensor fine{shape};
  const std::size_t outer = sample_count(std::span(shape).first(a)),
                    inner = sample_count(std::span(shape).subspan(a + 1));
  for (std::size_t j = 0; j < shape[a]; ++j) {
    const spline::Subdivision rule = axis.subdivision(level, j);
    for (std::size_t o = 0; o < outer; ++o) {
      double* to = &fine.values[(o * shape[a] + j) * inner];
      const double* from = &coarse.values[(o * coarse.shape[a] + rule.first) * inner];
      for (int k = 0; k < rule.count; ++k) {
        for (std::size_t i = 0; i < inner; ++i) to[i] += rule.weights[k] * from[k * inner + i];
      }
    }
  }
  return fine;
}

// Each level inherits from the one before, but for its active functions: that is truncation.
Tensor finest_coefficients(const spline::Function& function) {
  const spline::Basis& basis = function.basis;
  const spline::Mesh& mesh = basis.mesh();
  double count = function.channels;
  for (const spline::Axis& axis : mesh.axes()) count *= axis.functions(mesh.levels() - 1);
  if (count > kMaxCoefficients) {
    throw Error(Status::limit_exceeded,
                fmt::format("the equal tensor-product spline has {:.3g} coefficients, and the "
                            "limit is 2^28; export .xml or .vtu instead",
                            count));
  }

  const std::vector<double> coefficients = spline::coefficients_of(function);
  const auto functions = [&](int a) -> std::size_t { return mesh.axis(a).functions(0); };
  Tensor tensor{{functions(0), functions(1), functions(2), function.channels}};
  std::size_t dof = 0;
  for (int level = 0; level < mesh.levels(); ++level) {
    for (int a = 0; level > 0 && a < mesh.dimensions(); ++a)
      tensor = subdivided(tensor, a, mesh.axis(a), level);
    for_each(basis.active_functions(level), [&](const spline::Index& i) {
      const std::size_t at =
          ((i[0] * tensor.shape[1] + i[1]) * tensor.shape[2] + i[2]) * function.channels;
      for (std::size_t c = 0; c < function.channels; ++c)
        tensor.values[at + c] = coefficients[c * basis.dofs() + dof];
      ++dof;
    });
  }
  return tensor;
}

}  // namespace

Bytes write_npz(ByteSpan file, const DecompressOptions& decoding) {
  const Spline spline = Spline::load(file, decoding);
  const spline::Function& function = spline.impl().fitted().function;
  const spline::Mesh& mesh = function.basis.mesh();
  const Tensor tensor = finest_coefficients(function);

  Archive archive;
  std::vector<std::int32_t> degree;
  for (int a = 0; a < mesh.dimensions(); ++a) {
    const std::vector<double> knots = render::knot_vector(mesh.axis(a), mesh.levels() - 1);
    archive.add(std::string("knots_") + "xyz"[a], array_of(Dtype::f64, {knots.size()}, knots));
    degree.push_back(mesh.axis(a).degree());
  }
  archive.add("degree", array_of(Dtype::i32, {degree.size()}, degree));
  std::vector<std::size_t> shape(tensor.shape.begin(), tensor.shape.begin() + mesh.dimensions());
  if (function.channels > 1) shape.push_back(function.channels);
  archive.add("coefficients", array_of(Dtype::f64, shape, tensor.values));
  return archive.finish();
}

}  // namespace thb::exchange
