# Nearly all of its time is Python's, so a sanitizer would learn nothing from it.
if system_python.found() and get_option('b_sanitize') == 'none'
  write_modes = executable('write_modes', 'write_modes.cpp', '../codec/modes.cpp',
    dependencies: test_dep, override_options: test_options)
  test('reference', system_python,
    args: [pytest_args, meson.current_source_dir()],
    env: {'THB': thb_exe.full_path(), 'THB_WRITE_MODES': write_modes.full_path()},
    depends: [thb_exe, write_modes],
    timeout: 900)
endif
