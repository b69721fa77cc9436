module_dir = get_option('libdir') / 'thb'

# A relative path lets the installed tree be moved.
bin_to_prefix = '.'
foreach folder : get_option('bindir').split('/')
  bin_to_prefix = bin_to_prefix / '..'
endforeach

tiff_dep = dependency('libtiff-4', version: '>=4.5')
io_deps = [
  thb_outer_dep,
  dependency('dl'),
  dependency('fmt'),
  dependency('zlib'),
  tiff_dep.partial_dependency(compile_args: true),
]

io_units = {}
io_units += {'image': files(
  'image/bitmap.cpp',
  'image/exif.cpp',
  'image/geo.cpp',
  'image/image.cpp',
  'image/mask.cpp',
  'image/palette.cpp',
  'image/pnm.cpp',
  'image/shown.cpp',
  'image/tiff_directory.cpp',
  'image/tiff_region.cpp',
  'image/tiff_tags.cpp',
  'image/tiff_text.cpp',
)}
subdir('table')
io_units += {'axes': files('axes/known_coordinates.cpp', 'axes/time_column.cpp')}
io_units += {'files': files(
  'array/npy.cpp',
  'array/plain_file.cpp',
  'axis_map.cpp',
  'dataset.cpp',
  'deflate.cpp',
  'file.cpp',
  'formats.cpp',
  'input.cpp',
  'losses.cpp',
  'metadata.cpp',
  'module.cpp',
  'restore.cpp',
  'units.cpp',
  'unsupported.cpp',
)}

io_objects = []
foreach name, sources : io_units
  io_objects += static_library('io_' + name, sources,
    dependencies: [io_deps, precompiled[name == 'table' ? '3' : '1']],
    cpp_args: '-DTHB_INSTALLED_MODULES="@0@"'.format(bin_to_prefix / module_dir),
    override_options: name == 'table' ? [] : light_optimisation,
    build_by_default: false).extract_all_objects(recursive: false)
endforeach
thb_io_lib = static_library('thb_io', objects: io_objects)

# The sources and the libraries of each module; see module.hpp and on_demand.cpp.
module_formats = {
  'audio': [files('audio/audio.cpp', 'audio/chunks.cpp'), [dependency('sndfile')]],
  'encoding': [files('table/encoding.cpp'), [dependency('icu-i18n')]],
  'fits': [files('fits/cards.cpp', 'fits/read.cpp', 'fits/write.cpp'), [dependency('cfitsio')]],
  'formula': [files('formula/formula.cpp'), [dependency('muparser')]],
  'nifti': [files('nifti/nifti.cpp'), [declare_dependency(
    compile_args: '-isystem/usr/include/nifti',
    dependencies: meson.get_compiler('cpp').find_library('nifti2'))]],
  'picture': [
    files('picture/jpeg.cpp', 'picture/picture.cpp', 'picture/png.cpp', 'picture/stb.cpp',
      'picture/stb_formats.cpp'),
    [dependency('libjpeg'), dependency('libpng'), dependency('stb')]],
  'tiff': [files('tiff/file.cpp', 'tiff/read.cpp', 'tiff/samples.cpp', 'tiff/write.cpp'), [tiff_dep]],
}

io_modules = []
thb_io_deps = io_deps
foreach name, parts : module_formats
  format_lib = static_library('io_' + name, parts[0],
    dependencies: [io_deps, parts[1], precompiled['1']],
    gnu_symbol_visibility: 'hidden', override_options: light_optimisation)
  io_modules += shared_module('thb_' + name,
    objects: format_lib.extract_all_objects(recursive: false),
    link_with: thb_io_lib,
    dependencies: io_deps + parts[1],
    link_args: ['-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'],
    install: true,
    install_dir: module_dir)
  thb_io_deps += declare_dependency(link_with: format_lib, dependencies: parts[1])
endforeach
thb_io_dep = declare_dependency(link_with: thb_io_lib, dependencies: thb_io_deps)
on_demand_source = files('on_demand.cpp')
