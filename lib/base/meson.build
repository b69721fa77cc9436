units += {'base_pool': files(
  'pool.cpp',
)}
units += {'base_no_pool': files(
  'no_pool.cpp',
)}
units += {'base': files(
  'arithmetic.cpp',
  'grid.cpp',
  'nodata.cpp',
  'parallel.cpp',
  'sample_view.cpp',
  'samples.cpp',
  'text.cpp',
)}
