core_sources += files(
  'address_space.cpp',
  'arithmetic.cpp',
  'grid.cpp',
  'nodata.cpp',
  'parallel.cpp',
  'sample_view.cpp',
  'view.cpp',
)
