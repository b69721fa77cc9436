#include "exchange/npz.hpp"

#include <thb/samples.hpp>
#include <thb/space.hpp>

#include <minizip/zip.h>

#include <utility>

#include "io/formats.hpp"

namespace thb::exchange {
namespace {

io::MemoryFile& memory_of(void* stream) {
  return *static_cast<io::MemoryFile*>(stream);
}

zlib_filefunc64_def access_to(io::MemoryFile& file) {
  return {[](void* opaque, const void*, int) { return opaque; },
          [](void*, void* s, void* to, uLong size) -> uLong { return memory_of(s).read(to, size); },
          [](void*, void* s, const void* from, uLong size) -> uLong {
            return memory_of(s).write(from, size);
          },
          [](void*, void* s) -> ZPOS64_T { return memory_of(s).position; },
          [](void*, void* s, ZPOS64_T offset, int origin) -> long {
            memory_of(s).seek(static_cast<std::int64_t>(offset), origin);
            return 0;
          },
          [](void*, void*) { return 0; },
          [](void*, void*) { return 0; },
          &file};
}

// The archive is in memory, so nothing else can fail.
void require_memory(bool enough) {
  if (!enough) throw std::bad_alloc();
}

// Stores the array as it is.
void add_array(zipFile archive, const std::string& key, const View& values) {
  Array array = make_array(values.dtype, values.shape);
  copy_samples(values, array.mutable_view());
  const zip_fileinfo date = {
      .tmz_date = {0, 0, 0, 1, 0, 1980}, .dosDate = 0, .internal_fa = 0, .external_fa = 0};
  require_memory(zipOpenNewFileInZip(archive, (key + ".npy").c_str(), &date, nullptr, 0, nullptr, 0,
                                     nullptr, 0, 0) == ZIP_OK);
  // An array has at most 2^31 bytes.
  io::write_npy(array, [&](ByteSpan part) {
    require_memory(zipWriteInFileInZip(archive, part.data(), part.size()) == ZIP_OK);
  });
  require_memory(zipCloseFileInZip(archive) == ZIP_OK);
}

}  // namespace

Bytes write_npz(ByteSpan file, const DecompressOptions& decoding) {
  const Spline spline = Reader(file).spline(decoding);
  const TensorSpline tensor = tensor_product(spline);

  io::MemoryFile memory;
  zlib_filefunc64_def access = access_to(memory);
  const auto close = [](zipFile opened) { return zipClose(opened, nullptr); };
  std::unique_ptr<void, decltype(close)> archive(
      zipOpen2_64("", APPEND_STATUS_CREATE, nullptr, &access));
  require_memory(archive != nullptr);

  // SciPy indexes the coefficients by x first, and by the channel last.
  View coefficients{tensor.coefficients.data(), Dtype::f64};
  std::ptrdiff_t stride = sizeof(double);
  const auto add_axis = [&](std::size_t length) {
    coefficients.shape.push_back(length);
    coefficients.strides.push_back(std::exchange(stride, stride * length));
  };
  for (std::size_t a = 0; a < tensor.knots.size(); ++a) {
    const std::vector<double>& knots = tensor.knots[a];
    add_array(archive.get(), std::string("knots_") + "xyz" [a], {
      knots.data(), Dtype::f64, {
        knots.size()
      }
    });
    add_axis(knots.size() - tensor.degree[a] - 1);
  }
  if (spline.channels() > 1) add_axis(spline.channels());
  add_array(archive.get(), "degree", {tensor.degree.data(), Dtype::i32, {tensor.degree.size()}});
  add_array(archive.get(), "coefficients", coefficients);
  require_memory(close(archive.release()) == ZIP_OK);
  return std::move(memory.output);
}

}  // namespace thb::exchange
