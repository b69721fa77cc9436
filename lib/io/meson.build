io_deps = [
  dependency('libexif'),
  dependency('libjpeg'),
  dependency('libpng'),
  dependency('libtiff-4', version: '>=4.5'),
  dependency('sndfile'),
  dependency('stb'),
  dependency('zlib'),
]

io_sources = files(
  'array/npy.cpp',
  'array/plain_file.cpp',
  'audio/audio.cpp',
  'axis_map.cpp',
  'dataset.cpp',
  'file.cpp',
  'formats.cpp',
  'image/bitmap.cpp',
  'image/geo.cpp',
  'image/image.cpp',
  'image/jpeg.cpp',
  'image/mask.cpp',
  'image/png.cpp',
  'image/pnm.cpp',
  'image/shown.cpp',
  'image/stb.cpp',
  'image/stb_formats.cpp',
  'image/tiff_directory.cpp',
  'image/tiff_file.cpp',
  'image/tiff_read.cpp',
  'image/tiff_region.cpp',
  'image/tiff_samples.cpp',
  'image/tiff_tags.cpp',
  'image/tiff_text.cpp',
  'image/tiff_write.cpp',
  'input.cpp',
  'losses.cpp',
  'metadata.cpp',
  'restore.cpp',
  'table/ascii_grid.cpp',
  'table/columns.cpp',
  'table/csv_read.cpp',
  'table/csv_write.cpp',
  'table/numbers.cpp',
  'table/point_names.cpp',
  'table/points.cpp',
  'table/rounding.cpp',
  'table/sheet.cpp',
  'table/text.cpp',
  'unsupported.cpp',
)
if get_option('units')
  io_sources = run_command(join_sources, 'io', io_sources,
    check: true).stdout().strip().split('\n')
endif

thb_io_lib = static_library('thb_io', io_sources, dependencies: [thb_internal_dep] + io_deps)
thb_io_dep = declare_dependency(link_with: thb_io_lib, dependencies: [thb_internal_dep] + io_deps)
