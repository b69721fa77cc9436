// What the functions of <thb/thb.h> share. No exception leaves them.
#pragma once

#include <thb/thb.h>
#include <thb/file.hpp>
#include <thb/samples.hpp>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>

struct thb_spline {
  thb::Spline spline;
};

namespace thb::c_api {

static_assert(THB_MAX_AXES == kMaxAxes);
static_assert(THB_BOOL == static_cast<int>(Dtype::boolean));
static_assert(THB_POINTWISE_ERROR == static_cast<int>(Target::pointwise_error));
static_assert(THB_TUNE_SIZE == static_cast<int>(Tune::size));
static_assert(THB_TARGET_NOT_MET == static_cast<int>(Status::target_not_met));

/// For the statuses that C++ has no need of.
inline Error failure_of(thb_status status, const std::string& cause) {
  return {static_cast<Status>(status), cause};
}

/// Takes what one of the caller's functions returned.
inline void go_on(int answer) {
  if (answer != 0) throw failure_of(THB_CANCELLED, "the call was cancelled");
}

template <class Options>
Progress progress_of(const Options& options) {
  if (options.progress == nullptr) return {};
  return [report = options.progress, context = options.context](double done) {
    go_on(report(done, context));
  };
}

template <class Body>
thb_status guarded(thb_error* error, const Body& body) noexcept {
  const auto end = [&](thb_status status, const char* message) {
    if (error != nullptr) std::snprintf(error->message, sizeof error->message, "%s", message);
    return status;
  };
  try {
    body();
    return end(THB_OK, "");
  } catch (const Error& failure) {
    return end(static_cast<thb_status>(failure.status()), failure.what());
  } catch (const std::bad_alloc&) {
    return end(THB_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& failure) {
    return end(THB_INTERNAL_ERROR, failure.what());
  }
}

inline void require(bool condition, const char* cause) {
  if (!condition) throw Error(Status::invalid_argument, cause);
}

template <class T>
T& deref(T* pointer, const char* name) {
  if (pointer == nullptr) throw Error(Status::invalid_argument, std::string(name) + " is null");
  return *pointer;
}

template <class T>
std::span<const T> span_of(const T* data, std::size_t size, const char* name) {
  return size == 0 ? std::span<const T>() : std::span(&deref(data, name), size);
}

inline ByteSpan bytes_of(const void* data, std::size_t size, const char* name) {
  return span_of(static_cast<const std::uint8_t*>(data), size, name);
}

inline std::array<thb_range, THB_MAX_AXES> ranges_of(std::span<const Range> slab) {
  std::array<thb_range, THB_MAX_AXES> ranges{};
  for (std::size_t a = 0; a < slab.size(); ++a) ranges[a] = {slab[a].begin, slab[a].end};
  return ranges;
}

template <class Struct>
void check_size(const Struct& sized) {
  require(sized.size >= sizeof sized.size, "a struct's `size` must be set to its sizeof");
}

// A caller built against a later header passes a longer struct. That is fine as long as it leaves
// the members that this release does not know at zero.
template <class Options>
Options read_options(const Options* options) {
  if (options == nullptr) return {};
  check_size(*options);
  const auto* bytes = reinterpret_cast<const char*>(options);
  const std::size_t known = std::min(options->size, sizeof(Options));
  require(std::all_of(bytes + known, bytes + options->size, std::logical_not()),
          "the options set a member that this release does not have");
  Options copy{};
  std::memcpy(&copy, bytes, known);
  return copy;
}

template <class Struct>
void write_info(Struct info, Struct* out) {
  check_size(deref(out, "info"));
  info.size = out->size;
  std::memset(out, 0, info.size);
  std::memcpy(out, &info, std::min(info.size, sizeof info));
}

template <class Void>
BasicView<Void> view_of(Void* samples, const thb_layout* given) {
  const thb_layout& layout = deref(given, "layout");
  require(layout.dtype >= THB_U8 && layout.dtype <= THB_BOOL, "unknown sample type");
  require(layout.axes <= THB_MAX_AXES, "the layout has more than THB_MAX_AXES axes");
  BasicView<Void> view{.data = samples,
                       .dtype = static_cast<Dtype>(layout.dtype),
                       .shape = {layout.shape, layout.shape + layout.axes},
                       .channels = layout.channels != 0};
  if (layout.strides != nullptr) view.strides.assign(layout.strides, layout.strides + layout.axes);
  return view;
}

// These two empty the result first, so that freeing it after a failure is harmless.
template <class Make>
thb_status make_file(thb_file* file, thb_error* error, const Make& make) {
  return guarded(error, [&] {
    deref(file, "file") = {};
    const Bytes bytes = make();
    *file = {new std::uint8_t[bytes.size()], bytes.size()};
    std::ranges::copy(bytes, file->data);
  });
}

template <class Make>
thb_status make_spline(thb_spline** spline, thb_error* error, const Make& make) {
  return guarded(error, [&] {
    deref(spline, "spline") = nullptr;
    *spline = new thb_spline{make()};
  });
}

}  // namespace thb::c_api
