// WAV and FLAC through libsndfile. Samples keep the file's own units.
#include <thb/samples.hpp>

#include <sndfile.h>

#include <algorithm>
#include <cstring>

#include "io/audio/chunks.hpp"

namespace thb::io {
namespace {

constexpr std::size_t kBlockSamples = 1 << 16;

// A FLAC frame holds at most 65,535 samples of a channel, and takes more than 8 bytes.
constexpr std::uint64_t kMaxFramesPerByte = 8192;

using Handle = std::unique_ptr<SNDFILE, decltype(&sf_close)>;

Handle open_sound(MemoryFile& file, int mode, SF_INFO& info) {
  static constexpr auto self = [](void* data) { return static_cast<MemoryFile*>(data); };
  SF_VIRTUAL_IO calls = {[](void* data) -> sf_count_t { return self(data)->contents().size(); },
                         [](sf_count_t offset, int whence, void* data) -> sf_count_t {
                           return self(data)->seek(offset, whence);
                         },
                         [](void* to, sf_count_t size, void* data) -> sf_count_t {
                           return self(data)->read(to, size);
                         },
                         [](const void* from, sf_count_t size, void* data) -> sf_count_t {
                           return self(data)->write(from, size);
                         },
                         [](void* data) -> sf_count_t { return self(data)->position; }};
  Handle handle(sf_open_virtual(&calls, mode, &info, &file), sf_close);
  if (!handle) refuse(std::string("bad audio file: ") + sf_strerror(nullptr));
  return handle;
}

// A frame's header has 16 bits for the rate, in hertz or in tens of hertz.
bool is_flac_rate(std::uint32_t rate) {
  return rate <= UINT16_MAX || (rate % 10 == 0 && rate / 10 <= UINT16_MAX);
}

struct Depth {
  Dtype dtype;
  int bits;
};

Depth depth_of(int format) {
  switch (format & SF_FORMAT_SUBMASK) {
    case SF_FORMAT_PCM_S8:
    case SF_FORMAT_PCM_U8:
      return {Dtype::u8, 8};
    case SF_FORMAT_PCM_24:
      return {Dtype::i32, 24};
    case SF_FORMAT_PCM_32:
      return {Dtype::i32, 32};
    case SF_FORMAT_FLOAT:
      return {Dtype::f32, 32};
    case SF_FORMAT_DOUBLE:
      return {Dtype::f64, 64};
    default:  // 16-bit PCM, and what decodes to it: A-law, mu-law and ADPCM.
      return {Dtype::i16, 16};
  }
}

// libsndfile passes integers in the top bits of an int. 8-bit audio is unsigned here, as in WAV.
template <class T>
constexpr int kSilence = std::is_unsigned_v<T> ? 128 : 0;

template <class T>
std::size_t read_block(SNDFILE* sound, int bits, std::span<T> block) {
  const auto size = static_cast<sf_count_t>(block.size());
  if constexpr (std::is_same_v<T, float>) {
    return sf_read_float(sound, block.data(), size);
  } else if constexpr (std::is_same_v<T, double>) {
    return sf_read_double(sound, block.data(), size);
  } else {
    std::vector<int> wide(block.size());
    const std::size_t count = sf_read_int(sound, wide.data(), size);
    for (std::size_t i = 0; i < count; ++i) {
      block[i] = static_cast<T>((std::int64_t{wide[i]} >> (32 - bits)) + kSilence<T>);
    }
    return count;
  }
}

template <class T>
std::size_t write_block(SNDFILE* sound, int bits, std::span<const T> block) {
  const auto size = static_cast<sf_count_t>(block.size());
  if constexpr (std::is_same_v<T, float>) {
    return sf_write_float(sound, block.data(), size);
  } else if constexpr (std::is_same_v<T, double>) {
    return sf_write_double(sound, block.data(), size);
  } else {
    std::vector<int> wide(block.size());
    for (std::size_t i = 0; i < block.size(); ++i) {
      const int sample = static_cast<int>(block[i]) - kSilence<T>;
      wide[i] = sample << (32 - bits);
      if (wide[i] >> (32 - bits) != sample) refuse("a sample does not fit the audio's depth");
    }
    return sf_write_int(sound, wide.data(), size);
  }
}

// 0 if the format has no such samples.
int subformat_for(const Dataset& dataset, bool flac) {
  switch (dataset.array.dtype) {
    case Dtype::u8:
      return flac ? SF_FORMAT_PCM_S8 : SF_FORMAT_PCM_U8;
    case Dtype::i16:
      return SF_FORMAT_PCM_16;
    case Dtype::i32:
      return dataset.metadata.bits == 24 ? SF_FORMAT_PCM_24 : SF_FORMAT_PCM_32;
    case Dtype::f32:
      return SF_FORMAT_FLOAT;
    case Dtype::f64:
      return SF_FORMAT_DOUBLE;
    default:
      return 0;
  }
}

Dataset read_audio(ByteSpan file, const ReadOptions& options) {
  Dataset dataset;
  const bool wav = has_magic(file, "WAVE", 8);
  if (wav) read_wav_chunks(file, dataset);
  MemoryFile source{file};
  SF_INFO info = {};
  const Handle sound = open_sound(source, SFM_READ, info);
  const Depth depth = depth_of(info.format);
  const std::size_t channels = info.channels;

  Array& array = dataset.array;
  array = {depth.dtype, {0}, channels > 1};
  if (channels > 1) array.shape.push_back(channels);
  const bool length_known = info.frames != SF_COUNT_MAX;
  if (length_known) {
    array.shape[0] = info.frames;
    checked_size(array.dtype, array.shape, options);
    require_stored(array.shape[0] / kMaxFramesPerByte, file.size());
  }
  // The array grows as samples arrive, so that a wrong length costs no memory.
  with_type(array.dtype, [&]<class T>(T) {
    std::vector<T> block(kBlockSamples / channels * channels);
    while (const std::size_t count = read_block<T>(sound.get(), depth.bits, block)) {
      const auto* bytes = reinterpret_cast<const std::uint8_t*>(block.data());
      array.data.insert(array.data.end(), bytes, bytes + count / channels * channels * sizeof(T));
      array.shape[0] = array.data.size() / sizeof(T) / channels;
      checked_size(array.dtype, array.shape, options);
      if (sf_error(sound.get()) != SF_ERR_NO_ERROR) break;
    }
  });
  if (sf_error(sound.get()) != SF_ERR_NO_ERROR) {
    refuse(std::string("bad audio file: ") + sf_strerror(sound.get()));
  }
  array.shape[0] = array.data.size() / size_of(array.dtype) / channels;
  if (length_known && array.shape[0] != static_cast<std::size_t>(info.frames)) {
    refuse("the audio is cut short: its header promises " + std::to_string(info.frames) +
           " samples, and it has " + std::to_string(array.shape[0]));
  }
  if (array.data.empty()) refuse("the audio has no samples, or its header was never finished");
  dataset.metadata.sample_rate = info.samplerate;
  if (depth.bits == 24) dataset.metadata.bits = 24;
  if (!wav) read_flac_blocks(file, channels, dataset.metadata);
  if (wav &&
      sf_command(sound.get(), SFC_WAVEX_GET_AMBISONIC, nullptr, 0) == SF_AMBISONIC_B_FORMAT) {
    dataset.metadata.speakers = kAmbisonic;
  }
  return dataset;
}

Losses write_audio(const Dataset& dataset, Format format, const Sink& sink) {
  const Array& array = dataset.array;
  const bool flac = format == Format::flac;
  std::vector<std::size_t> axes = array.shape;
  if (!array.channels) std::erase(axes, 1);
  const std::size_t channels = axes.size() == 2 ? axes[1] : 1;
  const bool huge = array.data.size() > UINT32_MAX - 4096;
  const int container = flac                                        ? SF_FORMAT_FLAC
                        : huge                                      ? SF_FORMAT_RF64
                        : channels > 2 || dataset.metadata.speakers ? SF_FORMAT_WAVEX
                                                                    : SF_FORMAT_WAV;
  SF_INFO info = {};
  info.channels = static_cast<int>(std::min<std::size_t>(channels, INT32_MAX));
  info.samplerate = static_cast<int>(dataset.metadata.sample_rate);
  info.format = container | subformat_for(dataset, flac);
  // Without a channel axis, a wide 2-D array is more likely a picture than many microphones.
  if (axes.size() > 2 || (!array.channels && channels > 8) || sf_format_check(&info) == 0 ||
      array.data.empty()) {
    refuse_output(array, flac ? "FLAC holds a signal of u8, i16 or 24 bits with up to 8 channels"
                              : "WAV holds a signal of u8, i16, i32, f32 or f64");
  }
  if (info.samplerate <= 0) refuse("the data has no sample rate; give one with --rate");
  if (flac && !is_flac_rate(info.samplerate)) {
    refuse("FLAC cannot hold a rate of " + std::to_string(info.samplerate) +
           " Hz; use .wav, or give another with --rate");
  }

  MemoryFile target;
  Handle sound = open_sound(target, SFM_WRITE, info);
  sf_command(sound.get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);  // It holds the time of day.
  if (!flac && dataset.metadata.speakers == kAmbisonic) {
    sf_command(sound.get(), SFC_WAVEX_SET_AMBISONIC, nullptr, SF_AMBISONIC_B_FORMAT);
  }
  with_type(array.dtype, [&]<class T>(T) {
    const std::span samples(reinterpret_cast<const T*>(array.data.data()),
                            array.data.size() / sizeof(T));
    const std::size_t step = kBlockSamples / channels * channels;
    for (std::size_t at = 0; at < samples.size(); at += step) {
      const auto block = samples.subspan(at, std::min(step, samples.size() - at));
      if (write_block(sound.get(), depth_of(info.format).bits, block) != block.size()) {
        refuse(std::string("cannot encode the audio: ") + sf_strerror(sound.get()));
      }
    }
  });
  if (sf_close(sound.release()) != 0) refuse("cannot encode the audio");
  return flac ? write_flac_blocks(target.output, channels, dataset.metadata, sink)
              : write_wav_chunks(target.output, dataset.metadata, sink);
}

}  // namespace

const Codec* thb_audio() {
  static constexpr Codec kCodec = {read_audio, write_audio};
  return &kCodec;
}

}  // namespace thb::io
