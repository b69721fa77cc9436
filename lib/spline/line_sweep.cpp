#include "spline/line_sweep.hpp"

#include <thb/parallel.hpp>

#include "spline/line_kernels.hpp"
#include "spline/single_line.hpp"

namespace thb::spline {
namespace {

/// Which rows a row reads the results of.
enum class Feedback { none, above, below };

/// out = addend + matrix in, by runs of rows that have the same weights.
template <class Real>
struct AxisProduct {
  const LineMatrix& matrix;
  const Panel<Real>& in;
  const Panel<Real>* addend;
  const Panel<Real>& out;
  Feedback feedback = Feedback::none;
  const LineKernels<Real>& kernels = LineKernels<Real>::best();

  void apply(Range rows) const {
    Range even = intersect(rows, matrix.even_rows<Real>());
    // A few rows of each kind are not worth a call of their own.
    if (length(even) < 4 * matrix.repeat().period && out.lanes > 1) even = {};
    if (length(even) == 0) even = {rows.end, rows.end};
    if (feedback == Feedback::below) {
      run_each({even.end, rows.end});
      if (length(even) > 0) run(even.end - 1, length(even));
      return run_each({rows.begin, even.begin});
    }
    run_each({rows.begin, even.begin});
    const std::size_t period = matrix.repeat().period;
    for (std::size_t i = even.begin; i < std::min(even.begin + period, even.end); ++i)
      run(i, ceil_div(even.end - i, period));
    run_each({even.end, rows.end});
  }

 private:
  void run_each(Range rows) const {
    if (length(rows) == 0) return;
    const std::size_t first = feedback == Feedback::below ? rows.end - 1 : rows.begin;
    kernels.combine({.count = matrix.widest(),
                     .in = in.data,
                     .stride = in.stride,
                     .addend = addend != nullptr ? (*addend)[first] : nullptr,
                     .out = out[first],
                     .lanes = out.lanes,
                     .rows = length(rows),
                     .addend_step = addend != nullptr ? step(1, *addend) : 0,
                     .out_step = step(1, out),
                     .matrix = &matrix,
                     .row = first,
                     .origin = in.origin});
  }

  std::ptrdiff_t step(std::size_t entries, const Panel<Real>& panel) const {
    return static_cast<std::ptrdiff_t>(entries * panel.stride) *
           (feedback == Feedback::below ? -1 : 1);
  }

  /// Row `i` and the next of its kind, `count` in all.
  void run(std::size_t i, std::size_t count) const {
    const auto row = matrix.row<Real>(i);
    const Repeat repeat = matrix.repeat();
    const Combination<Real> job{row.weight,
                                row.count,
                                row.count > 0 ? in[row.first] : in.data,
                                in.stride,
                                addend != nullptr ? (*addend)[i] : nullptr,
                                out[i],
                                out.lanes,
                                count,
                                row.count > 0 ? step(repeat.shift, in) : 0,
                                addend != nullptr ? step(repeat.period, *addend) : 0,
                                step(repeat.period, out)};
    if (job.lanes > 1 || count == 1 || !run_alone(job, row, i)) kernels.combine(job);
  }

