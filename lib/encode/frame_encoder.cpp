#include "encode/frame_encoder.hpp"

#include <thb/parallel.hpp>

#include <numeric>

#include "format/correct/direct.hpp"
#include "format/correct/predictor.hpp"
#include "format/correct/rows.hpp"

namespace thb::codec {
namespace {

constexpr double kDetailsShare = 0.3;  // Of the time, for the progress bar.

/// Adaptive coding is several times slower than tables, and a region must decode the whole head.
/// So the head takes the coarse levels only as far as they are a small part of the work.
template <class Real>
int choose_head(const Task& task, const LiftedSpline<Real>& spline, bool underlay) {
  const EffortSettings& effort = task.effort();
  const auto& space = spline.basis.space();
  std::size_t least = effort.least_head, share = effort.head_share;
  if (task.samples() < kTiny) {
    least = task.samples() / 32;
  } else if (underlay && !effort.adaptive) {
    // It is a small part of the file too, so tables cost it little.
    least /= 4;
    share *= 4;
  } else if (spline.levels() + (space.dimensions() == 1 ? 1 : 0) < space.levels() &&
             !effort.adaptive) {
    // Very smooth data has few details, whose signs only the adaptive coder can foresee.
    least *= 4;
  }
  const std::size_t budget = std::clamp(task.samples() / share, least, effort.most_head);
  std::size_t used = 0;
  int head = 1;
  for (int level = 1; level < spline.levels(); ++level) {
    const std::size_t details = volume(space.size(level)) - volume(space.size(level - 1));
    for (const auto& channel : spline.channels)
      used += details * count_flags(channel.mesh[level]) / volume(channel.mesh[level].extent);
    if (used > 2 * budget || details > 4 * effort.most_head) break;
    // A spline that nearly fits goes in whole, which spares it the cost of tables.
    if (used <= budget || (level + 1 == spline.levels() && used <= 2 * least)) head = level + 1;
  }
  return head;
}

template <class Real>
CodedSpline<Bytes> encode_details(const Task& task, const LiftedSpline<Real>& spline,
                                  bool underlay) {
  CodedSpline<Bytes> coded{spline.header()};
  SplineHeader& header = coded.header;
  header.head = choose_head(task, spline, underlay);
  const auto fits_tables = [](const Quantised& level) {
    return sizeof(Real) == 8 || level.largest < kMaxTableValue;
  };
  use_tables(header, !task.effort().adaptive && std::all_of(spline.totals.begin() + header.head,
                                                            spline.totals.end(), fits_tables));

  header.model = model_for(task);
  DetailCoder head{.band_model = BandModel(header.model)};
  for (int level = 0; level < header.head; ++level)
    code_details<Real>(head, {}, spline.basis, level, whole(spline.basis.entries(level)),
                       spline.channels);
  coded.head = {head.mesh.finish(), head.values.finish()};

  std::vector<std::pair<int, std::size_t>> jobs;
  coded.blocks.resize(header.levels);
  for (int level = header.levels - 1; level >= header.head; --level) {
    coded.blocks[level].resize(header.blocks(level).size());
    for (std::size_t i = 0; i < coded.blocks[level].size(); ++i) jobs.emplace_back(level, i);
  }
  parallel_for(jobs.size(), task.options.threads, [&](std::size_t job) {
    const auto [level, i] = jobs[job];
    SymbolCoder symbols;
    DetailCoder coder{{}, {}, head.mesh_model, head.band_model};
    code_details<Real>(coder, header.tables ? bands_with<Real>(symbols) : nullptr, spline.basis,
                       level, header.blocks(level)[i], spline.channels);
    coded.blocks[level][i] = {coder.mesh.finish(),
                              header.tables ? symbols.finish() : coder.values.finish()};
    task.options.stage.advance(kDetailsShare / static_cast<double>(jobs.size()));
  });
  if (jobs.empty()) task.options.stage.advance(kDetailsShare);
  return coded;
}

/// The basis is nearly orthonormal, so each level that is left out adds its squares to the error.
template <class Real>
std::vector<std::uint8_t> error_codes(const Task& task, const LiftedSpline<Real>& spline, int head,
                                      double mean_square) {
  std::vector<std::uint8_t> codes;
  mean_square /= spline.step * spline.step;
  for (int level = spline.levels() - 1; level + 1 >= head; --level) {
    codes.insert(codes.begin(), code_for(std::sqrt(mean_square)));
    mean_square += spline.totals[level].squares / static_cast<double>(task.samples());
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
  Block<Bytes> streams;
  BlockCheck check;
  Squares from_spline;  ///< Of some of its samples, before their corrections.
};

template <class Real>
EncodedBlock encode_block(const Task& task, Corrections corrections,
                          const LiftedSpline<Real>* spline, const Box& box) {
  constexpr std::size_t kRowsPerMeasured = 7;
  EncodedBlock result;
  std::vector<Buffer<Real>> values, wanted;
  if (spline) values = spline->at_samples(box);
  for (std::size_t c = 0; c < task.field.channels; ++c) {
    task.read<Real>(box, c, wanted.emplace_back(extent_of(box)));
    if (spline)
      result.from_spline.add(squared_differences<Real>(wanted[c], values[c], kRowsPerMeasured));
  }
  BlockCoder coder;
  if (predicts(corrections)) {
    code_predicted<Real>(coder, corrections == Corrections::serial,
                         {grids_of(wanted), grids_of(values), Steps::of(task.field.lattice),
                          task.field.holes, prediction_for(task)});
    values = std::move(wanted);
  } else if (corrections != Corrections::none) {
    code_direct<Real>(coder, corrections,
                      {task.field.lattice,
                       grids_of(wanted),
                       grids_of(values),
                       {spline->basis, spline->channels, box},
                       model_for(task)});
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
  if (spline) frame.spline = encode_details(task, *spline, predicts(corrections));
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
    frame.spline->header.errors =
        error_codes(task, *spline, frame.spline->header.head, from_spline.mean());
  encoded.bytes = write_frame(frame);
  return encoded;
}

template <class Real>
double squares_left(const Task& task, const LiftedSpline<Real>& spline) {
  const Tiling boxes = sample_blocks(task.field);
  std::vector<double> squares(boxes.size());
  parallel_for(boxes.size(), task.options.threads, [&](std::size_t i) {
    const auto values = spline.at_samples(boxes[i]);
    squares[i] = check<Real>(task, boxes[i], values, true).squares;
  });
  return std::accumulate(squares.begin(), squares.end(), 0.0);
}

template EncodedField encode_frame(const Task&, Corrections, const LiftedSpline<float>*);
template EncodedField encode_frame(const Task&, Corrections, const LiftedSpline<double>*);
template double squares_left(const Task&, const LiftedSpline<float>&);
template double squares_left(const Task&, const LiftedSpline<double>&);

}  // namespace thb::codec
