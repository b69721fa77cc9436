units += {'spline_lines': files(
  'grid/fill.cpp',
  'grid/samples.cpp',
  'line_sweep.cpp',
  'single_line.cpp',
)}
units += {'spline_grid': files(
  'grid/interpolant.cpp',
  'line_matrix.cpp',
  'line_space.cpp',
)}
units += {'spline': files(
  'axis.cpp',
  'basis.cpp',
  'clipped.cpp',
  'combine.cpp',
  'function.cpp',
  'index_set.cpp',
  'mesh.cpp',
  'sampler.cpp',
)}
units += {'spline_kernels': files(
  'line_kernels.cpp',
  'multiply.cpp',
)}
