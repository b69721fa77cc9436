test_dep = declare_dependency(
  dependencies: [gtest_dep, thb_internal_dep],
  include_directories: include_directories('.'),
  compile_args: '-DTHB_SOURCE_DIR="@0@"'.format(meson.project_source_root()))

# Test code is built unoptimised to keep builds short; the library under test is not.
test_options = ['optimization=0']

# The system's Python, since that is the one that Debian's pytest, NumPy and SciPy serve.
system_python = find_program('/usr/bin/python3', 'python3', required: get_option('tests'))
pytest_args = ['-B', '-m', 'pytest', '-q', '-rs', '-p', 'no:cacheprovider']

subdir('spline')
subdir('method')
subdir('codec')
subdir('reference')
subdir('api')
subdir('io')
subdir('render')
subdir('cli')
subdir('compatibility')
subdir('fuzz')
