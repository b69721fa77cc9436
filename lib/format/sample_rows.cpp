#include "format/sample_rows.hpp"

#include "base/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "format/sample_rows.cpp"
#include <hwy/foreach_target.h>

#include "format/sample_runs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace thb::codec::HWY_NAMESPACE {

constexpr std::size_t kMostInterleaved = 4;

template <class E>
void narrow(Dtype dtype, const E* HWY_RESTRICT run, std::size_t count, char* HWY_RESTRICT out) {
  with_type(dtype, [&]<class T>(T) HWY_ATTR {
    if constexpr (sizeof(T) <= sizeof(E)) {
      const E* HWY_RESTRICT from = run;
      char* HWY_RESTRICT to = out;
      for (std::size_t i = 0, n = count; i < n; ++i) {
        const auto sample = static_cast<T>(from[i]);
        std::memcpy(to + i * sizeof(T), &sample, sizeof(T));
      }
    }
  });
}

/// With a constant number of channels this becomes shuffles.
template <class Bits, std::size_t kChannels>
void interleave(const char* HWY_RESTRICT runs, std::size_t count, char* HWY_RESTRICT out) {
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t c = 0; c < kChannels; ++c) {
      std::memcpy(out + (i * kChannels + c) * sizeof(Bits),
                  runs + c * sizeof(Run<double>) + i * sizeof(Bits), sizeof(Bits));
    }
  }
}

template <class Bits>
void scatter(const char* HWY_RESTRICT run, std::size_t count, std::ptrdiff_t stride,
             char* HWY_RESTRICT out) {
  for (std::size_t i = 0; i < count; ++i)
    std::memcpy(out + static_cast<std::ptrdiff_t>(i) * stride, run + i * sizeof(Bits),
                sizeof(Bits));
}

template <class E, class Real>
void store_channels(std::span<const MappedChannel> channels, const Volume& out) {
  const std::size_t size = size_of(out.dtype);
  const bool packed = out.stride[0] == static_cast<std::ptrdiff_t>(size);
  const bool interleaved = !packed && size < 8 && channels.size() <= kMostInterleaved &&
                           out.channel_stride == static_cast<std::ptrdiff_t>(size) &&
                           out.stride[0] == static_cast<std::ptrdiff_t>(size * channels.size());
  const bool native = is_float(out.dtype) && size == sizeof(E);
  Run<E> run;
  std::array<Run<double>, kMostInterleaved> room;
  char* held = reinterpret_cast<char*>(room.data());
  const bool joined =
      has_joined_rows(out) && std::ranges::all_of(channels, [](const MappedChannel& channel) {
        return has_joined_rows(channel.working.narrow) && has_joined_rows(channel.working.wide) &&
               has_joined_rows(channel.negative);
      });
  const Extent runs = run_extent(out.extent, joined);
  for_each_run(runs, [&](const Extent& start, std::size_t count) HWY_ATTR {
    for (std::size_t c = 0; c < channels.size(); ++c) {
      const MappedChannel& channel = channels[c];
      const Real* working = nullptr;
      if constexpr (sizeof(Real) == sizeof(float)) {
        working = &channel.working.narrow[start];
      } else {
        working = &channel.working.wide[start];
      }
      char* at = out.at(c, start);
      const bool direct = native && packed && reinterpret_cast<std::uintptr_t>(at) % size == 0;
      to_samples(*channel.map, working,
                 channel.negative.data != nullptr ? &channel.negative[start] : nullptr, count,
                 direct ? reinterpret_cast<E*>(at) : run.data());
      if (direct) continue;
      narrow(out.dtype, run.data(), count,
             packed ? at : held + (interleaved ? c * sizeof(Run<double>) : 0));
      if (packed || interleaved) continue;
      with_bits(size,
                [&]<class Bits>(Bits) HWY_ATTR { scatter<Bits>(held, count, out.stride[0], at); });
    }
    if (!interleaved) return;
    with_bits(size, [&]<class Bits>(Bits) HWY_ATTR {
      if constexpr (sizeof(Bits) < 8) {
        (channels.size() == 2   ? interleave<Bits, 2>
         : channels.size() == 3 ? interleave<Bits, 3>
                                : interleave<Bits, 4>)(held, count, out.at(0, start));
      }
    });
  });
}

void store_rows(std::span<const MappedChannel> channels, const Volume& out) {
  with_working(channels[0].working, out.dtype,
               [&]<class E, class Real>(E, const Grid<Real>&)
                   HWY_ATTR { store_channels<E, Real>(channels, out); });
}

}  // namespace thb::codec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace thb::codec {

void store_working(std::span<const MappedChannel> channels, const Volume& out) {
  THB_KERNEL(store_rows)(channels, out);
}

}  // namespace thb::codec
#endif
