core_sources += files(
  'c_api.cpp',
  'file.cpp',
  'load.cpp',
  'space.cpp',
  'spline.cpp',
)
