# The system's Python, since that is the one that Debian's pytest, NumPy and Pillow serve.
system_python = find_program('/usr/bin/python3', 'python3', required: get_option('tests'))
if system_python.found()
  test('cli', system_python,
    args: ['-B', '-m', 'pytest', '-q', '-rs', '-p', 'no:cacheprovider', meson.current_source_dir()],
    env: {'THB': thb_exe.full_path(), 'THB_SANITIZE': get_option('b_sanitize')},
    depends: thb_exe,
    timeout: 900)
endif
