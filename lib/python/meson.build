python = import('python').find_installation(pure: false)

python.extension_module('_core', 'module.cpp',
  dependencies: [thb_internal_dep, python.dependency(), dependency('pybind11')],
  override_options: ['optimization=1'],
  install: true,
  subdir: 'thb')

python.install_sources(
  'thb/__init__.py', 'thb/_arguments.py', 'thb/_compress.py', 'thb/_core.pyi', 'thb/_errors.py',
  'thb/_spline.py', 'thb/codec.py', 'thb/hdf5.py', 'thb/py.typed', 'thb/zarr3.py',
  subdir: 'thb')
