core_sources += files(
  'global/assembly.cpp',
  'global/global.cpp',
  'global/sparse.cpp',
  'legendre.cpp',
  'line_projector.cpp',
  'openblas.cpp',
  'paper/assumptions.cpp',
  'paper/paper_elements.cpp',
  'pattern.cpp',
  'polynomial_source.cpp',
  'projector.cpp',
  'pseudo_inverse.cpp',
  'separable.cpp',
  'source.cpp',
  'wide.cpp',
)

configure_file(output: 'openblas_dir.h', configuration: {
  'THB_OPENBLAS_DIR': '"@0@"'.format(openblas_dep.get_variable('libdir', default_value: '/usr/lib')),
})
