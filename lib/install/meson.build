# The headers, and the files through which pkg-config and CMake find the libraries.
install_subdir('../include/thb', install_dir: get_option('includedir'))

# Only fitting calls LAPACK, and other programs must not load it. pkg-config, CMake and Meson all
# reorder flags, so these are one word.
lapack_flags = run_command(find_program('pkg-config'), '--libs', 'lapack', 'blas', check: true)
lapack_if_needed = ','.join(
  ['-Wl,--push-state,--as-needed'] + lapack_flags.stdout().split() + ['--pop-state'])

# The C++ runtime is named for callers that link with a C compiler.
decode_links = ['-lstdc++', '-lm', '-Wl,--gc-sections']
full_links = [lapack_if_needed, '-pthread'] + decode_links

pkgconfig = import('pkgconfig')
pkgconfig.generate(name: 'thb',
  description: 'Error-bounded compression and fitting with THB-splines',
  libraries: ['-L${libdir}', '-lthb'] + full_links, requires: decode_deps)
pkgconfig.generate(name: 'thb-decode',
  description: 'Decoding and evaluating .thb files',
  libraries: ['-L${libdir}', '-lthb_decode'] + decode_links, requires: decode_deps)

# A relative path lets the installed tree be moved.
to_prefix = '.'
foreach folder : get_option('libdir').split('/')
  to_prefix = to_prefix / '..'
endforeach

cmake_dir = get_option('libdir') / 'cmake/thb'
configure_file(input: 'thbConfig.cmake.in', output: '@BASENAME@', install_dir: cmake_dir,
  configuration: {
    'DECODE_LINKS': ';'.join(decode_links),
    'FULL_LINKS': ';'.join(full_links),
    'LIBDIR_TO_INCLUDEDIR': to_prefix / get_option('includedir'),
  })
configure_file(input: 'thbConfigVersion.cmake.in', output: '@BASENAME@', install_dir: cmake_dir,
  configuration: {'VERSION': meson.project_version()})
