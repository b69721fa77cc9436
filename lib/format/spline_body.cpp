#include "format/spline_body.hpp"

#include <thb/samples.hpp>

#include <utility>

#include "base/arithmetic.hpp"
#include "format/entropy/flag_coder.hpp"
#include "format/lifted_coefficients.hpp"
#include "format/spline_coefficients.hpp"
#include "format/spline_header.hpp"
#include "format/v1/spline_streams.hpp"

namespace thb::codec {
namespace {

using spline::Fitted;
using spline::GridLayout;
using spline::Index;
using spline::IndexSet;
using spline::Mesh;

// A few coded bytes can describe any amount of spline. So each part is charged about the bytes that
// it takes in memory, a reader allows a sum that follows from the body's size, and a writer pads
// the body to the size that it needs. The reader's time is in proportion to that sum too.
constexpr double kFreeBytes = 0x1p27;
constexpr double kBytesPerBodyByte = 4096;
constexpr double kMaskRunBytes = 48;
constexpr double kElementBytes = 16;
constexpr double kRowBytes = 512;  // A row of level 0, or a run of refined elements.
constexpr double kSlotBytes = 16;  // For each channel, and once more.

class Budget {
 public:
  /// A writer's, which only counts.
  Budget() = default;
  Budget(std::size_t body_size, std::uint64_t max_bytes)
      : limit_(std::clamp(static_cast<double>(max_bytes), kFreeBytes,
                          kFreeBytes + kBytesPerBodyByte * static_cast<double>(body_size))) {}

  void spend(double count, double bytes_each) {
    spent_ += count * bytes_each;
    if (spent_ > limit_) {
      throw Error(Status::limit_exceeded, "the spline needs more than the limit of " +
                                              std::to_string(static_cast<std::uint64_t>(limit_)) +
                                              " bytes of memory");
    }
  }
  void spend_on(const spline::Basis& basis, std::size_t channels) {
    spend(static_cast<double>(basis.bytes()), 1);
    spend(static_cast<double>(basis.slots()), kSlotBytes * static_cast<double>(channels + 1));
  }

  std::size_t left() const { return static_cast<std::size_t>(limit_ - spent_); }
  std::size_t least_body_size() const {
    return static_cast<std::size_t>(
        std::ceil(std::max(spent_ - kFreeBytes, 0.0) / kBytesPerBodyByte));
  }

