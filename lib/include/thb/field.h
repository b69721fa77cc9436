/* A file as a function of its own coordinates, for C99. The conventions of thb.h hold.
 * libthb_decode has all but thb_metadata_with. */
#ifndef THB_FIELD_H
#define THB_FIELD_H

#include <thb/thb.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One axis. Null stands for an empty text. */
typedef struct thb_coordinate {
  const char* name; /* Without one, the positions are only the indices. */
  /* "degrees_east", "degrees_north" and times such as "days since 1850-01-01" mean what they do in
   * the CF conventions. */
  const char* unit;
  const double* positions; /* One for each sample, rising or falling; or none, */
  size_t position_count;
  double origin; /* and then sample i lies at origin + step * i. */
  double step;
  double period; /* Positions that differ by this are the same. Longitudes have 360. */
  const char* calendar;
} thb_coordinate;

typedef struct thb_coordinates {
  size_t size;
  /* x first: one for each axis of the array but the channels, or for each dimension of a fit. */
  const thb_coordinate* axes;
  size_t axis_count;
  const double* valid;  /* If not null, the two ends of the range in which values stay. */
  const void* metadata; /* Yours, which follows the coordinates. */
  size_t metadata_size;
} thb_coordinates;

/* Makes the metadata for thb_compress or thb_spline_save_with_metadata, which the caller frees with
 * thb_file_free. Positions that are repeated, out of order or of another number than in `layout`
 * are refused by the name of their axis. `layout` is null for a fit of points. */
thb_status thb_metadata_with(const thb_coordinates* coordinates, const thb_layout* layout,
                             thb_file* metadata, thb_error* error);

/* How many of the first bytes of thb_info's metadata hold coordinates. */
size_t thb_coordinates_size(const void* metadata, size_t metadata_size);

/* A function of up to four coordinates. Any number of threads may use one. */
typedef struct thb_field thb_field;

/* Opens any .thb file, which must outlive `*field`. The caller frees that with thb_field_free. Of
 * the options it takes `threads`, `max_bytes`, `smooth` and `levels`. */
thb_status thb_field_open(const void* file, size_t file_size, const thb_decompress_options* options,
                          thb_field** field, thb_error* error);

/* x first, without the axes of length 1. The texts live as long as the field. */
typedef struct thb_field_info {
  size_t size;
  size_t dimensions;
  size_t channels;
  const char* names[4]; /* Empty where the positions are indices. */
  const char* units[4];
  double extents[4][2]; /* The least and the greatest position. */
} thb_field_info;

/* The caller sets `info->size`. */
thb_status thb_field_describe(const thb_field* field, thb_field_info* info, thb_error* error);

/* The position of a date on an axis whose unit counts from one. */
thb_status thb_field_date(const thb_field* field, size_t axis, double seconds_since_1970,
                          double* position, thb_error* error);

enum thb_outside { THB_OUTSIDE_ERROR, THB_OUTSIDE_NAN, THB_OUTSIDE_CLAMP };

/* As thb_spline_evaluate, in the coordinates. `outside` is a thb_outside. */
thb_status thb_field_evaluate(const thb_field* field, const double* points, size_t count,
                              int outside, double* values, double* gradients, double* hessians,
                              thb_error* error);

/* Fills one of `results` for each channel. `box` is [d][2] or null, and an infinite end stands for
 * the edge. With longitude and latitude, lengths are in metres on a sphere of radius 6,371 km. */
thb_status thb_field_integrate(const thb_field* field, const double* box, thb_integral* results,
                               thb_error* error);

/* `field` may be null. */
void thb_field_free(thb_field* field);

#ifdef __cplusplus
}
#endif

#endif /* THB_FIELD_H */
