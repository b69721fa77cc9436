core_sources += files('axis.cpp', 'basis.cpp', 'function.cpp', 'index_set.cpp', 'mesh.cpp',
  'multiply.cpp', 'sampler.cpp')
