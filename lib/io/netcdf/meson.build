# Meson's own searches for these two need a C compiler.
module_deps = [
  meson.get_compiler('cpp').find_library('netcdf', has_headers: 'netcdf.h'),
  dependency('hdf5-serial', include_type: 'system'),
]

module_sources = files(
  'chunks.cpp',
  'module/classic_copy.cpp',
  'module/classic_header.cpp',
  'module/classic_read.cpp',
  'module/create.cpp',
  'module/driver.cpp',
  'module/module.cpp',
  'module/tree.cpp',
  'module/tree_copy.cpp',
  'module/tree_read.cpp',
  'module/tree_variable.cpp',
  'module/writer.cpp',
)

netcdf_module = shared_module('thb_netcdf', module_sources,
  dependencies: [filter_dep, module_deps, precompiled['1']],
  link_args: ['-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'],
  override_options: light_optimisation,
  install: true,
  install_dir: module_dir)

thb_netcdf_lib = static_library('thb_netcdf_files', 'chunks.cpp', 'conventions.cpp', 'file.cpp',
  'roles.cpp', 'surroundings.cpp',
  dependencies: [filter_dep, thb_io_dep, precompiled['1']],
  override_options: light_optimisation)
thb_netcdf_dep = declare_dependency(link_with: thb_netcdf_lib, dependencies: filter_dep)
