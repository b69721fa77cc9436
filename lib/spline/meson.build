core_sources += files(
  'axis.cpp',
  'basis.cpp',
  'clipped.cpp',
  'combine.cpp',
  'function.cpp',
  'index_set.cpp',
  'line_matrix.cpp',
  'line_space.cpp',
  'line_sweep.cpp',
  'mesh.cpp',
  'multiply.cpp',
  'sampler.cpp',
)
