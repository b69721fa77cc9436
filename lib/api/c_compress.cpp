// The C functions that compress.
#include "api/c_support.hpp"

using namespace thb;
using namespace thb::c_api;

namespace {

CompressOptions convert(const thb_compress_options& given) {
  require(given.target >= THB_LOSSLESS && given.target <= THB_POINTWISE_ERROR, "unknown target");
  require(given.tune == THB_TUNE_BALANCED || given.tune == THB_TUNE_SIZE, "unknown tuning");
  require(given.effort >= THB_EFFORT_FAST && given.effort <= THB_EFFORT_BEST, "unknown effort");
  constexpr std::array kEfforts = {Effort::fast, Effort::normal, Effort::best};
  CompressOptions options{.target = static_cast<Target>(given.target),
                          .value = given.value,
                          .effort = kEfforts[given.effort - THB_EFFORT_FAST],
                          .degree = given.degree,
                          .threads = given.threads,
                          .tune = static_cast<Tune>(given.tune),
                          .rewritable = given.rewritable != 0};
  if (given.nodata != nullptr) options.nodata = *given.nodata;
  const auto bounds = span_of(given.channel_errors, given.channel_error_count, "channel_errors");
  options.channel_errors.assign(bounds.begin(), bounds.end());
  const auto kept = span_of(given.keep, given.keep_count, "keep");
  options.keep.assign(kept.begin(), kept.end());
  return options;
}

}  // namespace

thb_status thb_compress(const void* samples, const thb_layout* layout,
                        const thb_compress_options* options, thb_file* file, thb_error* error) {
  return make_file(file, error, [&] {
    return compress(view_of(samples, layout), convert(read_options(options)));
  });
}
