python_module = python.extension_module('_core',
  '../analysis.cpp', '../arrays.cpp', '../field.cpp', '../module.cpp', '../splines.cpp',
  dependencies: self_contained_deps + [thb_dep, python.dependency(), dependency('pybind11')],
  link_args: ['-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'],
  override_options: ['optimization=1'],
  install: get_option('python'),
  subdir: 'thb')

python_sources = ['__init__.py', '_arguments.py', '_compress.py', '_coordinates.py', '_core.pyi',
  '_errors.py', '_field.py', '_roles.py', '_spline.py', '_stream.py', 'codec.py', 'hdf5.py',
  'py.typed', 'xarray.py', 'zarr3.py']
if get_option('python')
  python.install_sources(python_sources, subdir: 'thb')
else
  # With these beside the module, the build folder holds a package that can be imported.
  foreach name : python_sources
    import('fs').copyfile(name)
  endforeach
  run_command(python, files('../in_tree.py'), files(meson.project_source_root() / 'pyproject.toml'),
    meson.project_version(), meson.current_build_dir(), meson.project_build_root() / 'plugins',
    check: true)
endif
