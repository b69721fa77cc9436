io_deps = [
  dependency('libexif'),
  dependency('libjpeg'),
  dependency('libpng'),
  dependency('libtiff-4', version: '>=4.5'),
  dependency('sndfile'),
  dependency('stb'),
  dependency('zlib'),
]

io_units = {}
io_units += {'tiff': files(
  'image/geo.cpp',
  'image/tiff_directory.cpp',
  'image/tiff_file.cpp',
  'image/tiff_read.cpp',
  'image/tiff_region.cpp',
  'image/tiff_samples.cpp',
  'image/tiff_tags.cpp',
  'image/tiff_text.cpp',
  'image/tiff_write.cpp',
)}
io_units += {'image': files(
  'audio/audio.cpp',
  'image/bitmap.cpp',
  'image/image.cpp',
  'image/jpeg.cpp',
  'image/mask.cpp',
  'image/png.cpp',
  'image/pnm.cpp',
  'image/shown.cpp',
  'image/stb.cpp',
  'image/stb_formats.cpp',
)}
subdir('table')
io_units += {'files': files(
  'array/npy.cpp',
  'array/plain_file.cpp',
  'axis_map.cpp',
  'dataset.cpp',
  'file.cpp',
  'formats.cpp',
  'input.cpp',
  'losses.cpp',
  'metadata.cpp',
  'restore.cpp',
  'unsupported.cpp',
)}

io_objects = []
foreach name, sources : io_units
  io_objects += static_library('io_' + name, sources, dependencies: [thb_internal_dep] + io_deps,
    override_options: name == 'table' ? [] : light_optimisation,
    build_by_default: false).extract_all_objects(recursive: false)
endforeach
thb_io_lib = static_library('thb_io', objects: io_objects)
thb_io_dep = declare_dependency(link_with: thb_io_lib, dependencies: [thb_internal_dep] + io_deps)
