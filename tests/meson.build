test_dep = declare_dependency(
  dependencies: [gtest_dep, thb_internal_dep],
  include_directories: include_directories('.'),
  compile_args: '-DTHB_SOURCE_DIR="@0@"'.format(meson.project_source_root()))

# Test code is built unoptimised to keep builds short; the library under test is not.
test_options = ['optimization=0']

subdir('spline')
subdir('method')
subdir('codec')
subdir('api')
subdir('io')
subdir('render')
subdir('cli')
subdir('fuzz')
