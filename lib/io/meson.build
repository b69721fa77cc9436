io_deps = [
  dependency('libexif'),
  dependency('libpng'),
  dependency('sndfile'),
  dependency('zlib'),
]

io_sources = files(
  'audio.cpp',
  'dataset.cpp',
  'file.cpp',
  'formats.cpp',
  'image.cpp',
  'npy.cpp',
  'png.cpp',
)

thb_io_lib = static_library('thb_io', io_sources, dependencies: [thb_internal_dep] + io_deps)
thb_io_dep = declare_dependency(link_with: thb_io_lib, dependencies: [thb_internal_dep] + io_deps)
