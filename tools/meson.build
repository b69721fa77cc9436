command_sources = files(
  'arguments.cpp',
  'bounds.cpp',
  'command_line.cpp',
  'compare.cpp',
  'compress.cpp',
  'decompress.cpp',
  'difference.cpp',
  'eval.cpp',
  'export.cpp',
  'files.cpp',
  'fit.cpp',
  'formula.cpp',
  'info.cpp',
  'json.cpp',
  'main.cpp',
  'netcdf_copy.cpp',
  'netcdf_input.cpp',
  'netcdf_plan.cpp',
  'netcdf_report.cpp',
  'netcdf_variable.cpp',
  'report.cpp',
)
if get_option('units')
  command_sources = run_command(join_sources, 'command', command_sources,
    check: true).stdout().strip().split('\n')
endif

command_deps = [
  thb_netcdf_dep,
  thb_render_dep,
  dependency('CLI11'),
  dependency('fmt'),
  dependency('muparser'),
  dependency('nlohmann_json'),
]
