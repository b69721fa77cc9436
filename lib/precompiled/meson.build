# Precompiled headers, by level of optimisation. Meson's cpp_pch would make one for each unit.
# A unit must take that of its own level, since gcc then optimises as the header was optimised.
precompiled = {'1': [], '2': [], '3': []}
if cpp.get_id() == 'gcc' and get_option('optimization') == '3'
  foreach level : precompiled.keys()
    name = 'standard_O@0@.cpp'.format(level)
    # As a library's source, it gets the very flags that the units get.
    compiled = static_library('standard_O' + level,
      configure_file(input: 'standard.hpp', output: name, copy: true),
      cpp_args: '-xc++-header', override_options: ['unity=off', 'optimization=' + level],
      pic: true, build_by_default: false).extract_all_objects(recursive: false)
    # gcc finds it through the search path, so ccache and clang-tidy see a plain header. Each
    # collection of gcc's garbage walks all of it, so those are put off until 512 MB.
    precompiled += {level: declare_dependency(
      sources: custom_target(input: compiled, output: name + '.gch',
        command: ['ln', '-f', '@INPUT@', '@OUTPUT@']),
      compile_args: ['-I' + meson.current_build_dir(), '-include' + name, '-fPIC',
        '--param=ggc-min-heapsize=524288'])}
  endforeach
endif
