test('c api', executable('c_api_test', 'c_api_test.cpp',
  dependencies: test_dep, override_options: test_options))

test('arithmetic', executable('arithmetic_test', 'arithmetic_test.cpp',
  dependencies: test_dep, override_options: test_options))

# Sanitizers reserve terabytes of address space.
if get_option('b_sanitize') == 'none' and system_python.found()
  embedder = executable('embedder', 'embedder.cpp',
    dependencies: own_lapack_deps + thb_dep, override_options: test_options)
  test('memory', system_python,
    args: [pytest_args, files('test_memory.py')],
    env: {
      'THB': thb_exe.full_path(),
      'EMBEDDER': embedder.full_path(),
    },
    depends: [thb_exe, embedder],
    timeout: 300)
endif

test('threads', executable('threads_test', 'threads_test.cpp',
  dependencies: test_dep, override_options: test_options))

if system_python.found()
  test('cmake package', system_python,
    args: [pytest_args, files('test_cmake_package.py')],
    env: {'PACKAGE_FILES': meson.project_build_root() / 'lib/install'})
endif

test('field', executable('field_test', 'field_test.cpp',
  dependencies: test_dep, override_options: test_options))
