# The headers, and the files through which pkg-config and CMake find the library.
install_subdir('../include/thb', install_dir: get_option('includedir'))

# The C++ runtime is named for callers that link with a C compiler.
import('pkgconfig').generate(thb_lib,
  description: 'Error-bounded compression and fitting with THB-splines',
  libraries: ['-lstdc++', '-lm'])

requires = []
foreach dep : core_deps
  if dep.type_name() == 'pkgconfig'
    requires += dep.name()
  endif
endforeach

# A relative path lets the installed tree be moved.
to_prefix = '.'
foreach folder : get_option('libdir').split('/')
  to_prefix = to_prefix / '..'
endforeach

cmake_dir = get_option('libdir') / 'cmake/thb'
configure_file(input: 'thbConfig.cmake.in', output: '@BASENAME@', install_dir: cmake_dir,
  configuration: {
    'REQUIRES': ' '.join(requires),
    'LIBDIR_TO_INCLUDEDIR': to_prefix / get_option('includedir'),
  })
configure_file(input: 'thbConfigVersion.cmake.in', output: '@BASENAME@', install_dir: cmake_dir,
  configuration: {'VERSION': meson.project_version()})
