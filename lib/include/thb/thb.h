/* thb: error-bounded compression and fitting with truncated hierarchical B-splines, for C99.
 *
 * Unless a declaration says otherwise:
 * - Pointers are borrowed for the length of the call, and may not be null.
 * - Any function may be called from many threads at once. Nothing is printed.
 * - `error` may be null. After a failure it holds the cause, and there is nothing to free.
 * - `options` may be null, and a member that is zero takes its default.
 * - A struct that starts with `size` may gain members at its end. Zero it and set `size` to its
 *   sizeof, as in `thb_fit_options options = {.size = sizeof options};`.
 * - Shapes, strides and regions list the slowest axis first. Points, domains, degrees and element
 *   counts list x first, and x is the fastest axis of a grid.
 * - A function of yours returns 0 to go on. Anything else ends the call with THB_CANCELLED.
 *
 * libthb_decode has all but the functions that compress, fit or estimate.
 */
#ifndef THB_THB_H
#define THB_THB_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum thb_status {
  THB_OK = 0,
  THB_INVALID_ARGUMENT = 1, /* The call is wrong, whatever the data. */
  THB_BAD_DATA = 2,         /* The input is damaged, or not what it should be. */
  THB_NEWER_FORMAT = 3,     /* The file needs a later release. */
  THB_LIMIT_EXCEEDED = 4,   /* The input is larger than a stated or requested limit. */
  THB_TARGET_NOT_MET = 5,   /* A fit could not reach its tolerance, or a file its size. */
  THB_FILE_ERROR = 6,       /* A writer's file cannot be opened or written. */
  THB_OUT_OF_MEMORY = -1,
  THB_INTERNAL_ERROR = -2, /* Any other failure. */
  THB_CANCELLED = -3,      /* One of the caller's functions asked for it. */
  THB_BUFFER_TOO_SMALL = -4
} thb_status;

typedef struct thb_error {
  char message[512]; /* One line, ended by a zero byte. */
} thb_error;

/* The library's version, such as "1.0.0". The string is static. */
const char* thb_version(void);

/* Receives the finished share of a job, from 0 to 1, and the options' `context`. It may be called
 * from any of the job's threads, but never from two at once. */
typedef int (*thb_progress)(double done, void* context);

/* ---- Arrays and files ---- */

/* THB_F16 is IEEE half precision, and THB_BOOL is a byte. */
enum thb_dtype {
  THB_U8,
  THB_I8,
  THB_U16,
  THB_I16,
  THB_U32,
  THB_I32,
  THB_F32,
  THB_F64,
  THB_U64,
  THB_I64,
  THB_F16,
  THB_BOOL
};

#define THB_MAX_AXES 32

/* How an array of at most 2^40 samples lies in memory. No alignment is required. */
typedef struct thb_layout {
  int dtype;    /* A thb_dtype, in the machine's byte order. */
  int channels; /* Not 0 if the last axis holds colour or audio channels. */
  size_t axes;
  size_t shape[THB_MAX_AXES];
  const ptrdiff_t* strides; /* In bytes, one for each axis, of any sign. Null means C order. */
} thb_layout;

/* The indices begin <= i < end of one axis. */
typedef struct thb_range {
  size_t begin;
  size_t end;
} thb_range;

/* The bytes of a .thb file. */
typedef struct thb_file {
  uint8_t* data;
  size_t size;
} thb_file;

/* Frees what thb_compress or thb_spline_save made, and empties `file`. It may be empty already. */
void thb_file_free(thb_file* file);

/* ---- Compression ---- */

enum thb_target {
  THB_LOSSLESS,  /* Every bit comes back. */
  THB_MAX_ERROR, /* No sample moves by more than `value`. */
  THB_REL_ERROR, /* The same, with `value` a fraction of the range of the finite values. */
  THB_PSNR,      /* At least `value` dB. The peak is 255 for THB_U8, and otherwise that range. */
  /* No sample moves by more than `value` times its size. Signs and zeros stay. */
  THB_POINTWISE_ERROR
};

enum thb_effort { THB_EFFORT_FAST = -1, THB_EFFORT_DEFAULT = 0, THB_EFFORT_BEST = 1 };

/* Whether to weigh the mean error as well as the bytes, or to count bytes alone. */
enum thb_tune { THB_TUNE_BALANCED, THB_TUNE_SIZE };

