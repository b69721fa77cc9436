test('io', executable('io_test',
  'file_test.cpp',
  'formats_test.cpp',
  'table_test.cpp',
  'tiff_test.cpp',
  'units_test.cpp',
  dependencies: [test_dep, thb_io_dep],
  override_options: test_options))