  /// A single line is vectorised along itself, if it can be.
  bool run_alone(const Combination<Real>& job, RowView<Real> row, std::size_t i) const {
    if (feedback != Feedback::none) {
      const bool below = feedback == Feedback::below;
      const std::size_t order = row.count - (below ? 1 : 0);
      if (order > kLongestRecurrence ||
          (!below && (row.end() != i || job.addend_step != job.out_step)))
        return false;
      std::array<Real, kLongestRecurrence> weights = {};
      for (std::size_t k = 0; k < order; ++k) weights[k] = row.at(below ? i + 1 + k : i - 1 - k);
      recur<Real>({weights.data(), order}, below ? row.at(i) : 1, below ? job.out : job.addend,
                  job.out, job.out_step, job.rows);
      return true;
    }
    if (job.stride != 1 || job.count == 0 ||
        (job.addend != nullptr && (job.addend_step != 1 || job.in_step != 1)))
      return false;
    if (job.in_step > 2) {
      kernels.dot_rows(job);
      return true;
    }
    // With a step of 2, every other sum is made in vain.
    const auto skip = static_cast<std::size_t>(job.in_step);
    const bool direct = job.out_step == 1 && skip == 1;
    std::array<Real, 1024> held;
    for (std::size_t done = 0; done < job.rows; done += held.size() / 2) {
      const std::size_t count = std::min(held.size() / 2, job.rows - done);
      Real* target = job.out + done * job.out_step;
      kernels.combine({job.weight, job.count, job.in + done * skip, 1,
                       job.addend != nullptr ? job.addend + done : nullptr,
                       direct ? target : held.data(), (count - 1) * skip + 1});
      if (direct) continue;
#pragma GCC unroll 4
      for (std::size_t k = 0; k < count; ++k) target[k * job.out_step] = held[k * skip];
    }
    return true;
  }
};

/// out = factor in, plus what it held if `add`.
template <class Real>
void transfer(Range rows, Real factor, const Panel<Real>& in, const Panel<Real>& out, bool add) {
  if (length(rows) == 0) return;
  const Real* from = in[rows.begin];
  Real* to = out[rows.begin];
  if (out.lanes == 1) {
    const std::size_t count = length(rows), a = in.stride, b = out.stride;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i)
      to[i * b] = add ? to[i * b] + factor * from[i * a] : factor * from[i * a];
    return;
  }
  const auto in_step = static_cast<std::ptrdiff_t>(in.stride);
  const auto out_step = static_cast<std::ptrdiff_t>(out.stride);
  LineKernels<Real>::best().combine({&factor, 1, from, 0, add ? to : nullptr, to, out.lanes,
                                     length(rows), in_step, out_step, out_step});
}

}  // namespace

template <class Real>
void Lines<Real>::multiply(const LineMatrix& matrix, Range rows, const Panel<Real>& in,
                           const Panel<Real>& out) {
  AxisProduct<Real>{matrix, in, nullptr, out}.apply(rows);
}

template <class Real>
void Lines<Real>::multiply_add(const LineMatrix& matrix, Range rows, const Panel<Real>& in,
                               const Panel<Real>& addend, const Panel<Real>& out) {
  AxisProduct<Real>{matrix, in, &addend, out}.apply(rows);
}

template <class Real>
void Lines<Real>::add(Range rows, const Panel<Real>& in, const Panel<Real>& out) {
  transfer<Real>(rows, 1, in, out, true);
}

template <class Real>
void Lines<Real>::copy(Range rows, const Panel<Real>& in, const Panel<Real>& out) {
  transfer<Real>(rows, 1, in, out, false);
}

template <class Real>
void Lines<Real>::scale(const Grid<Real>& from, Real factor, const Grid<Real>& to) {
  for (std::size_t z = 0; z < to.extent[2]; ++z) {
    transfer<Real>({0, to.extent[1]}, factor, {from.row(0, z), from.stride[1], to.extent[0]},
                   {to.row(0, z), to.stride[1], to.extent[0]}, false);
  }
}

template <class Real>
void Lines<Real>::solve(const LineSolver& solver, const Panel<Real>& in, const Panel<Real>& out) {
  const Range rows{0, solver.lower.rows()};
  if (solver.upper.widest() <= 1 && solver.lower.widest() == 0)
    return multiply(solver.upper, rows, in, out);
  AxisProduct<Real>{solver.lower, out, &in, out, Feedback::above}.apply(rows);
  AxisProduct<Real>{solver.upper, out, nullptr, out, Feedback::below}.apply(rows);
}

template <class Real>
void Lines<Real>::transpose(const Real* from, std::ptrdiff_t from_stride, std::size_t rows,
                            std::size_t columns, Real* to, std::ptrdiff_t to_stride) {
  LineKernels<Real>::best().transpose(from, from_stride, rows, columns, to, to_stride);
}

