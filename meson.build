project('thb', 'cpp',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2'])

# A file must decode to the same bits everywhere, so no compiler may fuse a multiply and an add.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', language: 'cpp')

top_level = not meson.is_subproject()
build_tools = get_option('tools').disable_auto_if(not top_level).allowed()
build_tests = get_option('tests').disable_auto_if(not top_level or not build_tools).allowed()
build_bench = get_option('bench').disable_auto_if(not top_level or not build_tools).allowed()

subdir('lib')
if build_tools
  subdir('lib/io')
  subdir('lib/render')
  subdir('tools')
endif
if build_tests
  subdir('tests')
endif
if build_bench
  subdir('bench')
endif
