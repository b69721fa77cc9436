project('thb', 'cpp',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2'])

# A file must decode to the same bits everywhere, so no compiler may fuse a multiply and an add.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math', language: 'cpp')

# A parent project and the Python wheel want the library alone.
standalone = not meson.is_subproject() and not get_option('python')
build_tools = get_option('tools').disable_auto_if(not standalone).allowed()
gtest_dep = dependency('gtest', main: true,
  required: get_option('tests').disable_auto_if(not standalone or not build_tools))
benchmark_dep = dependency('benchmark',
  required: get_option('bench').disable_auto_if(not standalone or not build_tools))

# For code without hot loops, where more would only lengthen the build.
light_optimisation = get_option('optimization') == '3' ? ['optimization=1'] : []

if get_option('units')
  join_sources = [find_program('python3'), '-B', files('tools/units.py'), meson.current_build_dir()]
  # gcc takes a joined file for a header, in which private types would be a mistake.
  if meson.get_compiler('cpp').get_id() == 'gcc'
    add_project_arguments('-Wno-subobject-linkage', language: 'cpp')
  endif
endif

subdir('lib')
if standalone
  subdir('lib/install')
endif
if get_option('python')
  subdir('lib/python')
endif
if build_tools or standalone or get_option('python')
  subdir('lib/hdf5')
  subdir('plugins')
endif
if build_tools
  subdir('lib/io')
  subdir('lib/exchange')
  subdir('lib/render')
  subdir('lib/netcdf')
  subdir('tools')
  # Declared here so that it lands at build/thb.
  thb_exe = executable('thb', command_sources, dependencies: command_deps,
    link_depends: netcdf_module, override_options: light_optimisation, install: true)
endif
if gtest_dep.found()
  subdir('tests')
endif
if benchmark_dep.found()
  subdir('bench')
endif
