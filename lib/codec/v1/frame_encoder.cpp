#include "codec/v1/frame_encoder.hpp"

#include "base/parallel.hpp"
#include "codec/format/verbatim.hpp"
#include "codec/v1/corrections.hpp"
#include "fit/level_mesh.hpp"

namespace thb::codec::v1 {
namespace {

/// Symbols wait here until all blocks are counted and the tables can be made.
class PendingSymbols {
 public:
  explicit PendingSymbols(std::size_t blocks) : coders_(blocks), streams_(blocks) {}

  SymbolCoder& coder(std::size_t block) { return coders_[block]; }

  /// The block's symbols are complete, and belong in `stream`.
  void close(std::size_t block, Bytes& stream) {
    streams_[block] = &stream;
    SymbolCounts counts;
    counts.add(coders_[block].collected());
    const std::lock_guard lock(mutex_);
    counts_.add(counts);
  }

  void finish(Bytes& description, int threads) {
    const AnsTables tables(counts_, description);
    parallel_for(coders_.size(), threads, [&](std::size_t block) {
      *streams_[block] = tables.encode(coders_[block].collected());
      coders_[block] = {};
    });
  }

 private:
  std::vector<SymbolCoder> coders_;
  std::vector<Bytes*> streams_;
  std::mutex mutex_;
  SymbolCounts counts_;
};

/// Adaptive coding is several times slower than tables, and a region must decode the whole head.
/// So the head takes the coarse scales only as far as they are a small part of the work.
template <class Real>
int choose_head(const Task& task, const LiftedSpline<Real>& spline) {
  const std::size_t samples = task.samples.samples();
  const std::size_t share = task.effort == Effort::fast     ? 256
                            : task.effort == Effort::normal ? 64
                            : task.adaptive()               ? 1
                                                            : 8;
  const std::size_t budget =
      std::clamp<std::size_t>(samples / share, task.effort == Effort::fast ? 2048 : 8192, 1 << 18);
  const auto& space = spline.basis.space();
  std::size_t used = 0;
  int head = spline.basis.coarsest();
  for (; head > spline.finest; --head) {
    const int scale = head - 1;
    const std::size_t details = volume(space.size(scale)) - volume(space.size(scale + 1));
    for (const auto& channel : spline.channels) {
      used += details * count_flags(channel.mesh[scale]) / volume(channel.mesh[scale].extent);
    }
    if (used > budget || details > 1 << 20) break;
  }
  return head;
}

template <class Real>
void encode_details(const Task& task, const LiftedSpline<Real>& spline, Frame<Bytes>& frame) {
  FrameHeader& header = frame.header;
  const auto& space = spline.basis.space();
  header.head = choose_head(task, spline);
  header.detail_tables = header.head > header.finest && !task.adaptive() && !task.map.wide() &&
                         space.dimensions() > 1 &&
                         *std::max_element(spline.largest.begin(),
                                           spline.largest.begin() + header.head) < kMaxTableValue;

  DetailCoder head;
  for (int scale = spline.basis.coarsest(); scale >= header.head; --scale) {
    code_details<Real>(head, spline.basis, scale, whole(space.size(scale + 1)), spline.channels);
  }
  frame.head = {head.mesh.finish(), head.values.finish()};

  std::vector<std::pair<int, std::size_t>> jobs;
  frame.blocks.resize(header.head);
  for (int scale = header.finest; scale < header.head; ++scale) {
    frame.blocks[scale].resize(detail_blocks(space, header, scale).size());
    for (std::size_t i = 0; i < frame.blocks[scale].size(); ++i) jobs.emplace_back(scale, i);
  }
  PendingSymbols pending(jobs.size());
  parallel_for(jobs.size(), task.threads, [&](std::size_t job) {
    const auto [scale, i] = jobs[job];
    auto& block = frame.blocks[scale][i];
    DetailCoder coder{{},
                      {},
                      header.detail_tables ? &pending.coder(job) : nullptr,
                      head.mesh_model,
                      head.band_model};
    code_details<Real>(coder, spline.basis, scale, detail_blocks(space, header, scale)[i],
                       spline.channels);
    block = {coder.mesh.finish(), coder.values.finish()};
    if (header.detail_tables) pending.close(job, block.values);
    task.stage.advance(0.3 / static_cast<double>(jobs.size()));
  });
  if (header.detail_tables) pending.finish(frame.detail_tables, task.threads);
  if (jobs.empty()) task.stage.advance(0.3);
}

/// The outcome, if the spline keeps the promise on its own.
template <class Real>
std::optional<Outcome> check_unaided(const Task& task, const Volume& block,
                                     std::span<const Buffer<Real>> values) {
  const Tiling slabs = Tiling::slabs(block.extent, 1 << 12);
  Outcome outcome;
  std::vector<std::size_t> broken;
  for (std::size_t i = 0; i < slabs.size() * block.channels; ++i) {
    const Box slab = slabs[i / block.channels];
    const std::size_t c = i % block.channels;
    outcome.add(
        check_working(task.map, values[c].part(slab), block.part(slab), c, task.promise, broken));
    if (!broken.empty()) return {};
  }
  return outcome;
}

template <class Real>
Outcome encode_block(const Task& task, const FrameHeader& header, const LiftedSpline<Real>& spline,
                     const Box& box, SymbolCoder& symbols, Frame<Bytes>::SampleBlock& streams) {
  const Volume block = task.samples.part(box);
  const auto values = evaluate_spline<Real>(spline.basis, header, spline.channels, box);
  // Direct corrections and mends take no bytes where there are none, as on most smooth blocks.
  if (!header.specials &&
      (header.corrections == Corrections::direct || header.corrections == Corrections::listed)) {
    if (const auto outcome = check_unaided<Real>(task, block, values)) return *outcome;
  }
  std::vector<Buffer<Real>> wanted(block.channels);
  std::vector<Channel<Real>> channels;
  for (std::size_t c = 0; c < block.channels; ++c) {
    if (header.specials || header.corrections != Corrections::none) {
      wanted[c] = Buffer<Real>(block.extent);
      load_working<Real>(header.map, block, c, wanted[c]);
    }
    channels.push_back({wanted[c], values[c]});
  }
  if (header.specials) {
    Specials specials =
        Specials::find<Real>(block, std::vector<Grid<Real>>(wanted.begin(), wanted.end()));
    BitCoder coder;
    specials.code(coder, block);
    streams.specials = coder.finish();
    for (std::size_t c = 0; c < block.channels; ++c) specials.blank<Real>(c, values[c]);
  }
  BitCoder coder;
  code_corrections<Real>(coder, symbols, header, channels);

  // Whatever rounding did, the bound holds: it is checked on the decoder's own result.
  Outcome outcome;
  std::vector<Mend> mends;
  for (std::size_t c = 0; c < block.channels; ++c) {
    std::vector<std::size_t> broken;
    outcome.add(check_working<Real>(header.map, values[c], block, c, task.promise, broken));
    for (const std::size_t index : broken) {
      const std::size_t number = c * volume(block.extent) + index;
      mends.push_back({number, block.bits(number)});
    }
  }
  code_mends(coder, block, mends);
  streams.decisions = coder.finish();
  return outcome;
}

template <class Real>
Outcome encode_blocks(const Task& task, const LiftedSpline<Real>& spline, Frame<Bytes>& frame) {
  const Tiling blocks = sample_blocks(task.samples.extent);
  const bool tables = uses_tables(frame.header.corrections);
  frame.samples.resize(blocks.size());
  PendingSymbols pending(blocks.size());
  std::vector<Outcome> outcomes(blocks.size());
  parallel_for(blocks.size(), task.threads, [&](std::size_t i) {
    outcomes[i] =
        encode_block(task, frame.header, spline, blocks[i], pending.coder(i), frame.samples[i]);
    if (tables) pending.close(i, frame.samples[i].symbols);
    task.stage.advance(0.7 / static_cast<double>(blocks.size()));
  });
  if (tables) pending.finish(frame.correction_tables, task.threads);
  Outcome total;
  for (const Outcome& outcome : outcomes) total.add(outcome);
  return total;
}

template <class Real>
Frame<Bytes> start_frame(const Task& task, const Plan& plan, const LiftedSpline<Real>& spline) {
  const auto& line = spline.basis.space().line;
  Frame<Bytes> frame;
  frame.header = {.map = task.map,
                  .degree = {line[0].degree, line[1].degree, line[2].degree},
                  .finest = spline.finest,
                  .step = plan.step,
                  .corrections = plan.corrections,
                  .order = plan.order,
                  .specials = task.specials,
                  .mixing = plan.mixing};
  return frame;
}

}  // namespace

template <class Real>
EncodedFrame encode_frame(const Task& task, const Plan& plan, const LiftedSpline<Real>& spline) {
  Frame<Bytes> frame = start_frame(task, plan, spline);
  encode_details(task, spline, frame);
  const Outcome outcome = encode_blocks(task, spline, frame);
  ByteWriter out;
  write_frame(out, frame);
  std::size_t correction_bytes = 0;
  for (const auto& block : frame.samples)
    correction_bytes += block.decisions.size() + block.symbols.size();
  return {std::move(out.bytes), outcome, correction_bytes};
}

template <class Real>
void Estimate::add(const Task& part, const Plan& plan, const LiftedSpline<Real>& spline) {
  const auto& space = spline.basis.space();
  details_.symbols = part.map.wide() || space.dimensions() < 2 ? nullptr : &detail_symbols_;
  for (int scale = spline.basis.coarsest(); scale >= spline.finest; --scale) {
    code_details<Real>(details_, spline.basis, scale, whole(space.size(scale + 1)),
                       spline.channels);
  }
  Frame<Bytes>::SampleBlock streams;
  squares_ += encode_block(part, start_frame(part, plan, spline).header, spline,
                           whole(part.samples.extent), correction_symbols_, streams)
                  .squares;
  bytes_ += streams.decisions.size();
}

double Estimate::bits() {
  double bits = 8.0 * static_cast<double>(bytes_ + details_.mesh.finish().size() +
                                          details_.values.finish().size());
  for (const SymbolCoder* coder : {&detail_symbols_, &correction_symbols_}) {
    if (coder->size == 0) continue;
    SymbolCounts counts;
    counts.add(coder->collected());
    bits += counts.bits();
  }
  return bits;
}

template <class Real>
Outcome measure_spline(const Task& task, const Plan& plan, const LiftedSpline<Real>& spline) {
  Frame<Bytes> frame = start_frame(task, plan, spline);
  frame.header.specials = false;
  frame.header.corrections = Corrections::none;
  return encode_blocks(task, spline, frame);
}

template EncodedFrame encode_frame(const Task&, const Plan&, const LiftedSpline<float>&);
template EncodedFrame encode_frame(const Task&, const Plan&, const LiftedSpline<double>&);
template void Estimate::add(const Task&, const Plan&, const LiftedSpline<float>&);
template void Estimate::add(const Task&, const Plan&, const LiftedSpline<double>&);
template Outcome measure_spline(const Task&, const Plan&, const LiftedSpline<float>&);
template Outcome measure_spline(const Task&, const Plan&, const LiftedSpline<double>&);

}  // namespace thb::codec::v1
