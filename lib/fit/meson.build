core_sources += files('fill.cpp', 'function_fit.cpp', 'grid.cpp', 'grid_fit.cpp',
  'grid_source.cpp', 'interpolate.cpp', 'loop.cpp', 'measure.cpp', 'options.cpp', 'refine.cpp')
core_sources += files('level_fill.cpp', 'level_fit.cpp')
core_sources += files('conform.cpp', 'least_squares.cpp', 'point_cloud.cpp', 'scattered_fit.cpp')
