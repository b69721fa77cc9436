units += {'project': files(
  'global/assembly.cpp',
  'global/global.cpp',
  'global/sparse.cpp',
  'legendre.cpp',
  'line_projector.cpp',
  'paper/assumptions.cpp',
  'paper/paper_elements.cpp',
  'pattern.cpp',
  'polynomial_source.cpp',
  'projector.cpp',
  'pseudo_inverse.cpp',
  'separable.cpp',
  'source.cpp',
  'wide.cpp',
)}

# The projector of compress needs no LAPACK when it runs, as its patterns are computed here.
sample_patterns = custom_target(output: 'sample_patterns.h', capture: true,
  command: executable('make_patterns', 'make_patterns.cpp', 'pseudo_inverse.cpp',
    include_directories: [public_include, private_include],
    dependencies: own_lapack_deps + lapack_deps,
    override_options: ['optimization=0', 'unity=off']))
units += {'project_samples': [files('sample_projector.cpp'), sample_patterns]}
