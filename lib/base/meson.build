core_sources += files(
  'address_space.cpp',
  'arithmetic.cpp',
  'grid.cpp',
  'nodata.cpp',
  'parallel.cpp',
  'view.cpp',
)
