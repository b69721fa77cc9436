public_include = include_directories('include')
private_include = include_directories('.')

# The folders whose headers each layer may include. Its compiler sees no others, as it looks in a
# folder of links to them.
layers = {
  'base': ['base'],
  'spline': ['base', 'spline'],
  'format': ['base', 'spline', 'format'],
  'project': ['base', 'spline', 'project'],
  'fit': ['base', 'spline', 'project', 'fit'],
  'encode': ['base', 'spline', 'format', 'project', 'fit', 'encode'],
  'api': ['base', 'spline', 'format', 'project', 'fit', 'encode', 'api'],
  'outer': ['io', 'render', 'exchange', 'bindings'],
}
layer_args = {}
foreach layer, folders : layers
  links = meson.current_build_dir() / 'seen_by' / layer
  run_command('mkdir', '-p', links, check: true)
  foreach folder : folders
    run_command('ln', '-sfn', meson.current_source_dir() / folder, links / folder, check: true)
  endforeach
  layer_args += {layer: '-I' + links}
endforeach

header_deps = [dependency('libhwy').partial_dependency(compile_args: true)]
decode_deps = [dependency('libzstd')]
lapack_deps = [dependency('lapack'), dependency('blas')]
# The command and the Python module carry the few routines of the reference LAPACK that they call,
# where its archives are installed. A shared OpenBLAS would start threads whenever they load.
cpp = meson.get_compiler('cpp')
multiarch = run_command(cpp.cmd_array(), '-print-multiarch', check: false).stdout().strip()
own_lapack_deps = [
  cpp.find_library('lapack_pic', static: true, required: false),
  cpp.find_library('blas', static: true, required: false, dirs: '/usr/lib' / multiarch / 'blas'),
]
if own_lapack_deps[0].found() and own_lapack_deps[1].found()
  own_lapack_deps += declare_dependency(sources: files('project/fortran_runtime.cpp'))
else
  own_lapack_deps = []
endif
core_deps = decode_deps + lapack_deps + [dependency('threads')]

subdir('precompiled')

# A unit is compiled as one file, and a program links only the units that it calls. Its name starts
# with its layer. Kernels stay apart, as Highway includes each of their files once for each target.
units = {}
foreach layer : ['base', 'spline', 'format', 'project', 'fit', 'encode', 'api']
  subdir(layer)
endforeach

# Sanitizer builds save time by optimising nothing else, but unoptimised SIMD kernels would crawl.
needs_optimising = get_option('b_sanitize') != 'none' and get_option('optimization') == '0'

# Only plain loops over samples repay the time and the bytes of the highest optimisation.
lower_optimisation = {
  'api': 1, 'api_compress': 1, 'api_decode': 's', 'api_field': 2,
  'base': 2, 'base_no_pool': 1, 'base_pool': 1,
  'encode_fit': 2, 'encode_plan': 2, 'fit': 2, 'fit_scattered': 2, 'format': 2,
  'format_container': 's', 'format_correct': 2, 'format_decode': 2, 'format_entropy': 2,
  'format_fitted': 's', 'format_kernels': 2, 'format_v1': 's', 'project': 2,
  'project_samples': 2, 'spline': 2, 'spline_grid': 2, 'spline_kernels': 2,
}

# Padding and a second vector loop for each remainder would only make the decoder larger.
compact_args = cpp.get_id() != 'gcc' ? [] : [
  '-falign-functions=1', '-falign-jumps=1', '-fno-reorder-blocks-and-partition',
  '--param=vect-epilogues-nomask=0',
]

core_units = []
decode_units = []
foreach name, sources : units
  layer = name.split('_')[0]
  options = name.endswith('kernels') ? ['unity=off'] : one_unit
  level = '@0@'.format(lower_optimisation.get(name, 3))
  if needs_optimising
    options += 'optimization=1'
  elif get_option('optimization') == '3'
    options += 'optimization=' + level
  endif
  unit = static_library(name, sources,
    include_directories: public_include,
    implicit_include_directories: false,
    cpp_args: [layer_args[layer], '-I' + meson.current_build_dir() / 'project',
      '-DTHB_VERSION="@0@"'.format(meson.project_version()), compact_args],
    dependencies: [header_deps, precompiled.get(level, [])],
    override_options: options,
    pic: true,
    build_by_default: false).extract_all_objects(recursive: false)
  if name != 'base_no_pool'
    core_units += unit
  endif
  if name in ['api_decode', 'api_field'] or (layer in ['base', 'spline', 'format'] and name != 'base_pool')
    decode_units += unit
  endif
endforeach

thb_lib = static_library('thb', objects: core_units, dependencies: core_deps, pic: true,
  install: standalone)
thb_decode_lib = static_library('thb_decode', objects: decode_units, dependencies: decode_deps,
  pic: true, install: standalone)

thb_dep = declare_dependency(link_with: thb_lib, include_directories: public_include)
thb_decode_dep = declare_dependency(link_with: thb_decode_lib, include_directories: public_include)
meson.override_dependency('thb', thb_dep)
meson.override_dependency('thb-decode', thb_decode_dep)

# For the command, its formats and the bindings, which see each other and the public headers.
thb_outer_dep = declare_dependency(dependencies: thb_dep, compile_args: layer_args['outer'])

# For the tests and the benchmarks, which also see the private headers.
thb_internal_dep = declare_dependency(
  dependencies: [thb_dep] + header_deps + core_deps, include_directories: private_include)
