# Optimised, because the error integrals take millions of points.
spline_support_dep = declare_dependency(link_with: static_library('spline_support',
  'meshes.cpp', dependencies: test_dep, override_options: ['optimization=1']))
spline_reference_dep = declare_dependency(link_with: static_library('spline_reference',
  'reference.cpp', dependencies: [test_dep, dependency('nlohmann_json')],
  override_options: test_options))

# Meson would fill fresh memory with one byte, and so hide a fit that depends on it.
test('spline', executable('spline_test',
  'basis_test.cpp', 'clipped_test.cpp', 'function_test.cpp', 'grid_test.cpp', 'projector_test.cpp',
  'wide_test.cpp',
  dependencies: [test_dep, spline_support_dep, spline_reference_dep],
  override_options: test_options), env: {'MALLOC_PERTURB_': '0'}, timeout: 300)

test('analysis', executable('analysis_test', 'extraction_test.cpp', 'integrate_test.cpp',
  dependencies: test_dep, override_options: test_options))

# The example sees the public headers alone, and fails unless it reaches the optimal rate.
test('poisson', executable('poisson', '../../examples/poisson.cpp', dependencies: thb_dep,
  override_options: ['optimization=1']), timeout: 120)