 private:
  double limit_ = HUGE_VAL;
  double spent_ = 0;
};

// ---- The mask: a flag for each sample, then the values of the flagged ones ----

void code_places(BitCoder& coder, const GridLayout& grid, Bytes& flags) {
  const Index size = grid.size();
  const Extent extent = {static_cast<std::size_t>(size[0]), static_cast<std::size_t>(size[1]),
                         static_cast<std::size_t>(size[2]) * grid.channel_count()};
  const auto model = std::make_unique<FlagModel>();
  code_flags(coder, *model, {flags.data(), extent, {1, extent[0], extent[0] * extent[1]}}, {});
}

Bytes write_mask(const GridLayout& grid, Budget& budget) {
  const spline::Mask& mask = grid.missing;
  if (mask.begins.empty()) return {};
  Bytes flags(sample_count(grid.shape));
  budget.spend(static_cast<double>(flags.size()), 1);
  budget.spend(static_cast<double>(mask.begins.size()), kMaskRunBytes);
  ByteWriter values;
  std::uint64_t count = 0;
  for (std::size_t i = 0; i < mask.begins.size(); ++i) {
    std::fill(flags.data() + mask.begins[i], flags.data() + mask.ends[i], 1);
    count += mask.ends[i] - mask.begins[i];
    if (i + 1 < mask.bits.size() && mask.bits[i + 1] == mask.bits[i]) continue;
    values.varint(std::exchange(count, 0) - 1);
    values.raw({reinterpret_cast<const std::uint8_t*>(&mask.bits[i]), size_of(grid.dtype)});
  }
  BitCoder coder;
  code_places(coder, grid, flags);
  ByteWriter out;
  out.sized(coder.finish());
  out.raw(values.bytes);
  return std::move(out.bytes);
}

void read_mask(ByteSpan bytes, GridLayout& grid, Budget& budget) {
  if (bytes.empty()) return;
  budget.spend(static_cast<double>(sample_count(grid.shape)), 1);
  Bytes flags(sample_count(grid.shape));
  ByteReader in{bytes};
  BitCoder coder(in.sized());
  code_places(coder, grid, flags);
  spline::Mask& mask = grid.missing;
  std::uint64_t count = 0;
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < flags.size(); ++i) {
    if (flags[i] == 0) continue;
    if (count == 0) {
      count = in.varint(flags.size()) + 1;
      std::memcpy(&bits, in.raw(size_of(grid.dtype)).data(), size_of(grid.dtype));
    }
    --count;
    if (mask.ends.empty() || mask.ends.back() != i || mask.bits.back() != bits) {
      budget.spend(1, kMaskRunBytes);
    }
    mask.add(i, bits);
  }
  require_intact(count == 0 && in.rest.empty(), "its mask has too many values");
}

// ---- The mesh: a decision for each element of each level but the last ----

class MeshModel {
 public:
  /// The refined elements among `domain`. A decoder ignores `given`.
  IndexSet code(BitCoder& coder, const Mesh& root, int level, const IndexSet& domain,
                const IndexSet& given, Budget& budget) {
    const Index block = root.pbox_size();
    const spline::IndexBox extent = root.extent(level);
    IndexSet refined;
    // One for each search: the neighbours, a p-box to either side on each axis, and `given`.
    std::array<std::size_t, kNeighbours.size() + 6 + 1> hints = {};
    for_each(domain, [&](const Index& element) {
      std::size_t* hint = hints.data();
      const auto holds = [&](const IndexSet& set, const Index& index) {
        return set.rank(index, *hint++) != IndexSet::kAbsent ? 1U : 0U;
      };
      unsigned near = 0;
      for (const Index& step : kNeighbours) {
        near = 2 * near +
               holds(refined, {element[0] + step[0], element[1] + step[1], element[2] + step[2]});
      }
      // Graded meshes refine nothing near the border of a level, and p-boxes all or nothing.
      unsigned inner = 1;
      unsigned starts = 0;
      for (int a = 0; a < root.dimensions(); ++a) {
        for (const std::int64_t step : {-block[a], block[a]}) {
          Index other = element;
          other[a] = std::clamp<std::int64_t>(other[a] + step, 0, extent.hi[a] - 1);
          inner &= holds(domain, other);
        }
        starts |= (element[a] % block[a] == 0 ? 1U : 0U) << a;
      }
      const unsigned faces = near % 8;
      if (!code_decision(coder, holds(given, element) != 0, 0, by_border_[inner][faces],
                         by_block_[starts][faces], by_neighbours_[inner][near])) {
        return;
      }
      const std::size_t runs = refined.runs();
      refined.append(element, 1);
      if (refined.runs() > runs) budget.spend(1, kRowBytes);
    });
    return refined;
  }

 private:
  // Those that share a face come last.
  static constexpr std::array<Index, 9> kNeighbours = {{{-2, 0, 0},
                                                        {0, -2, 0},
                                                        {-1, -1, 0},
                                                        {1, -1, 0},
                                                        {2, -1, 0},
                                                        {0, 1, -1},
                                                        {-1, 0, 0},
                                                        {0, -1, 0},
                                                        {0, 0, -1}}};

