io_deps = [
  dependency('libexif'),
  dependency('libpng'),
  dependency('libtiff-4', version: '>=4.5'),
  dependency('sndfile'),
  dependency('stb'),
  dependency('zlib'),
]

io_sources = files(
  'audio.cpp',
  'bitmap.cpp',
  'columns.cpp',
  'csv.cpp',
  'dataset.cpp',
  'file.cpp',
  'formats.cpp',
  'image.cpp',
  'metadata.cpp',
  'npy.cpp',
  'numbers.cpp',
  'png.cpp',
  'pnm.cpp',
  'points.cpp',
  'restore.cpp',
  'sheet.cpp',
  'stb.cpp',
  'text.cpp',
  'tiff_file.cpp',
  'tiff_read.cpp',
  'tiff_write.cpp',
)

thb_io_lib = static_library('thb_io', io_sources, dependencies: [thb_internal_dep] + io_deps)
thb_io_dep = declare_dependency(link_with: thb_io_lib, dependencies: [thb_internal_dep] + io_deps)
