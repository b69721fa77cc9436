// compress, decompress and info: the container around the two kinds of body.
#include <thb/thb.hpp>

#include "base/arithmetic.hpp"
#include "base/grid.hpp"
#include "base/view.hpp"
#include "codec/format/container.hpp"
#include "codec/format/spline_body.hpp"
#include "codec/samples.hpp"

namespace thb {
namespace {

/// A checked request to decode part of a file.
struct Request {
  Request(ByteSpan file, const DecompressOptions& options) : sections(codec::read_container(file)) {
    header = sections.samples ? codec::read_samples_header(*sections.samples)
                              : codec::read_spline_header(sections.spline.value());
    if (header.fitted && header.shape.empty()) {
      throw Error(Status::invalid_argument,
                  "the file holds a function, not a grid: evaluate it, or resample it to a shape");
    }
    if (options.region.size() > header.shape.size()) {
      throw Error(Status::invalid_argument,
                  "the region has " + std::to_string(options.region.size()) +
                      " axes, but the array has " + std::to_string(header.shape.size()));
    }
    for (std::size_t a = 0; a < header.shape.size(); ++a) {
      const Range range = a < options.region.size() ? options.region[a] : Range{0, header.shape[a]};
      if (range.begin > range.end || range.end > header.shape[a]) {
        throw Error(Status::invalid_argument, "the region " + std::to_string(range.begin) + ":" +
                                                  std::to_string(range.end) +
                                                  " does not fit axis " + std::to_string(a) +
                                                  ", of length " + std::to_string(header.shape[a]));
      }
      region.push_back(range);
      shape.push_back(length(range));
    }
    if (const std::uint64_t bytes = sample_count(shape) * size_of(header.dtype);
        bytes > options.max_bytes) {
      throw Error(Status::limit_exceeded, "decoding would give " + std::to_string(bytes) +
                                              " bytes; the limit is " +
                                              std::to_string(options.max_bytes));
    }
  }

  void decode(const MutableView& out, const DecompressOptions& options) const {
    const StandardArithmetic arithmetic;
    if (sections.samples) {
      codec::decode_samples(*sections.samples, region, out, options.threads, options.progress);
    } else {
      codec::decode_spline_grid(sections.spline.value(), region, out, options.threads,
                                options.max_bytes);
    }
    if (options.progress) options.progress(1);
  }

  codec::Sections sections;
  Info header;
  std::vector<Range> region;
  std::vector<std::size_t> shape;
};

}  // namespace

Bytes compress(const View& samples, const CompressOptions& options) {
  const StandardArithmetic arithmetic;
  const Bytes body = codec::encode_samples(samples, options);
  if (options.progress) options.progress(1);
  return codec::write_container({.samples = body, .metadata = options.metadata});
}

Array decompress(ByteSpan file, const DecompressOptions& options) {
  const Request request(file, options);
  Array array = make_array(request.header.dtype, request.shape, request.header.channels);
  request.decode(array.mutable_view(), options);
  return array;
}

void decompress(ByteSpan file, const MutableView& out, const DecompressOptions& options) {
  const Request request(file, options);
  if (out.dtype != request.header.dtype || out.shape != request.shape) {
    std::string wanted(name_of(request.header.dtype));
    for (std::size_t a = 0; a < request.shape.size(); ++a)
      wanted += (a == 0 ? " of shape " : ",") + std::to_string(request.shape[a]);
    throw Error(Status::invalid_argument, "the output array must be " + wanted);
  }
  request.decode(out, options);
}

Info info(ByteSpan file) {
  return info(file, {});
}

Info info(ByteSpan file, const DecompressOptions& options) {
  const StandardArithmetic arithmetic;
  const codec::Sections sections = codec::read_container(file);
  Info result = sections.samples
                    ? codec::describe_samples(*sections.samples)
                    : codec::describe_spline(sections.spline.value(), options.max_bytes);
  result.format_version = sections.version;
  result.metadata.assign(sections.metadata.begin(), sections.metadata.end());
  return result;
}

}  // namespace thb
