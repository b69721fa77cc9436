# The tests use the system's Python, as that is the one that Debian's NumPy serves.
python = import('python').find_installation(get_option('python') ? '' : '/usr/bin/python3',
  pure: false)

subdir('thb')
