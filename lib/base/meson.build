core_sources += files(
  'address_space.cpp',
  'arithmetic.cpp',
  'grid.cpp',
  'nodata.cpp',
  'sample_view.cpp',
  'view.cpp',
)
