// Opening a file as a function. It has a file of its own so that only its users link the codec.
#include "api/spline_impl.hpp"
#include "base/arithmetic.hpp"
#include "codec/file.hpp"
#include "codec/format/spline_body.hpp"
#include "fit/interpolate.hpp"

namespace thb {

Spline Spline::load(ByteSpan file, const DecompressOptions& options) {
  const StandardArithmetic arithmetic;
  if (!options.region.empty()) {
    throw Error(Status::invalid_argument, "a spline is loaded whole, so it takes no region");
  }
  const codec::File parsed(file);
  const codec::Sections& sections = parsed.sections();
  if (sections.spline) return make_spline(codec::read_spline(*sections.spline, options.max_bytes));

  const Info header = parsed.describe(options);
  const fitting::GridLayout layout{header.dtype, header.shape, header.channels};
  require_single_volume(layout);
  std::vector<int> degrees = header.degree;
  degrees.resize(layout.dimensions(), 1);
  for (int& degree : degrees) degree = std::max(degree, 1);
  fitting::Fitted fitted =
      fitting::interpolate(parsed.decode(options).view(), degrees, header.nodata, options.threads);
  fitted.max_error = header.max_error;
  fitted.reached_error = header.reached_error;
  return make_spline(std::move(fitted));
}

}  // namespace thb
