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

benchmark('codec',
  executable('codec_bench', 'codec_bench.cpp', dependencies: [bench_dep, thb_render_dep]),
  timeout: 900)

executable('plan_bench', 'plan_bench.cpp', dependencies: [thb_internal_dep, thb_io_dep],
  override_options: light_optimisation)

peer_deps = [
  meson.get_compiler('cpp').find_library('zfp', has_headers: 'zfp.h', required: get_option('bench')),
  dependency('charls', required: get_option('bench')),
  dependency('flac', required: get_option('bench')),
]
if peer_deps[0].found() and peer_deps[1].found() and peer_deps[2].found()
  # zfp comes first, as CFITSIO exports a stream_open too.
  benchmark('speed',
    executable('speed_bench', 'peer_codecs.cpp', 'speed_bench.cpp',
      dependencies: peer_deps + [bench_dep, thb_io_dep]),
    timeout: 900)
endif
