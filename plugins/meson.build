# This folder exists so that the HDF5 plugin, whose source is in lib/bindings/hdf5, lands in build/plugins/.
if get_option('python')
  plugin_dir = python.get_install_dir() / 'thb/plugins'
else
  # With the prefix /usr, this is where Debian's HDF5 looks by default.
  plugin_dir = get_option('libdir') / 'hdf5/serial/plugins'
endif

# The wheel's plugin needs only the C and C++ runtimes.
plugin_deps = get_option('python') or get_option('python_in_tree') ? self_contained_deps : []

# HDF5 unloads its plugins at exit, when threads of the libraries that it uses may be running.
hdf5_plugin = shared_module('thb_hdf5', plugin_source,
  dependencies: plugin_deps + [filter_dep],
  link_args: ['-Wl,--exclude-libs,ALL', '-Wl,--gc-sections', '-Wl,-z,nodelete'],
  override_options: 'unity=off',
  install: true,
  install_dir: plugin_dir)