typedef struct thb_compress_options {
  size_t size;
  int target;           /* A thb_target. */
  int effort;           /* A thb_effort. */
  double value;         /* Not negative, not NaN. It must be 0 for THB_LOSSLESS. */
  int degree;           /* 1 to 5, or 0 to choose it from the data. */
  int threads;          /* 0 uses every core. The result does not depend on it. */
  const double* nodata; /* If not null, the value that marks missing samples. */
  int tune;             /* A thb_tune. */
  int rewritable;       /* Not 0: compressing the result again with this bound changes nothing. */
  /* An absolute bound for each channel, in place of the one that `value` gives; or none. */
  const double* channel_errors;
  size_t channel_error_count;
  const double* keep; /* Samples of these values come back exactly. */
  size_t keep_count;
  const void* metadata; /* Stored as it is; see thb_info. */
  size_t metadata_size;
  thb_progress progress;
  void* context;
  /* A slab has at most this many samples. By default it needs under a gigabyte to compress.
   * A writer's slab has at least one step. */
  size_t slab_samples;
  double max_error; /* With THB_PSNR, if not 0: no sample moves by more than this, either. */
  /* In place of a target: about the smallest bound at which the file has at most this many bytes.
   * It takes 95 to 100% of them, or less if it is lossless. */
  uint64_t file_size;
  double ratio; /* The same, with the samples' bytes over this for the size. */
} thb_compress_options;

/* The caller frees `file` with thb_file_free. NaN and infinities come back bit for bit. */
thb_status thb_compress(const void* samples, const thb_layout* layout,
                        const thb_compress_options* options, thb_file* file, thb_error* error);

/* The same into the caller's `buffer`. `*size` receives the size of the file, also where that is
 * above `capacity` and the call fails with THB_BUFFER_TOO_SMALL. */
thb_status thb_compress_into(const void* samples, const thb_layout* layout,
                             const thb_compress_options* options, void* buffer, size_t capacity,
                             size_t* size, thb_error* error);

/* A slab has a range for each axis, and is one stretch of the array in C order. Its `samples` are
 * in C order too, and take `size` bytes. These three are called on the caller's thread. */
typedef int (*thb_slab_source)(const thb_range* slab, void* samples, size_t size, void* context);
typedef int (*thb_slab_sink)(const thb_range* slab, const void* samples, size_t size,
                             void* context);
typedef int (*thb_byte_sink)(const void* bytes, size_t size, void* context);

/* Compresses an array that need not fit in memory; `layout` has no strides. `source` fills the
 * slabs in order: for THB_REL_ERROR and THB_PSNR twice unless there is only one, and for a size
 * several times. `sink` receives the file's bytes in order. Both get `context`. */
thb_status thb_compress_slabs(thb_slab_source source, const thb_layout* layout,
                              const thb_compress_options* options, thb_byte_sink sink,
                              void* context, thb_error* error);

/* Compresses an array whose first axis is as long as what is written, in constant memory. One index
 * of that axis is a step. THB_REL_ERROR and THB_PSNR go by the range so far, so they hold for the
 * whole array too. A writer is for one thread at a time. */
typedef struct thb_writer thb_writer;

enum thb_writer_mode {
  THB_CREATE,  /* Fails if the file exists. */
  THB_REPLACE, /* Empties a file that exists. */
  /* Goes on with a compressed file, finished or not, or creates it. Its samples are not coded
   * again, and a crash does not lose them. Its target, no-data value and metadata stay: the options
   * may leave those out, or repeat them. */
  THB_APPEND
};

/* `layout` has no strides, and its shape[0] does not count. The file is locked against other
 * writers, and each slab is synced to the disk. The caller frees `*writer` with thb_writer_free. */
thb_status thb_writer_open(const char* path, int mode, const thb_layout* layout,
                           const thb_compress_options* options, thb_writer** writer,
                           thb_error* error);

/* The same for a new file whose bytes go to `sink`, which gets `context`. */
thb_status thb_writer_open_sink(thb_byte_sink sink, void* context, const thb_layout* layout,
                                const thb_compress_options* options, thb_writer** writer,
                                thb_error* error);

/* Takes `steps` steps in C order. It codes a slab when that is full. */
thb_status thb_writer_write(thb_writer* writer, const void* samples, size_t steps,
                            thb_error* error);

/* Codes the steps that it holds. They can then be read, whatever happens to the process. */
thb_status thb_writer_flush(thb_writer* writer, thb_error* error);

/* Flushes, and marks the end of the file. Nothing can follow. */
thb_status thb_writer_finish(thb_writer* writer, thb_error* error);

/* Without thb_writer_finish, it flushes if it can, and leaves the file unfinished. `writer` may be
 * null. */
void thb_writer_free(thb_writer* writer);

