python_module = python.extension_module('_core', '../module.cpp',
  dependencies: own_lapack_deps + [thb_internal_dep, python.dependency(), dependency('pybind11')],
  link_args: ['-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'],
  override_options: ['optimization=1'],
  install: get_option('python'),
  subdir: 'thb')

python_sources = ['__init__.py', '_arguments.py', '_compress.py', '_core.pyi', '_errors.py',
  '_spline.py', 'codec.py', 'hdf5.py', 'py.typed', 'zarr3.py']
if get_option('python')
  python.install_sources(python_sources, subdir: 'thb')
else
  # With these beside the module, the build folder holds a package that can be imported.
  foreach name : python_sources
    import('fs').copyfile(name)
  endforeach
  run_command('ln', '-sfn', meson.project_build_root() / 'plugins',
    meson.current_build_dir() / 'plugins', check: true)
endif
