public_include = include_directories('include')
private_include = include_directories('.')

# The library takes only the headers of these, and loads OpenBLAS itself: see project/openblas.hpp.
openblas_dep = dependency('openblas')
lapack_headers = [
  dependency('lapacke').partial_dependency(compile_args: true),
  openblas_dep.partial_dependency(compile_args: true),
]

core_deps = [
  dependency('dl'),
  dependency('libhwy'),
  dependency('libzstd'),
  dependency('tbb'),
  dependency('threads'),
]

core_sources = []
subdir('base')
subdir('spline')
subdir('project')
subdir('fit')
subdir('entropy')
subdir('codec')
subdir('api')
if get_option('units')
  core_sources = run_command(join_sources, 'core', core_sources,
    check: true).stdout().strip().split('\n')
endif
# Never joined, as tests/api/plain_threads.cpp takes its place.
core_sources += files('base/parallel.cpp')

# Sanitizer builds save time by optimising nothing else, but unoptimised SIMD kernels would crawl.
needs_optimising = get_option('b_sanitize') != 'none' and get_option('optimization') == '0'

thb_lib = static_library('thb', core_sources,
  include_directories: [public_include, private_include],
  cpp_args: '-DTHB_VERSION="@0@"'.format(meson.project_version()),
  cpp_pch: get_option('units') ? 'precompiled/common.hpp' : [],
  dependencies: lapack_headers + core_deps,
  override_options: needs_optimising ? ['optimization=1'] : [],
  pic: true,
  install: standalone)

thb_dep = declare_dependency(link_with: thb_lib, include_directories: public_include)
meson.override_dependency('thb', thb_dep)

# For the command, the tests and the benchmarks, which also see the private headers.
thb_internal_dep = declare_dependency(
  dependencies: [thb_dep] + lapack_headers + core_deps, include_directories: private_include)
