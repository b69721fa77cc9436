core_sources += files('axis.cpp', 'basis.cpp', 'function.cpp', 'index_set.cpp', 'mesh.cpp',
  'multiply.cpp', 'sampler.cpp')
core_sources += files('line_matrix.cpp', 'line_space.cpp', 'line_sweep.cpp')