typedef struct thb_info {
  size_t size;
  thb_layout layout;    /* In C order. A fit of a function or of points has no axes. */
  uint64_t bytes;       /* Of the decoded array. */
  double max_error;     /* The absolute bound that holds for every sample. */
  const void* metadata; /* It points into the file. */
  size_t metadata_size;
  /* Not 0 if the end of a stream is missing. The layout counts the steps that are whole. */
  int unfinished;
} thb_info;

/* Checks a file and describes it without decoding its samples. The caller sets `info->size`. */
thb_status thb_describe(const void* file, size_t file_size, thb_info* info, thb_error* error);

/* Threads of your own: it calls work(job) on one to `threads` of them, and returns when all have.
 */
typedef void (*thb_runner)(int threads, void (*work)(void* job), void* job, void* context);

typedef struct thb_decompress_options {
  size_t size;
  const thb_range* region; /* For the first `region_axes` axes; the others are taken whole. */
  int region_axes;
  int threads;        /* 0 uses every core. */
  uint64_t max_bytes; /* Larger decoded arrays are refused. The default is 2^36. */
  int smooth;         /* Not 0: use the stored spline alone. No bound holds then. */
  int levels;         /* With `smooth`: only this many of its levels. 0 takes them all. */
  thb_progress progress;
  /* Takes the place of the library's threads, of which libthb_decode has none. Set `threads` too.
   * A spline that was loaded with it goes on using it. */
  thb_runner runner;
  void* context; /* For `progress` and `runner`. */
  int partial;   /* Not 0: give the whole steps of an unfinished stream, and not THB_BAD_DATA. */
} thb_decompress_options;

/* Decodes into the caller's `samples`, whose `layout` has the file's type and the region's shape.
 * The bits are the same on every machine. After a failure the samples are unspecified. */
thb_status thb_decompress(const void* file, size_t file_size, const thb_decompress_options* options,
                          void* samples, const thb_layout* layout, thb_error* error);

/* Gives `sink` the options' region in the slabs in which it was written, in order. Their ranges are
 * in the whole array. Of a `file` that is a memory map, only those slabs are touched. */
thb_status thb_decompress_slabs(const void* file, size_t file_size,
                                const thb_decompress_options* options, thb_slab_sink sink,
                                void* context, thb_error* error);

/* ---- Splines ---- */

/* A function from a box in 1 to 3 dimensions to one or more channels. It is immutable, so any
 * number of threads may use one. On a grid, sample i lies at i. */
typedef struct thb_spline thb_spline;

/* Takes an axis's period from the points. */
#define THB_PERIOD_OF_POINTS (-1.0)

typedef struct thb_fit_options {
  size_t size;
  double max_error;
  int degree[3];        /* 1 to 5; one for all axes or one each, then zeros. Default: cubic. */
  int max_levels;       /* Of the mesh. */
  const double* nodata; /* Grids only: if not null, the value that marks missing samples. */
  int threads;          /* 0 uses every core. */
  int polish;           /* Not 0 to end with the global L2 projection, if it is better. */
  thb_progress progress;
  void* context;
  /* Points only: if not null, 1 / sigma for each. Only ratios matter, and 0 leaves a point out. */
  const double* weights;
  /* Points only: the period of each axis that closes, or THB_PERIOD_OF_POINTS; 0 for the others.
   * The spline's domain is one period. */
  double periods[3];
} thb_fit_options;

/* Each fit refines until the measured error is at most `max_error`, or fails with
 * THB_TARGET_NOT_MET. The caller frees `*spline` with thb_spline_free. */
thb_status thb_fit(const void* samples, const thb_layout* layout, const thb_fit_options* options,
                   thb_spline** spline, thb_error* error);

/* The same for `points` [count][dimensions] with `values` [count][channels]. NaN is missing. */
thb_status thb_fit_scattered(const double* points, const double* values, size_t count,
                             int dimensions, size_t channels, const thb_fit_options* options,
                             thb_spline** spline, thb_error* error);

/* The surface behind noisy points, with no bound: `max_error` stays 0. For each channel, `noise`
 * receives its standard deviation, and `expected_error` the RMS difference from a new measurement
 * among the points. `outliers` [count][channels] receives 1 for each value that was weighed down,
 * and otherwise 0. Any of these three may be null. */
thb_status thb_estimate_scattered(const double* points, const double* values, size_t count,
                                  int dimensions, size_t channels, const thb_fit_options* options,
                                  thb_spline** spline, double* noise, double* expected_error,
                                  uint8_t* outliers, thb_error* error);

/* The same for the function behind a noisy grid. `outliers` has the grid's shape, in C order. */
thb_status thb_estimate_grid(const void* samples, const thb_layout* layout,
                             const thb_fit_options* options, thb_spline** spline, double* noise,
                             double* expected_error, uint8_t* outliers, thb_error* error);

