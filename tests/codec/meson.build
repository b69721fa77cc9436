test('codec',
  executable('codec_test',
    'bound_test.cpp', 'damage_test.cpp', 'entropy_test.cpp', 'frozen_test.cpp',
    'function_test.cpp', 'levels_test.cpp',
    'modes.cpp', 'parts_test.cpp', 'quality_test.cpp',
    'reproducible_test.cpp', 'size_test.cpp', 'values_test.cpp',
    dependencies: [test_dep, thb_io_dep], override_options: test_options),
  protocol: 'gtest', timeout: 600)
