core_sources += files('pseudo_inverse.cpp')
core_sources += files('legendre.cpp', 'pattern.cpp', 'projector.cpp', 'separable.cpp',
  'source.cpp')
core_sources += files('line_projector.cpp')
core_sources += files('assembly.cpp', 'assumptions.cpp', 'global.cpp', 'paper_elements.cpp',
  'polynomial_source.cpp', 'sparse.cpp')
