test('c api', executable('c_api_test', 'c_api_test.cpp',
  dependencies: test_dep, override_options: test_options))

threads_sources = files('threads_test.cpp')
if get_option('b_sanitize') == 'thread'
  threads_sources += files('plain_threads.cpp')
endif
test('threads', executable('threads_test', threads_sources,
  dependencies: test_dep, override_options: test_options))
