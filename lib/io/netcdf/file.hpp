// NetCDF and HDF5 files. libnetcdf and libhdf5 take longer to load than most jobs take to run, so
// all that calls them is in a module (module/), which is loaded when the first such file is opened.
// They get descriptors of open files and never a name, which they might take for a URL.
// Errors name the cause; the caller adds the path. Nothing here may be used by two threads at once.
#pragma once

#include <thb/thb.hpp>

#include <string_view>

#include "bindings/hdf5/host.hpp"

namespace thb::netcdf {

/// A range for every axis, slowest first.
using Region = std::vector<Range>;

/// Text or numbers. A copy takes attributes from the file, not from here.
struct Attribute {
  std::string name = {};
  std::string text = {};
  std::vector<double> numbers = {};
  std::optional<Dtype> dtype = {};  ///< Of the numbers.
  Bytes wide = {};    ///< The numbers again if they are 64-bit integers, which doubles would round.
  bool whole = true;  ///< Otherwise it has another type, or is too long, and is left empty here.
};

/// How a variable lies in a NetCDF-4 or HDF5 file.
struct Storage {
  std::vector<std::size_t> chunk = {};  ///< Empty if it is contiguous.
  bool compact = false;                 ///< It lies in its header, whose checksum covers it.
  bool deflated = false;
  bool checksummed = false;        ///< By HDF5's Fletcher-32 filter.
  std::vector<unsigned> thb = {};  ///< The thb filter's parameters, if it has that filter.
};

struct Dimension {
  std::string path = {};  ///< Empty if the file does not name it.
  bool grows = false;
};

struct Variable {
  std::string path = {};                  ///< "SST", or "group/SST".
  std::vector<std::string> aliases = {};  ///< The paths of other links to it.
  std::vector<std::size_t> shape = {};
  std::vector<Dimension> dimensions = {};
  std::optional<Dtype> dtype = {};  ///< Of numbers, and of the numbers behind an enumeration.
  std::string kind = {};            ///< Empty for numbers; else "text", "enumeration" and so on.
  std::size_t sample_size = 0;      ///< An estimate if samples vary in length.
  bool varies_in_length = false;
  bool coordinate = false;          ///< It gives the values of a dimension.
  bool written = true;              ///< Otherwise it takes no space, and reads as its fill value.
  bool sparse = false;              ///< The same holds for some of its chunks.
  std::optional<double> fill = {};  ///< HDF5's own fill value.
  std::vector<Attribute> attributes = {};
  Storage storage = {};
  std::uint64_t stored_bytes = 0;
  std::string obstacle = {};  ///< Why it cannot be read, if it cannot.

  /// Without its group.
  std::string_view name() const { return std::string_view(path).substr(path.rfind('/') + 1); }
};

struct Group {
  std::string path = {};  ///< Empty for the root, and else with a slash at its end.
  std::vector<Attribute> attributes = {};
};

/// Comes before the name of an attribute that a copy cannot keep under its own.
inline constexpr std::string_view kRenamedPrefix = "original_";

/// How a copy differs from its original. The lists have an item for each variable.
struct CopyPlan {
  std::vector<Storage> storage = {};
  std::vector<std::vector<std::string>> outdated = {};  ///< Attributes to rename. May be empty.
  /// It may use the structures of HDF5 1.10, whose indices of chunks have checksums.
  bool guarded = false;
};

/// A copy of a file that has all but the samples. Variables are numbered as in the original.
class Writer {
 public:
  virtual ~Writer() = default;

  /// Takes the samples from the original.
  virtual void copy(std::size_t variable, const Region& region) = 0;

  /// Stores bytes that have been through the thb filter already.
  virtual void write_chunk(std::size_t variable, const Region& region, Bytes bytes) = 0;

  /// What HDF5 puts in a chunk beyond the variable's edge: a number in the machine's byte order.
  virtual Bytes padding(std::size_t variable) = 0;

  virtual void set_attribute(std::size_t variable, const char* name, double value) = 0;

  /// The file is not whole until this has returned.
  virtual void close() = 0;
};

class Reader {
 public:
  virtual ~Reader() = default;

  /// Of a variable that has a dtype: in C order and the machine's byte order.
  virtual void read(std::size_t variable, const Region& region, void* samples) = 0;

  /// Of any variable: bytes that are equal if the samples are.
  virtual Bytes contents(std::size_t variable, const Region& region) = 0;

  /// Of a sparse variable: the first index of each chunk that is written, all in one list.
  virtual std::vector<std::size_t> written_chunks(std::size_t variable) = 0;

  /// Starts a copy in an empty file, which must have a name. It must not outlive this reader.
  /// What cannot stay as it is gets a line in `notes`.
  virtual std::unique_ptr<Writer> start_copy(int descriptor, const CopyPlan& plan,
                                             std::vector<std::string>& notes) = 0;

  std::string format;  ///< "NetCDF classic", "NetCDF-4" or "HDF5".
  std::vector<Variable> variables;
  std::vector<Group> groups;
};

enum class Signature { none, classic, hdf5 };

/// Of a regular file. It loads nothing.
Signature signature_of(int descriptor);

/// The descriptor must stay open for as long as the reader lives.
std::unique_ptr<Reader> open(int descriptor);

/// The contents of a new file. The samples of the first variable come apart, a region at a time.
struct Contents {
  std::vector<Attribute> attributes = {};  ///< The global ones.
  std::vector<Variable> variables = {};    ///< Each with a dtype, and a name for each dimension.
  std::vector<Array> samples = {};         ///< For each variable.
};

using PutRegion = std::function<void(std::span<const Range> region, const void* samples)>;

/// Makes an empty file, which must have a name, a NetCDF-4 file. What that does not allow gets a
/// line in `notes`.
using CreateFunction = void(int descriptor, const Contents& contents,
                            const std::function<void(const PutRegion&)>& produce,
                            std::vector<std::string>& notes);
CreateFunction create;

/// The module's entry point for reading. The caller owns the result.
using OpenFunction = Reader*(int descriptor, Signature signature, const hdf5::FilterClass& filter,
                             std::string (*take_filter_failure)());

}  // namespace thb::netcdf
