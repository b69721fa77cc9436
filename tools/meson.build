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

command_deps = [
  # The shared LAPACKE would load three more libraries, for the one function that is used.
  meson.get_compiler('cpp').find_library('lapacke', static: true, required: false),
  thb_render_dep,
  dependency('CLI11'),
  dependency('fmt'),
  dependency('muparser'),
  dependency('nlohmann_json'),
]
