# The tests use the system's Python, as that is the one that Debian's NumPy serves.
python = import('python').find_installation(get_option('python') ? '' : '/usr/bin/python3',
  pure: false)

# Linked ahead of the shared libraries, these archives leave a wheel nothing to ask of the system
# but the C and C++ runtimes.
self_contained_deps = own_lapack_deps + [dependency('libzstd', static: true)]

subdir('thb')
