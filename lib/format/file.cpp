#include "format/file.hpp"

#include <thb/nodata.hpp>
#include <thb/samples.hpp>

#include "base/arithmetic.hpp"
#include "base/runner.hpp"
#include "format/decode/describe.hpp"
#include "format/decode/layers.hpp"
#include "format/spline_body.hpp"
#include "format/v1/samples.hpp"

namespace thb::codec {
namespace {

std::vector<Range> counted_from(std::span<const Range> frame, std::vector<Range> region) {
  for (std::size_t a = 0; a < region.size(); ++a)
    region[a] = {region[a].begin - frame[a].begin, region[a].end - frame[a].begin};
  return region;
}

MutableView with_strides(MutableView view) {
  view.strides = checked_strides({view.data, view.dtype, view.shape, view.strides});
  return view;
}

}  // namespace

File::File(ByteSpan bytes) {
  const StandardArithmetic arithmetic;
  sections_ = read_container(bytes);
  if (sections_.old_samples) {
    old_body_ = std::make_shared<v1::SamplesBody>(*sections_.old_samples);
    header_ = old_body_->header.info;
  } else {
    header_ = sections_.spline ? read_spline_header(*sections_.spline) : sections_.header.info;
  }
  header_.format_version = sections_.version;
}

Part File::part(std::size_t index) const {
  return Part::read(checked_part(sections_, index), sections_.header, sections_.region_of(index));
}

Info File::describe(const DecompressOptions& options, bool levels) const {
  const StandardArithmetic arithmetic;
  Allowance allowance(options.max_bytes);
  Info info = sections_.spline ? describe_spline(*sections_.spline, options.max_bytes)
              : old_body_      ? v1::describe_samples(*old_body_, levels, allowance)
                               : header_;
  // Format 2 lists fills only for the targets that they would have changed.
  const bool listed = sections_.version > 2 || info.target == Target::rel_error ||
                      info.target == Target::psnr || size_of(info.dtype) == 1;
  bool search = false;
  for (std::size_t i = 0; i < part_count(); ++i) {
    const Part one = part(i);
    describe_part(one, levels, allowance, info);
    search = search || (!listed && may_hold_fills(one, allowance));
    if (options.progress) {
      options.progress(static_cast<double>(i + 1) / static_cast<double>(part_count()));
    }
  }
  if (const int asked = sections_.header.degree; asked > 0) {
    const std::vector<int> axes = long_axes(info.shape, info.channels);
    for (std::size_t d = 0; d < info.degree.size(); ++d)
      info.degree[d] =
          static_cast<int>(std::min<std::size_t>(asked, info.shape[axes.rbegin()[d]] - 1));
  }
  if (search &&
      std::uint64_t{sample_count(info.shape)} * size_of(info.dtype) <= options.max_bytes) {
    RangeFinder finder({NoData::of(info.nodata, info.dtype)});
    decode_slabs({.threads = options.threads, .max_bytes = options.max_bytes},
                 [&](std::span<const Range>, const View& slab) { finder.add(slab); });
    info.fills = finder.finish().fills;
  }
  if (!sections_.spline && !old_body_ && std::isinf(info.max_error) &&
      info.target != Target::max_error) {
    // The measured difference of two floats may itself have been rounded down.
    info.max_error = is_float(info.dtype) && info.reached_error > 0
                         ? std::nextafter(info.reached_error, INFINITY)
                         : info.reached_error;
  }
  info.format_version = sections_.version;
  info.metadata.assign(sections_.metadata.begin(), sections_.metadata.end());
  return info;
}

std::vector<Range> File::region(const DecompressOptions& options) const {
  const std::vector<std::size_t>& shape = header_.shape;
  if (header_.fitted && shape.empty()) {
    throw Error(Status::invalid_argument,
                "the file holds a function, not a grid: evaluate it, or resample it to a shape");
  }
  if (header_.unfinished && !options.partial) {
    throw Error(Status::bad_data,
                "the end of the stream is missing; `thb decompress` and the library's option "
                "`partial` give the steps that were flushed, which number " +
                    std::to_string(shape[0]));
  }
  if (options.levels < 0) throw Error(Status::invalid_argument, "the number of levels is negative");
  if (options.region.size() > shape.size()) {
    throw Error(Status::invalid_argument,
                "the region has " + std::to_string(options.region.size()) +
                    " axes, but the array has " + std::to_string(shape.size()));
  }
  std::vector<Range> region(shape.size());
  for (std::size_t a = 0; a < shape.size(); ++a) {
    const Range range = region[a] =
        a < options.region.size() ? options.region[a] : Range{0, shape[a]};
    if (range.begin > range.end || range.end > shape[a]) {
      throw Error(Status::invalid_argument, "the region " + std::to_string(range.begin) + ":" +
                                                std::to_string(range.end) + " does not fit axis " +
                                                std::to_string(a) + ", of length " +
                                                std::to_string(shape[a]));
    }
  }
  if (const std::uint64_t bytes =
          std::uint64_t{sample_count(shape_of(region))} * size_of(header_.dtype);
      bytes > options.max_bytes) {
    throw Error(Status::limit_exceeded, "decoding would give " + std::to_string(bytes) +
                                            " bytes; the limit is " +
                                            std::to_string(options.max_bytes));
  }
  return region;
}

void File::for_each_part(
    std::span<const Range> region, const Stage& stage,
    Callback<std::size_t, const std::vector<Range>&, const Stage&> visit) const {
  const auto& slabs = sections_.slabs;
  const auto met = std::ranges::partition_point(
      slabs, [&](const Sections::Slab& slab) { return slab.steps.end <= region[0].begin; });
  const auto all = static_cast<double>(sample_count(shape_of(region)));
  for (std::size_t i = met == slabs.end() ? 0 : met->first_part; i < part_count(); ++i) {
    std::vector<Range> common = sections_.region_of(i);
    if (!common.empty() && common[0].begin >= region[0].end) break;
    for (std::size_t a = 0; a < common.size(); ++a) common[a] = intersect(common[a], region[a]);
    const std::size_t count = sample_count(shape_of(common));
    if (count > 0) visit(i, common, stage.part(static_cast<double>(count) / all));
  }
}

Array File::decode(const DecompressOptions& options) const {
  Array array = make_array(header_.dtype, shape_of(region(options)), header_.channels);
  decode(array.mutable_view(), options);
  return array;
}

void File::decode(const MutableView& out, const DecompressOptions& options) const {
  const std::vector<Range> wanted = region(options);
  if (out.dtype != header_.dtype || out.shape != shape_of(wanted)) {
    std::string text(name_of(header_.dtype));
    for (std::size_t a = 0; a < wanted.size(); ++a)
      text += (a == 0 ? " of shape " : ",") + std::to_string(length(wanted[a]));
    throw Error(Status::invalid_argument, "the output array must be " + text);
  }
  const StandardArithmetic arithmetic;
  const BorrowedRunner runner(options.runner);
  const MutableView target = with_strides(out);
  Allowance allowance(options.max_bytes);
  Stage::Job job(options.progress);
  if (sections_.spline)
    decode_spline_grid(*sections_.spline, wanted, out, options.threads, options.max_bytes);
  if (old_body_) v1::decode_samples(*old_body_, wanted, target, {options, allowance, Stage(job)});
  if (part_count() > 0) {
    for_each_part(wanted, Stage(job), [&](std::size_t i, const auto& common, const Stage& stage) {
      const Part one = part(i);
      decode_part(one, counted_from(one.region, common), cut(target, counted_from(wanted, common)),
                  {options, allowance, stage});
    });
  }
  if (options.progress) options.progress(1);
}

void File::decode_slabs(const DecompressOptions& options, const SlabSink& sink) const {
  const std::vector<Range> wanted = region(options);
  if (part_count() == 0) return sink(wanted, decode(options).view());
  Allowance allowance(options.max_bytes);
  Stage::Job job(options.progress);
  Buffer<char> room;
  for_each_part(wanted, Stage(job), [&](std::size_t i, const auto& common, const Stage& stage) {
    const std::vector<std::size_t> shape = shape_of(common);
    if (const std::size_t bytes = sample_count(shape) * size_of(header_.dtype);
        bytes > room.extent[0]) {
      room = {};
      room = Buffer<char>({bytes, 1, 1});
    }
    {
      const StandardArithmetic arithmetic;
      const BorrowedRunner runner(options.runner);
      const Part one = part(i);
      decode_part(one, counted_from(one.region, common),
                  with_strides({room.data, header_.dtype, shape}), {options, allowance, stage});
    }
    sink(common, {room.data, header_.dtype, shape, {}, header_.channels});
  });
  if (options.progress) options.progress(1);
}

std::vector<Patch> File::patches(PatchKind kind, const DecompressOptions& options) const {
  const StandardArithmetic arithmetic;
  Allowance allowance(options.max_bytes);
  if (old_body_ && kind == PatchKind::mesh) return v1::mesh_patches(*old_body_, allowance);
  std::vector<Patch> all;
  for (std::size_t i = 0; i < part_count(); ++i) {
    const Part one = part(i);
    if (header_.channels && one.region.back().begin > 0) continue;
    const std::vector<Patch> own = part_patches(one, header_, kind, allowance);
    all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

}  // namespace thb::codec
