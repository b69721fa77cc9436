test('render', executable('render_test', 'gismo_test.cpp', 'plot_test.cpp', 'resample_test.cpp',
  dependencies: [test_dep, thb_render_dep], override_options: test_options))

if system_python.found()
  test('export', system_python, args: [pytest_args, files('test_export.py', 'test_plot.py')],
    env: {'THB': thb_exe.full_path()}, depends: thb_exe, timeout: 120)
endif