  std::array<std::array<Odds, 8>, 2> by_border_ = {};
  std::array<std::array<Odds, 8>, 8> by_block_ = {};
  std::array<std::array<Odds, 1 << kNeighbours.size()>, 2> by_neighbours_ = {};
};

// A decoder's `refined` has an empty set for each level.
void code_mesh(BitCoder& coder, std::span<const spline::Axis> axes, spline::LevelSets& refined,
               Budget& budget) {
  double rows = 1;
  for (const spline::Axis& axis : axes.subspan(1)) rows *= static_cast<double>(axis.elements(0));
  budget.spend(rows, kRowBytes);
  const Mesh root(axes);
  require_intact(std::ssize(refined) <= root.max_levels(), "its mesh has too many levels");
  const auto model = std::make_unique<MeshModel>();
  IndexSet domain = root.domain(0);
  for (int level = 0; level + 1 < std::ssize(refined); ++level) {
    budget.spend(static_cast<double>(domain.size()), kElementBytes);
    refined[level] = model->code(coder, root, level, domain, refined[level], budget);
    require_intact(!refined[level].empty(), "a level of its mesh is empty");
    domain = root.children(level, refined[level]);
  }
}

/// Of a body of format 2. It reads the mask too.
spline::Basis read_basis(FittedHeader& header, std::uint64_t max_bytes) {
  Budget budget(header.body_size, max_bytes);
  if (header.grid) read_mask(header.mask, *header.grid, budget);
  BitCoder coder(header.mesh);
  spline::LevelSets refined(header.levels);
  code_mesh(coder, header.axes, refined, budget);
  spline::Basis basis(Mesh(header.axes, std::move(refined)), budget.left());
  budget.spend_on(basis, header.channels);
  return basis;
}

Fitted read_streams(FittedHeader header, std::uint64_t max_bytes, int threads) {
  const StandardArithmetic arithmetic;
  if (!header.coded) return v1::read_spline_streams(std::move(header));
  spline::Basis basis = read_basis(header, max_bytes);
  if (header.lifted) {
    return {read_lifted(header.coefficients, std::move(basis), header.channels, max_bytes, threads),
            std::move(header.grid), header.max_error, header.reached_error,
            Bytes(header.coefficients.begin(), header.coefficients.end())};
  }
  const std::vector<double> coefficients =
      read_coefficients(header.coefficients, basis, header.channels);
  return {make_function(std::move(basis), coefficients), std::move(header.grid), header.max_error,
          header.reached_error};
}

Info info_of(const FittedHeader& header) {
  Info info;
  info.fitted = true;
  if (header.grid) {
    info.dtype = header.grid->dtype;
    info.shape = header.grid->shape;
    info.channels = header.grid->channels;
    info.nodata = header.grid->nodata;
  }
  for (const spline::Axis& axis : header.axes) info.degree.push_back(axis.degree());
  info.target = Target::max_error;
  info.target_value = info.max_error = header.max_error;
  info.reached_error = header.reached_error;
  return info;
}

}  // namespace

Bytes write_spline(const Fitted& fitted) {
  const StandardArithmetic arithmetic;
  const spline::Function& function = fitted.function;
  Budget budget;
  const Bytes mask = fitted.grid ? write_mask(*fitted.grid, budget) : Bytes();
  BitCoder mesh;
  spline::LevelSets refined = function.basis.mesh().refined();
  code_mesh(mesh, function.basis.mesh().axes(), refined, budget);
  budget.spend_on(function.basis, function.channels);
  return write_spline_body(fitted, mask, mesh.finish(),
                           fitted.lifted.empty() ? write_coefficients(function) : fitted.lifted,
                           budget.least_body_size());
}

Fitted read_spline(ByteSpan body, std::uint64_t max_bytes, int threads) {
  return read_streams(parse_spline_body(body), max_bytes, threads);
}

Info read_spline_header(ByteSpan body) {
  return info_of(parse_spline_body(body));
}

Info describe_spline(ByteSpan body, std::uint64_t max_bytes) {
  FittedHeader header = parse_spline_body(body);
  Info info = info_of(header);
  info.mesh_bytes = header.mesh.size();
  info.spline_bytes = header.coefficients.size();
  info.mask_bytes = header.mask.size();
  const spline::Basis basis = header.coded
                                  ? read_basis(header, max_bytes)
                                  : read_streams(std::move(header), max_bytes, 1).function.basis;
  for (int level = 0; level < basis.mesh().levels(); ++level) {
    info.levels.push_back(
        {basis.active_functions(level).size(), basis.mesh().active_elements(level).size()});
  }
  return info;
}

}  // namespace thb::codec