template <class Real>
void Lines<Real>::sweep(int axis, const Grid<Real>& in, const Grid<Real>& out,
                        std::size_t spare_entries, int threads, Step step) {
  if (volume(in.extent) == 0 || volume(out.extent) == 0) return;
  const int across = axis == 0 ? 1 : 0;
  const int outer = 3 - axis - across;
  const std::size_t lines = in.extent[across];
  const std::size_t entries = std::max(in.extent[axis], out.extent[axis]);

  // Lines along x are transposed into a narrow panel. Others are used where they lie, in runs long
  // enough for the prefetcher. Very long lines go one by one, which bounds the scratch.
  constexpr std::size_t kMaxPanel = std::size_t{1} << 21;
  const std::size_t preferred = axis == 0
                                    ? (entries * sizeof(Real) > 4096 ? 32 : 64)
                                    : std::clamp<std::size_t>(16384 / entries / 64 * 64, 64, 512);
  const std::size_t even = ceil_div(ceil_div(lines, ceil_div(lines, preferred)), 8) * 8;
  const bool singly = axis == 0 && lines < 8 && entries >= 256;  // Too few to fill a vector.
  const std::size_t width =
      singly ? 1 : std::min({even, lines, std::max<std::size_t>(kMaxPanel / entries, 1)});
  const bool transposing = axis == 0 && width > 1;
  const std::size_t pitch = width < 8 ? width : ceil_div(width, 8) * 8;
  const std::size_t across_count = ceil_div(lines, width);
  const std::size_t count = across_count * in.extent[outer];

  constexpr std::size_t kWorthThreads = std::size_t{1} << 17;
  const std::size_t workers = volume(in.extent) < kWorthThreads ? 1 : thread_count(threads);
  const std::size_t tasks = workers == 1 ? 1 : std::min(count, 4 * workers);
  parallel_for(tasks, threads, [&](std::size_t task) {
    const std::size_t turned_entries = transposing ? in.extent[0] + out.extent[0] : 0;
    const Buffer<Real> scratch({(spare_entries + turned_entries) * pitch + 1, 1, 1});
    Real* turned_in = scratch.data + spare_entries * pitch;
    Real* turned_out = turned_in + (transposing ? in.extent[0] * pitch : 0);
    for (std::size_t i = task * count / tasks; i < (task + 1) * count / tasks; ++i) {
      Extent at{};
      at[across] = i % across_count * width;
      at[outer] = i / across_count;
      const std::size_t lanes = std::min(width, lines - at[across]);
      if (transposing) {
        transpose(&in[at], in.stride[1], lanes, in.extent[0], turned_in, pitch);
        step({turned_in, pitch, lanes}, {turned_out, pitch, lanes}, {scratch.data, pitch, lanes});
        transpose(turned_out, pitch, out.extent[0], lanes, &out[at], out.stride[1]);
      } else {
        step({&in[at], in.stride[axis], lanes}, {&out[at], out.stride[axis], lanes},
             {scratch.data, pitch, lanes});
      }
    }
  });
}

template <class Real>
void Lines<Real>::apply(const std::array<const LineMatrix*, 3>& matrices, const Box& from,
                        const Grid<Real>& in, const Box& to, const Grid<Real>& out) {
  // The pass along x costs most, so it runs where the data is smallest.
  const bool growing = volume(out.extent) > volume(in.extent);
  auto left = std::ranges::count_if(matrices, [](auto matrix) { return matrix != nullptr; });
  if (left == 0) thb::copy(in, out);
  Buffer<Real> held;
  Grid<Real> source = in;
  for (int turn = 0; turn < 3; ++turn) {
    const int axis = growing ? turn : 2 - turn;
    if (matrices[axis] == nullptr) continue;
    Extent extent = source.extent;
    extent[axis] = length(to[axis]);
    Buffer<Real> next = --left > 0 ? Buffer<Real>(extent) : Buffer<Real>();
    const Grid<Real> target = left > 0 ? next : out;
    sweep(axis, source, target, 0, 1, [&](const auto& lines, const auto& result, const auto&) {
      multiply(*matrices[axis], to[axis], lines.from(0, from[axis].begin),
               result.from(0, to[axis].begin));
    });
    source = target;
    held = std::move(next);
  }
}

template struct Lines<float>;
template struct Lines<double>;

}  // namespace thb::spline
