if system_python.found()
  test('cli', system_python,
    args: [pytest_args, meson.current_source_dir()],
    env: {'THB': thb_exe.full_path(), 'THB_SANITIZE': get_option('b_sanitize')},
    depends: [thb_exe, hdf5_plugin],
    timeout: 900)
endif
