command_deps = [
  thb_netcdf_dep,
  thb_render_dep,
  dependency('CLI11'),
  dependency('fmt'),
  dependency('muparser'),
  dependency('nlohmann_json'),
]

command_units = {}
command_units += {'line': files(
  'command_line.cpp',
)}
command_units += {'netcdf': files(
  'netcdf_copy.cpp',
  'netcdf_input.cpp',
  'netcdf_plan.cpp',
  'netcdf_report.cpp',
  'netcdf_variable.cpp',
)}
command_units += {'functions': files(
  'eval.cpp',
  'export.cpp',
  'fit.cpp',
  'formula.cpp',
)}
command_units += {'arrays': files(
  'arguments.cpp',
  'batch.cpp',
  'bounds.cpp',
  'compare.cpp',
  'compress.cpp',
  'decompress.cpp',
  'difference.cpp',
  'files.cpp',
  'info.cpp',
  'json.cpp',
  'report.cpp',
  'scope.cpp',
)}

command_sources = files('main.cpp')
command_objects = []
foreach name, sources : command_units
  command_objects += static_library('command_' + name, sources, dependencies: command_deps,
    # CLI11 runs once, and optimising it would take a tenth of the whole build.
    override_options: name == 'line' ? ['optimization=0'] : light_optimisation,
    build_by_default: false).extract_all_objects(recursive: false)
endforeach
