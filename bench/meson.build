bench_dep = declare_dependency(
  dependencies: [benchmark_dep, thb_internal_dep],
  compile_args: '-DTHB_SOURCE_DIR="@0@"'.format(meson.project_source_root()))

benchmark('spline', executable('spline_bench', 'spline_bench.cpp', dependencies: bench_dep),
  timeout: 300)
