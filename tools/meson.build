command_sources = files(
  'arguments.cpp',
  'command_line.cpp',
  'compare.cpp',
  'compress.cpp',
  'decompress.cpp',
  'eval.cpp',
  'export.cpp',
  'files.cpp',
  'fit.cpp',
  'formula.cpp',
  'info.cpp',
  'json.cpp',
  'main.cpp',
  'report.cpp',
  'startup.cpp',
)

# Loading the shared LAPACKE and OpenBLAS would take half of the command's start-up time.
compiler = meson.get_compiler('cpp')
static_deps = [compiler.find_library('lapacke', static: true, required: false)]
static_fortran = compiler.find_library('gfortran', static: true, required: false)
if static_fortran.found() and get_option('b_sanitize') == 'none'
  static_deps += [
    compiler.find_library('openblas', static: true, required: false),
    static_fortran,
    compiler.find_library('quadmath', required: false),
  ]
endif

command_deps = static_deps + [
  thb_render_dep,
  dependency('CLI11'),
  dependency('fmt'),
  dependency('muparser'),
  dependency('nlohmann_json'),
]
