if system_python.found()
  test('cli', system_python,
    args: [pytest_args, meson.current_source_dir()],
    env: {'THB': thb_exe.full_path(), 'THB_SANITIZE': get_option('b_sanitize'),
      # The library's own tests look for leaks, which takes each short command a while.
      'LSAN_OPTIONS': 'detect_leaks=0'},
    depends: [thb_exe, hdf5_plugin],
    timeout: 900)
endif
