#include "peer_codecs.hpp"

#include <FLAC/stream_decoder.h>
#include <FLAC/stream_encoder.h>
#include <charls/charls.h>
#include <zfp.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace thb::bench {
namespace {

void require(bool condition, const char* what) {
  if (!condition) throw std::runtime_error(std::string(what) + " failed");
}

class Zfp : public Peer {
 public:
  Zfp(const Array& array, double bound)
      : array_(array),
        out_(array.data),
        stream_(zfp_stream_open(nullptr)),
        field_(zfp_field_alloc()) {
    const auto& n = array.shape;
    zfp_field_set_type(field_, array.dtype == Dtype::f32 ? zfp_type_float : zfp_type_double);
    if (n.size() == 1) zfp_field_set_size_1d(field_, n[0]);
    if (n.size() == 2) zfp_field_set_size_2d(field_, n[1], n[0]);
    if (n.size() == 3) zfp_field_set_size_3d(field_, n[2], n[1], n[0]);
    if (bound > 0) {
      zfp_stream_set_accuracy(stream_, bound);
    } else {
      zfp_stream_set_reversible(stream_);
    }
    buffer_.resize(zfp_stream_maximum_size(stream_, field_));
    zfp_stream_set_bit_stream(stream_, stream_open(buffer_.data(), buffer_.size()));
  }
  ~Zfp() override {
    stream_close(zfp_stream_bit_stream(stream_));
    zfp_stream_close(stream_);
    zfp_field_free(field_);
  }
  Zfp(const Zfp&) = delete;
  Zfp& operator=(const Zfp&) = delete;

  void encode() override {
    zfp_stream_rewind(stream_);
    zfp_field_set_pointer(field_, const_cast<std::uint8_t*>(array_.data.data()));
    require(zfp_compress(stream_, field_) > 0, "zfp");
  }

  void decode() override {
    zfp_stream_rewind(stream_);
    zfp_field_set_pointer(field_, out_.data());
    require(zfp_decompress(stream_, field_) > 0, "zfp");
  }

 private:
  const Array& array_;
  Bytes out_, buffer_;
  zfp_stream* stream_;
  zfp_field* field_;
};

class JpegLs : public Peer {
 public:
  JpegLs(const Array& image, double bound)
      : image_(image),
        near_(static_cast<int>(bound)),
        out_(image.data),
        buffer_(2 * image.data.size() + 1024) {}

  void encode() override {
    const int channels = image_.channels ? static_cast<int>(image_.shape.back()) : 1;
    charls::jpegls_encoder encoder;
    encoder
        .frame_info({static_cast<std::uint32_t>(image_.shape[1]),
                     static_cast<std::uint32_t>(image_.shape[0]), 8, channels})
        .near_lossless(near_)
        .interleave_mode(channels > 1 ? charls::interleave_mode::line
                                      : charls::interleave_mode::none)
        .destination(buffer_);
    size_ = encoder.encode(image_.data);
  }

  void decode() override {
    charls::jpegls_decoder decoder;
    decoder.source(buffer_.data(), size_).read_header().decode(out_);
  }

 private:
  const Array& image_;
  int near_;
  Bytes out_, buffer_;
  std::size_t size_ = 0;
};

class Flac : public Peer {
 public:
  Flac(const Array& signal, double bound)
      : samples_(signal.data.size() / 2), out_(samples_.size()) {
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      std::int16_t sample = 0;
      std::memcpy(&sample, &signal.data[2 * i], 2);
      samples_[i] = static_cast<std::int32_t>(std::lround(sample / (2 * bound + 1)));
    }
  }

  void encode() override {
    buffer_.clear();
    const std::unique_ptr<FLAC__StreamEncoder, decltype(&FLAC__stream_encoder_delete)> encoder(
        FLAC__stream_encoder_new(), FLAC__stream_encoder_delete);
    FLAC__stream_encoder_set_channels(encoder.get(), 1);
    FLAC__stream_encoder_set_bits_per_sample(encoder.get(), 16);
    FLAC__stream_encoder_set_compression_level(encoder.get(), 5);
    const auto write = [](const FLAC__StreamEncoder*, const FLAC__byte* bytes, std::size_t size,
                          std::uint32_t, std::uint32_t, void* self) {
      Bytes& buffer = static_cast<Flac*>(self)->buffer_;
      buffer.insert(buffer.end(), bytes, bytes + size);
      return FLAC__STREAM_ENCODER_WRITE_STATUS_OK;
    };
    FLAC__stream_encoder_init_stream(encoder.get(), write, nullptr, nullptr, nullptr, this);
    require(FLAC__stream_encoder_process_interleaved(encoder.get(), samples_.data(),
                                                     samples_.size()) != 0 &&
                FLAC__stream_encoder_finish(encoder.get()) != 0,
            "FLAC");
  }

  void decode() override {
    read_ = written_ = 0;
    const std::unique_ptr<FLAC__StreamDecoder, decltype(&FLAC__stream_decoder_delete)> decoder(
        FLAC__stream_decoder_new(), FLAC__stream_decoder_delete);
    const auto read = [](const FLAC__StreamDecoder*, FLAC__byte* bytes, std::size_t* size,
                         void* data) {
      Flac& self = *static_cast<Flac*>(data);
      *size = std::min(*size, self.buffer_.size() - self.read_);
      std::copy_n(self.buffer_.data() + self.read_, *size, bytes);
      self.read_ += *size;
      return *size > 0 ? FLAC__STREAM_DECODER_READ_STATUS_CONTINUE
                       : FLAC__STREAM_DECODER_READ_STATUS_END_OF_STREAM;
    };
    const auto write = [](const FLAC__StreamDecoder*, const FLAC__Frame* frame,
                          const FLAC__int32* const* channels, void* data) {
      Flac& self = *static_cast<Flac*>(data);
      std::copy_n(channels[0], frame->header.blocksize, &self.out_[self.written_]);
      self.written_ += frame->header.blocksize;
      return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
    };
    const auto ignore = [](const FLAC__StreamDecoder*, FLAC__StreamDecoderErrorStatus, void*) {};
    FLAC__stream_decoder_init_stream(decoder.get(), read, nullptr, nullptr, nullptr, nullptr, write,
                                     nullptr, ignore, this);
    FLAC__stream_decoder_process_until_end_of_stream(decoder.get());
    require(written_ == out_.size(), "FLAC");
  }

 private:
  std::vector<std::int32_t> samples_;
  std::vector<std::int16_t> out_;
  Bytes buffer_;
  std::size_t read_ = 0, written_ = 0;
};

}  // namespace

std::unique_ptr<Peer> zfp(const Array& floats, double bound) {
  return std::make_unique<Zfp>(floats, bound);
}

std::unique_ptr<Peer> jpeg_ls(const Array& image, double bound) {
  return std::make_unique<JpegLs>(image, bound);
}

std::unique_ptr<Peer> flac(const Array& signal, double bound) {
  return std::make_unique<Flac>(signal, bound);
}

}  // namespace thb::bench
