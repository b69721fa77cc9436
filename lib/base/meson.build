core_sources += files(
  'address_space.cpp',
  'arithmetic.cpp',
  'grid.cpp',
  'parallel.cpp',
  'view.cpp',
)
