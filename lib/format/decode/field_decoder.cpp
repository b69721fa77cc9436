#include <thb/parallel.hpp>

#include "format/correct/rounded.hpp"
#include "format/decode/details_decoder.hpp"

namespace thb::codec {
namespace {

constexpr double kDetailsShare = 0.3;  // Of the time, for the progress bar.

template <class Real>
std::vector<Working> parts_of(std::span<const Buffer<Real>> grids, const Box& part) {
  std::vector<Working> parts;
  for (const auto& grid : grids) parts.push_back(as_working(grid.part(part)));
  return parts;
}

template <class Real>
class FieldDecoder {
 public:
  FieldDecoder(const Field& field, ByteSpan bytes, const FieldRequest& request,
               Allowance& allowance)
      : field_(field),
        request_(request),
        frame_(read_frame(field, bytes)),
        blocks_(sample_blocks(field)) {
    if (request.smooth && frame_.spline &&
        (request.levels > 0 || !chains_samples(frame_.corrections)))
      frame_.corrections = Corrections::none;
    // Sheared planes and their histories take several times a block's own memory.
    allowance.require(4 * sizeof(Real) * field.channels * volume(extent_of(blocks_[0])));
    if (frame_.corrections == Corrections::serial)
      allowance.require(serial_bytes(extent_of(blocks_[0])));
    if (frame_.spline) decode_spline(allowance);
    request.stage.advance(kDetailsShare);
  }

  void deliver(FieldSink& sink) const {
    const auto numbers = blocks_.meeting(request_.region);
    parallel_for(numbers.size(), request_.threads, [&](std::size_t i) {
      deliver_block(numbers[i], sink);
      request_.stage.advance((1 - kDetailsShare) / static_cast<double>(numbers.size()));
    });
  }

 private:
  bool corrected() const { return frame_.corrections != Corrections::none; }

  void decode_spline(Allowance& allowance) {
    const SplineHeader& header = frame_.spline->header;
    levels_ = request_.smooth && request_.levels > 0 ? std::min(request_.levels, header.levels)
                                                     : header.levels;
    const Box blocks = blocks_.cover(request_.region);
    details_ = decode_details<Real>(
        *frame_.spline, basis_.emplace(header.space),
        {.window = {levels_, chains_samples(frame_.corrections) ? blocks : request_.region},
         .channels = field_.channels,
         .busy = frame_.corrections == Corrections::listed || (frame_.marked && corrected())
                     ? std::optional(blocks)
                     : std::nullopt,
         .threads = request_.threads},
        allowance);
  }

  void deliver_block(std::size_t number, FieldSink& sink) const {
    const Box block = blocks_[number];
    const Box part = intersect(block, request_.region);
    const Block<ByteSpan> streams = corrected() ? frame_.samples[number] : Block<ByteSpan>();
    BlockCoder coder{BitCoder(streams.decisions), SymbolCoder(streams.symbols)};
    Corrections kind = frame_.corrections;
    std::vector<CellMarks> marks;
    if (frame_.marked && corrected()) {
      while (marks.size() < field_.channels) marks.emplace_back(cell_counts(extent_of(block)), 0);
      if (!code_marks(coder.decisions, marks)) kind = unpredicted(kind);
    }
    const Box box = chains_samples(kind) ? block : part;
    std::vector<Buffer<Real>> values;
    if (basis_)
      values = evaluate_spline<Real>(*basis_, frame_.spline->header, details_, {levels_, box});
    for (std::size_t c = 0; c < frame_.bias.size() && corrected(); ++c)
      add_bias<Real>(frame_.bias[c], values[c]);
    if (predicts(kind)) {
      for (std::size_t c = 0; c < marks.size(); ++c) stamp_marks<Real>(marks[c], values[c]);
      values = predict(coder, number, std::move(values), sink);
    } else if (kind == Corrections::rounded) {
      if constexpr (std::is_same_v<Real, float>)
        code_rounded(coder, {field_.lattice, {}, grids_of(values), {*basis_, details_, block}});
    } else if (!streams.decisions.empty()) {  // Most blocks of a smooth field need no corrections.
      correct(coder, kind, block, part, values);
    }
    sink.write(number, part, parts_of<Real>(values, relative_to(box, part)));
  }

  /// Corrections that are not predicted only add to the spline, so they need none of its values.
  void correct(BlockCoder& coder, Corrections kind, const Box& block, const Box& part,
               const std::vector<Buffer<Real>>& values) const {
    const auto add_to = [&](const std::vector<Buffer<Real>>& grids) {
      code_direct<Real>(coder, kind,
                        {field_.lattice,
                         {},
                         grids_of(grids),
                         {*basis_, details_, block},
                         frame_.spline->header.model});
    };
    if (extent_of(part) == extent_of(block)) return add_to(values);
    // Adding this zero changes no bit, not even a zero's sign.
    constexpr Real kNoChange = -0.0;
    std::vector<Buffer<Real>> changes(field_.channels);
    for (auto& grid : changes) grid = Buffer<Real>(extent_of(block), kNoChange);
    add_to(changes);
    for (std::size_t c = 0; c < values.size(); ++c) {
      const Grid<Real> added = changes[c].part(relative_to(block, part));
      for_each_row(added.extent, [&](std::size_t y, std::size_t z) {
        Real* row = values[c].row(y, z);
        std::transform(row, row + added.extent[0], added.row(y, z), row, std::plus());
      });
    }
  }

  std::vector<Buffer<Real>> predict(BlockCoder& coder, std::size_t number,
                                    std::vector<Buffer<Real>> splines, FieldSink& sink) const {
    const Extent extent = extent_of(blocks_[number]);
    const bool serial = frame_.corrections == Corrections::serial;
    const std::vector<Grid<Real>> spline_grids = grids_of(splines);
    // The other predictors copy a plane of the spline before they write its samples.
    std::vector<Buffer<Real>> results;
    if (!serial && !field_.holes) results.swap(splines);
    while (results.size() < field_.channels)
      results.push_back(field_.holes ? Buffer<Real>(extent, 0) : Buffer<Real>(extent));
    if (field_.holes) sink.mark_holes(number, parts_of<Real>(results, whole(extent)));
    code_predicted<Real>(coder, serial,
                         {grids_of(results), spline_grids, Steps::of(field_.lattice), field_.holes,
                          frame_.marked, frame_.linked});
    return results;
  }

  const Field& field_;
  const FieldRequest& request_;
  Frame<ByteSpan> frame_;
  Tiling blocks_;
  std::optional<GridBasis> basis_;
  int levels_ = 0;
  std::vector<Details<Real>> details_;
};

}  // namespace

void decode_field(const Field& field, ByteSpan bytes, const FieldRequest& request,
                  Allowance& allowance, FieldSink& sink) {
  field.lattice.wide() ? FieldDecoder<double>(field, bytes, request, allowance).deliver(sink)
                       : FieldDecoder<float>(field, bytes, request, allowance).deliver(sink);
}

}  // namespace thb::codec
