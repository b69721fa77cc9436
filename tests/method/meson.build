# Optimised, because the error integrals take millions of points.
sine_errors_dep = declare_dependency(include_directories: '../../bench',
  link_with: static_library('sine_errors', '../../bench/sine_errors.cpp', dependencies: test_dep))

test('method', executable('method_test',
  'elements_test.cpp', 'estimate_test.cpp', 'noisy_grid_test.cpp', 'periodic_test.cpp',
  'projection_test.cpp', 'scattered_test.cpp',
  'scheme_test.cpp', 'strips_test.cpp',
  dependencies: [test_dep, sine_errors_dep, spline_support_dep, spline_reference_dep],
  cpp_args: '-DTHB_SANITIZED=@0@'.format(get_option('b_sanitize') != 'none'),
  override_options: test_options), timeout: 300)
