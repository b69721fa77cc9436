core_sources += files(
  'grid.cpp',
  'parallel.cpp',
  'view.cpp',
)
