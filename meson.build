project('thb', 'cpp',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2', 'unity=on',
    'unity_size=1000'])

# A file must decode to the same bits everywhere, so no compiler may fuse a multiply and an add.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math',
  '-ffunction-sections', '-fdata-sections', language: 'cpp')

# A parent project and the Python wheel want the library alone.
standalone = not meson.is_subproject() and not get_option('python')
build_tools = get_option('tools').disable_auto_if(not standalone).allowed()
gtest_dep = dependency('gtest', main: true,
  required: get_option('tests').disable_auto_if(not standalone or not build_tools))
benchmark_dep = dependency('benchmark',
  required: get_option('bench').disable_auto_if(not standalone or not build_tools))

# For code without hot loops, where more would only lengthen the build.
light_optimisation = get_option('optimization') == '3' ? ['optimization=1'] : []

# Most of the time that a compiler spends on a small file goes to the standard library's headers, so
# each target is one unit, unless with -Dunity=off. Private names must differ within a target.
one_unit = ['unity_size=1000']
# gcc takes a joined file for a header, in which private types would be a mistake.
if meson.get_compiler('cpp').get_id() == 'gcc'
  add_project_arguments('-Wno-subobject-linkage', language: 'cpp')
endif

subdir('lib')
if standalone
  subdir('lib/install')
endif
if get_option('python') or get_option('python_in_tree')
  subdir('lib/bindings/python')
endif
if build_tools or standalone or get_option('python')
  subdir('lib/bindings/hdf5')
  subdir('plugins')
endif
if build_tools
  subdir('lib/io')
  subdir('lib/exchange')
  subdir('lib/render')
  subdir('lib/io/netcdf')
  subdir('lib/bindings/wasm')
  subdir('tools/thb')
  # Every shared library slows the command's start, so these go first where they are installed.
  command_archives = own_lapack_deps
  foreach name : ['minizip', 'pugixml', 'stb', 'z', 'zstd']
    command_archives += cpp.find_library(name, static: true, required: false)
  endforeach
  # Declared here so that it lands at build/thb.
  thb_exe = executable('thb', command_sources, on_demand_source, objects: command_objects,
    dependencies: [command_archives, command_deps, precompiled['1']],
    link_args: '-Wl,--gc-sections',
    link_with: viewer_page_lib,
    link_depends: [io_modules, netcdf_module], override_options: light_optimisation, install: true)
endif
if gtest_dep.found()
  subdir('tests')
endif
if benchmark_dep.found()
  subdir('bench')
endif
