#include "encode/frame_encoder.hpp"

#include <thb/parallel.hpp>

#include <numeric>

#include "encode/predictor_choice.hpp"
#include "encode/row_choice.hpp"
#include "encode/table_choice.hpp"
#include "format/correct/predictor.hpp"
#include "format/correct/rows.hpp"

namespace thb::codec {
namespace {

constexpr double kDetailsShare = 0.3;  // Of the time, for the progress bar.

/// Adaptive coding is several times slower than tables, and a region must decode the whole head.
/// So the head takes the coarse levels only as far as they are a small part of the work.
template <class Real>
int choose_head(const Task& task, const LiftedSpline<Real>& spline, bool under_predictions) {
  const EffortSettings& effort = task.effort();
  const auto& space = spline.basis.space();
  std::size_t least = effort.least_head, share = effort.head_share;
  if (task.samples() < kTiny) {
    least = task.samples() / 32;
  } else if (under_predictions && !effort.adaptive) {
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
                                  bool under_predictions) {
  CodedSpline<Bytes> coded{spline.header()};
  SplineHeader& header = coded.header;
  header.head = choose_head(task, spline, under_predictions);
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
                              header.tables ? finish_symbols(symbols) : coder.values.finish()};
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
EncodedBlock encode_block(const Task& task, const Frame<Bytes>& frame, const Cells& cells,
                          const LiftedSpline<Real>* spline, const Box& box) {
  constexpr std::size_t kRowsPerMeasured = 7;
  EncodedBlock result;
  std::vector<Buffer<Real>> values, wanted;
  std::vector<CellMarks> marks;
  if (spline) values = spline->at_samples(box);
  for (std::size_t c = 0; c < task.field.channels; ++c) {
    task.read<Real>(box, c, wanted.emplace_back(extent_of(box)));
    if (spline)
      result.from_spline.add(squared_differences<Real>(wanted[c], values[c], kRowsPerMeasured));
    if (!frame.bias.empty()) add_bias<Real>(frame.bias[c], values[c]);
    if (frame.marked)
      copy(cells.predicted[c].part(cells_of(box)), marks.emplace_back(cell_counts(extent_of(box))));
  }
  BlockCoder coder;
  Corrections kind = frame.corrections;
  if (frame.marked && !code_marks(coder.decisions, marks)) kind = unpredicted(kind);
  if (predicts(kind)) {
    double share = 1;
    for (std::size_t c = 0; c < marks.size(); ++c) {
      stamp_marks<Real>(marks[c], values[c]);
      const auto all = static_cast<double>(volume(marks[c].extent));
      share -= (all - static_cast<double>(count_flags(marks[c]))) /
               (all * static_cast<double>(marks.size()));
    }
    const PredictorChoice<Real> chooser(prediction_for(task), share);
    code_predicted<Real>(coder, kind == Corrections::serial,
                         {grids_of(wanted), grids_of(values), Steps::of(task.field.lattice),
                          task.field.holes, frame.marked, frame.linked, &chooser});
    values = std::move(wanted);
  } else if (kind != Corrections::none) {
    const std::vector<Grid<Real>> samples = grids_of(wanted), grids = grids_of(values);
    const CorrectedBlock<Real> block{task.field.lattice,
                                     samples,
                                     grids,
                                     {spline->basis, spline->channels, box},
                                     model_for(task)};
    if (kind != Corrections::rounded) {
      code_direct<Real>(coder, kind, block);
    } else if constexpr (std::is_same_v<Real, float>) {
      code_rounded(coder, block, choose_row_predictors(block));
    }
  }
  result.streams = {coder.decisions.finish(), finish_symbols(coder.symbols)};
  result.check =
      check<Real>(task, box, values, kind == Corrections::none || task.options.only_predicted);
  return result;
}

/// Seeks for each channel the bias at which its errors sum to about 0, by the secant method.
class BiasSearch {
 public:
  /// The spline carries that share of the samples.
  BiasSearch(const Task& task, double carried)
      : task_(task), carried_(carried), tried_(task.field.channels) {}

  /// Takes the blocks that `bias` gave. Returns the next to try, or none if that one will do.
  std::vector<float> next(std::span<const EncodedBlock> blocks, std::vector<float> bias) {
    bias.resize(tried_.size());
    bool done = true;
    for (std::size_t c = 0; c < tried_.size(); ++c) {
      const auto [limit, count] = task_.source->sum_limit(c);
      if (std::isinf(limit)) continue;
      Point now{bias[c], 0};
      for (const EncodedBlock& block : blocks) now.sum += block.check.sums[c];
      if (std::abs(now.sum) <= limit) continue;
      // Samples at an end of the range, and those that need a correction, do not follow the bias.
      double slope = kUsualResponse * carried_ * count;
      if (tried_[c] && tried_[c]->bias != now.bias)
        slope = std::clamp((now.sum - tried_[c]->sum) / (now.bias - tried_[c]->bias), count / 64,
                           count);
      tried_[c] = now;
      const double most = kMostBias * task_.step();
      bias[c] = static_cast<float>(std::clamp(now.bias - now.sum / slope, -most, most));
      done = done && bias[c] == now.bias;
    }
    return done ? std::vector<float>() : bias;
  }

 private:
  static constexpr double kUsualResponse = 0.6;
  static constexpr double kMostBias = 0.125;  // In steps. More would only buy corrections.

  struct Point {
    double bias, sum;
  };

  const Task& task_;
  double carried_;
  std::vector<std::optional<Point>> tried_;
};

}  // namespace

template <class Real>
EncodedField encode_frame(const Task& task, Corrections corrections,
                          const LiftedSpline<Real>* spline, const Cells& cells) {
  Frame<Bytes> frame;
  frame.corrections = corrections;
  frame.linked =
      corrections == Corrections::predicted && task.field.channels > 1 && task.field.extent[1] == 1;
  frame.marked = predicts(corrections) && spline && cells.share > 0 && cells.share < 1;
  if (spline) frame.spline = encode_details(task, *spline, corrections >= Corrections::predicted);
  const Tiling boxes = sample_blocks(task.field);
  std::vector<EncodedBlock> blocks(boxes.size());
  // Predicted samples have errors of either sign alike, and few samples say little of a mean.
  constexpr int kMostPasses = 5;
  constexpr double kMostPredicted = 0.95;
  constexpr std::size_t kFewestForBias = 1024;
  const bool carries = spline && cells.share < kMostPredicted && corrections != Corrections::none &&
                       task.samples() >= kFewestForBias;
  BiasSearch search(task, 1 - cells.share);
  for (int pass = 1;; ++pass) {
    parallel_for(boxes.size(), task.options.threads, [&](std::size_t i) {
      blocks[i] = encode_block(task, frame, cells, spline, boxes[i]);
      if (pass == 1)
        task.options.stage.advance((spline ? 1 - kDetailsShare : 1) /
                                   static_cast<double>(boxes.size()));
    });
    std::vector<float> bias =
        carries && pass < kMostPasses ? search.next(blocks, frame.bias) : std::vector<float>();
    if (bias.empty()) break;
    frame.bias = std::move(bias);
  }

  EncodedField encoded;
  Squares from_spline;
  for (EncodedBlock& block : blocks) {
    encoded.correction_bytes += block.streams.decisions.size() + block.streams.symbols.size();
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

template EncodedField encode_frame(const Task&, Corrections, const LiftedSpline<float>*,
                                   const Cells&);
template EncodedField encode_frame(const Task&, Corrections, const LiftedSpline<double>*,
                                   const Cells&);
template double squares_left(const Task&, const LiftedSpline<float>&);
template double squares_left(const Task&, const LiftedSpline<double>&);

}  // namespace thb::codec