/* Opens any .thb file; a compressed one gives the spline through its decoded samples. The caller
 * frees `*spline` with thb_spline_free, and need not keep `file`. */
thb_status thb_spline_load(const void* file, size_t file_size,
                           const thb_decompress_options* options, thb_spline** spline,
                           thb_error* error);

/* Makes a file that loads to the same function. The caller frees it with thb_file_free. */
thb_status thb_spline_save(const thb_spline* spline, thb_file* file, thb_error* error);

/* The same, with `metadata` for thb_describe to find. */
thb_status thb_spline_save_with_metadata(const thb_spline* spline, const void* metadata,
                                         size_t metadata_size, thb_file* file, thb_error* error);

typedef struct thb_spline_info {
  size_t size;
  size_t dimensions;
  size_t channels;
  size_t dofs;          /* For each channel. */
  double domain[3][2];  /* The two ends of each dimension. */
  double reached_error; /* The largest error that its fit measured. */
} thb_spline_info;

/* The caller sets `info->size`. */
thb_status thb_spline_describe(const thb_spline* spline, thb_spline_info* info, thb_error* error);

/* With d dimensions and c channels, `points` is [count][d], and the caller's `values` [count][c],
 * `gradients` [count][c][d] and `hessians` [count][c][d][d]. A null output is skipped. Missing data
 * gives NaN, and a point outside the domain a failure. It runs on the calling thread. */
thb_status thb_spline_evaluate(const thb_spline* spline, const double* points, size_t count,
                               double* values, double* gradients, double* hessians,
                               thb_error* error);

/* What a unit of length along one axis counts for, such as the cosine of the latitude. */
typedef struct thb_axis_weight {
  double (*density)(double position, void* context); /* Finite. Null means 1. */
  void* context;
  const double* breaks; /* Ascending positions at which the density jumps or has a kink. */
  size_t break_count;
} thb_axis_weight;

typedef struct thb_integrate_options {
  size_t size;
  /* [d][2], or null for the domain. Where the two ends are equal, the spline is cut there. */
  const double* box;
  thb_axis_weight weights[3];
  int threads; /* For decoding; 0 uses every core. Only the caller's calls a density. */
} thb_integrate_options;

typedef struct thb_integral {
  double integral;
  double measure; /* The integral of 1. */
  double mean;    /* Their quotient, or NaN if nothing counted. */
} thb_integral;

/* Fills one of `results` for each channel, from the coefficients. Missing data does not count. */
thb_status thb_spline_integrate(const thb_spline* spline, const thb_integrate_options* options,
                                thb_integral* results, thb_error* error);

enum thb_part { THB_COEFFICIENTS = 1, THB_BEZIER_PATCHES = 2, THB_EXTRACTION = 4 };

/* A spline in d dimensions with c channels, as flat arrays. Level l + 1 bisects the elements of
 * level l. Elements and degrees of freedom are numbered by level, then z, then y, then x. */
typedef struct thb_spline_parts {
  size_t size;
  void* owner; /* For the library's own use. */
  int levels;
  int degree[3];
  const double* breakpoints[3]; /* Of level 0. */
  size_t breakpoint_count[3];
  size_t element_count;            /* n, of active elements. */
  const int32_t* element_levels;   /* [n] */
  const uint64_t* element_indices; /* [n][d]: on the element's level. */
  const double* element_bounds;    /* [n][d][2] */
  size_t bernstein_count;          /* b, the product of degree + 1. They count with x fastest. */
  const double* coefficients;      /* [c][dofs] */
  const double* bezier_patches;    /* [n][c][b]: each element's Bernstein coefficients. */
  /* Element e has the rows row_starts[e] <= r < row_starts[e + 1]. On it, basis function
   * row_dofs[r] has the Bernstein coefficients in row r of `extraction`. */
  const size_t* row_starts; /* [n + 1] */
  const size_t* row_dofs;   /* [rows] */
  const double* extraction; /* [rows][b] */
} thb_spline_parts;

/* Gives the mesh, and the arrays that `wanted`, a sum of thb_part, names; the others are null. The
 * caller sets `parts->size`, and frees them with thb_spline_parts_free. They outlive the spline. */
thb_status thb_spline_get_parts(const thb_spline* spline, int wanted, thb_spline_parts* parts,
                                thb_error* error);

void thb_spline_parts_free(thb_spline_parts* parts);

/* `spline` may be null. No other thread may still be using it. */
void thb_spline_free(thb_spline* spline);

#ifdef __cplusplus
}
#endif

#endif /* THB_THB_H */
