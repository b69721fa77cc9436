/* Describes a .thb file, decodes it, and evaluates it in the middle of its domain. It needs only
 * libthb_decode. */
#include <thb/thb.h>

#include <stdio.h>
#include <stdlib.h>

static void require(int condition, const char* cause) {
  if (condition) return;
  fprintf(stderr, "%s\n", cause);
  exit(1);
}

static void* allocate(size_t size) {
  void* memory = malloc(size > 0 ? size : 1);
  require(memory != NULL, "out of memory");
  return memory;
}

static void* read_file(const char* path, size_t* size) {
  FILE* stream = fopen(path, "rb");
  require(stream != NULL && fseek(stream, 0, SEEK_END) == 0, "cannot open the file");
  *size = (size_t)ftell(stream);
  void* bytes = allocate(*size);
  require(fseek(stream, 0, SEEK_SET) == 0 && fread(bytes, 1, *size, stream) == *size,
          "cannot read the file");
  fclose(stream);
  return bytes;
}

int main(int argc, char** argv) {
  require(argc == 2, "usage: decode FILE.thb");
  size_t size;
  void* file = read_file(argv[1], &size);
  thb_error error;

  thb_info info = {.size = sizeof info};
  require(thb_describe(file, size, &info, &error) == THB_OK, error.message);
  if (info.bytes > 0) { /* A fit of a function or of points has no samples. */
    void* samples = allocate(info.bytes);
    require(thb_decompress(file, size, NULL, samples, &info.layout, &error) == THB_OK,
            error.message);
    printf("%zu bytes became %zu, within %g\n", size, (size_t)info.bytes, info.max_error);
    free(samples);
  }

  thb_spline* spline;
  thb_spline_info shape = {.size = sizeof shape};
  require(thb_spline_load(file, size, NULL, &spline, &error) == THB_OK, error.message);
  require(thb_spline_describe(spline, &shape, &error) == THB_OK, error.message);
  double middle[3];
  for (size_t a = 0; a < shape.dimensions; ++a) {
    middle[a] = (shape.domain[a][0] + shape.domain[a][1]) / 2;
  }
  double* values = allocate(shape.channels * sizeof *values);
  require(thb_spline_evaluate(spline, middle, 1, values, NULL, NULL, &error) == THB_OK,
          error.message);
  printf("in the middle the value is %g\n", values[0]);

  free(values);
  thb_spline_free(spline);
  free(file);
  return 0;
}
