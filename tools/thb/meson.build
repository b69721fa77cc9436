command_deps = [
  thb_netcdf_dep,
  thb_render_dep,
  dependency('fmt'),
  dependency('nlohmann_json'),
]

command_units = {}
command_units += {'netcdf': files(
  'netcdf_copy.cpp',
  'netcdf_input.cpp',
  'netcdf_keep.cpp',
  'netcdf_plan.cpp',
  'netcdf_report.cpp',
  'netcdf_restore.cpp',
  'netcdf_survey.cpp',
  'netcdf_variable.cpp',
)}
command_units += {'functions': files(
  'eval.cpp',
  'export.cpp',
  'field.cpp',
  'fit.cpp',
  'formula.cpp',
  'integrate.cpp',
  'region.cpp',
)}
command_units += {'arrays': files(
  'batch.cpp',
  'bounds.cpp',
  'compare.cpp',
  'compress.cpp',
  'decompress.cpp',
  'difference.cpp',
  'files.cpp',
  'info.cpp',
  'report.cpp',
  'stream.cpp',
)}

command_sources = files('arguments.cpp', 'command_line.cpp', 'grammar.cpp', 'json.cpp', 'main.cpp',
  'scope.cpp')
command_objects = []
foreach name, sources : command_units
  command_objects += static_library('command_' + name, sources,
    dependencies: [command_deps, precompiled['1']],
    override_options: light_optimisation,
    build_by_default: false).extract_all_objects(recursive: false)
endforeach
