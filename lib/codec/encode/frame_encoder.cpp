#include "codec/encode/frame_encoder.hpp"

#include <numeric>

#include "base/parallel.hpp"
#include "codec/correct/direct.hpp"
#include "codec/correct/predictor.hpp"
#include "codec/correct/rows.hpp"

namespace thb::codec {
namespace {

constexpr double kDetailsShare = 0.3;  // Of the time, for the progress bar.

/// Adaptive coding is several times slower than tables, and a region must decode the whole head.
/// So the head takes the coarse scales only as far as they are a small part of the work.
template <class Real>
int choose_head(const Task& task, const LiftedSpline<Real>& spline) {
  constexpr std::size_t kLargestHead = 1 << 18;
  const EffortSettings& effort = task.effort();
  const std::size_t least = std::min(effort.least_head, task.samples() / 32);
  const std::size_t budget = std::clamp(task.samples() / effort.head_share, least, kLargestHead);
  const auto& space = spline.basis.space();
  std::size_t used = 0;
  int head = spline.basis.coarsest();
  for (; head > spline.finest; --head) {
    const int scale = head - 1;
    const std::size_t details = volume(space.size(scale)) - volume(space.size(scale + 1));
    for (const auto& channel : spline.channels)
      used += details * count_flags(channel.mesh[scale]) / volume(channel.mesh[scale].extent);
    if (used > budget || details > 4 * kLargestHead) break;
  }
  return head;
}

template <class Real>
void encode_details(const Task& task, const LiftedSpline<Real>& spline, Frame<Bytes>& frame) {
  SplineHeader& header = *frame.spline;
  const auto& space = spline.basis.space();
  header.head = choose_head(task, spline);
  header.tables = !task.effort().adaptive;
  for (int scale = header.finest; scale < header.head && sizeof(Real) == 4; ++scale)
    header.tables = header.tables && spline.totals[scale].largest < kMaxTableValue;

  DetailCoder head;
  for (int scale = spline.basis.coarsest(); scale >= header.head; --scale)
    code_details<Real>(head, spline.basis, scale, whole(space.size(scale + 1)), spline.channels);
  frame.head = {head.mesh.finish(), head.values.finish()};

  std::vector<std::pair<int, std::size_t>> jobs;
  frame.details.resize(header.head);
  for (int scale = header.finest; scale < header.head; ++scale) {
    frame.details[scale].resize(detail_blocks(space, header, scale).size());
    for (std::size_t i = 0; i < frame.details[scale].size(); ++i) jobs.emplace_back(scale, i);
  }
  parallel_for(jobs.size(), task.options.threads, [&](std::size_t job) {
    const auto [scale, i] = jobs[job];
    SymbolCoder symbols;
    DetailCoder coder{{}, {}, header.tables ? &symbols : nullptr, head.mesh_model, head.band_model};
    code_details<Real>(coder, spline.basis, scale, detail_blocks(space, header, scale)[i],
                       spline.channels);
    frame.details[scale][i] = {coder.mesh.finish(),
                               header.tables ? symbols.finish() : coder.values.finish()};
    task.options.stage.advance(kDetailsShare / static_cast<double>(jobs.size()));
  });
  if (jobs.empty()) task.options.stage.advance(kDetailsShare);
}

/// The basis is nearly orthonormal, so each scale that is left out adds its squares to the error.
template <class Real>
std::vector<std::uint8_t> error_codes(const Task& task, const LiftedSpline<Real>& spline, int head,
                                      double mean_square) {
  std::vector<std::uint8_t> codes;
  mean_square /= spline.step * spline.step;
  for (int scale = spline.finest; scale <= head; ++scale) {
    codes.push_back(code_for(std::sqrt(mean_square)));
    mean_square += spline.totals[scale].squares / static_cast<double>(task.samples());
  }
  return codes;
}

template <class Real>
BlockCheck check(const Task& task, const Box& box, std::span<const Buffer<Real>> values,
                 bool squares) {
  std::vector<Working> decoded;
  for (const auto& grid : values) decoded.push_back(as_working(grid));
  return task.source->check(box, decoded, squares);
}

struct EncodedBlock {
  Frame<Bytes>::Block streams;
  BlockCheck check;
  Squares from_spline;  ///< Of some of its samples, before their corrections.
};

template <class Real>
EncodedBlock encode_block(const Task& task, Corrections corrections,
                          const LiftedSpline<Real>* spline, const Box& box) {
  constexpr std::size_t kRowsPerMeasured = 7;
  EncodedBlock result;
  std::vector<Buffer<Real>> values, wanted;
  if (spline)
    values = evaluate_spline<Real>(spline->basis, spline->header(), spline->channels, box);
  for (std::size_t c = 0; c < task.field.channels; ++c) {
    task.read<Real>(box, c, wanted.emplace_back(extent_of(box)));
    if (spline)
      result.from_spline.add(squared_differences<Real>(wanted[c], values[c], kRowsPerMeasured));
  }
  BlockCoder coder;
  if (predicts(corrections)) {
    code_predicted<Real>(coder, {grids_of(wanted), grids_of(values), Steps::of(task.field.lattice),
                                 task.field.holes, prediction_for(task)});
    values = std::move(wanted);
  } else if (corrections != Corrections::none) {
    code_direct<Real>(coder, corrections,
                      {task.field.lattice,
                       grids_of(wanted),
                       grids_of(values),
                       {spline->basis, spline->finest, spline->channels, box}});
  }
  result.streams = {coder.decisions.finish(), coder.symbols.finish()};
  result.check = check<Real>(task, box, values, corrections == Corrections::none);
  return result;
}

}  // namespace

template <class Real>
EncodedField encode_frame(const Task& task, Corrections corrections,
                          const LiftedSpline<Real>* spline) {
  Frame<Bytes> frame;
  frame.corrections = corrections;
  if (spline) {
    frame.spline = spline->header();
    encode_details(task, *spline, frame);
  }
  const Tiling boxes = sample_blocks(task.field);
  std::vector<EncodedBlock> blocks(boxes.size());
  parallel_for(boxes.size(), task.options.threads, [&](std::size_t i) {
    blocks[i] = encode_block(task, corrections, spline, boxes[i]);
    task.options.stage.advance((spline ? 1 - kDetailsShare : 1) /
                               static_cast<double>(boxes.size()));
  });

  EncodedField encoded;
  Squares from_spline;
  for (EncodedBlock& block : blocks) {
    if (corrections != Corrections::none) frame.samples.push_back(std::move(block.streams));
    encoded.checks.push_back(std::move(block.check));
    from_spline.add(block.from_spline);
  }
  if (spline)
    frame.spline->errors = error_codes(task, *spline, frame.spline->head, from_spline.mean());
  encoded.bytes = write_frame(frame);
  return encoded;
}

template <class Real>
double squares_left(const Task& task, const LiftedSpline<Real>& spline) {
  const Tiling boxes = sample_blocks(task.field);
  std::vector<double> squares(boxes.size());
  parallel_for(boxes.size(), task.options.threads, [&](std::size_t i) {
    const auto values =
        evaluate_spline<Real>(spline.basis, spline.header(), spline.channels, boxes[i]);
    squares[i] = check<Real>(task, boxes[i], values, true).squares;
  });
  return std::accumulate(squares.begin(), squares.end(), 0.0);
}

template EncodedField encode_frame(const Task&, Corrections, const LiftedSpline<float>*);
template EncodedField encode_frame(const Task&, Corrections, const LiftedSpline<double>*);
template double squares_left(const Task&, const LiftedSpline<float>&);
template double squares_left(const Task&, const LiftedSpline<double>&);

}  // namespace thb::codec
