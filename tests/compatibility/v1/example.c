/* Compresses a signal, restores it, and evaluates it between two samples. */
#include <thb/thb.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { kCount = 10000 };

static void check(thb_status status, const thb_error* error) {
  if (status == THB_OK) return;
  fprintf(stderr, "%s\n", error->message);
  exit(1);
}

int main(void) {
  static double signal[kCount], restored[kCount];
  for (int i = 0; i < kCount; ++i) signal[i] = sin(0.01 * i);

  const thb_layout layout = {.dtype = THB_F64, .axes = 1, .shape = {kCount}};
  const thb_compress_options options = {
      .size = sizeof options, .target = THB_MAX_ERROR, .value = 1e-4};
  thb_error error;
  thb_file file;
  check(thb_compress(signal, &layout, &options, &file, &error), &error);
  check(thb_decompress(file.data, file.size, NULL, restored, &layout, &error), &error);

  double worst = 0;
  for (int i = 0; i < kCount; ++i) worst = fmax(worst, fabs(restored[i] - signal[i]));
  printf("%zu bytes became %zu, off by at most %.1e\n", sizeof signal, file.size, worst);

  thb_spline* spline;
  const double x = 100.5;
  double value, slope;
  check(thb_spline_load(file.data, file.size, NULL, &spline, &error), &error);
  check(thb_spline_evaluate(spline, &x, 1, &value, &slope, NULL, &error), &error);
  printf("at %g the value is %.4f and the slope %.4f\n", x, value, slope);

  thb_spline_free(spline);
  thb_file_free(&file);
  return worst <= 1e-4 && fabs(value - sin(0.01 * x)) <= 1e-3 ? 0 : 1;
}
