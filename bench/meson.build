bench_dep = declare_dependency(
  dependencies: [benchmark_dep, thb_internal_dep],
  compile_args: '-DTHB_SOURCE_DIR="@0@"'.format(meson.project_source_root()))

benchmark('spline', executable('spline_bench', 'spline_bench.cpp', dependencies: bench_dep),
  timeout: 300)
benchmark('scattered',
  executable('scattered_bench', 'scattered_bench.cpp', dependencies: bench_dep), timeout: 300)

# Rewrites the tables and pictures of docs/method.md.
run_target('experiments', command: [
  executable('method_experiments', 'chart.cpp', 'experiments.cpp', 'sine_errors.cpp',
    dependencies: [thb_internal_dep, thb_render_dep], build_by_default: false),
  meson.project_source_root() / 'docs'])


zfp_dep = meson.get_compiler('cpp').find_library('zfp', has_headers: 'zfp.h',
  required: get_option('bench'))
if zfp_dep.found()
  benchmark('codec',
    executable('codec_bench', 'codec_bench.cpp', dependencies: [bench_dep, thb_io_dep, zfp_dep]),
    timeout: 900)
endif
