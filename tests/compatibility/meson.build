# v1/ holds files of release 1.0 (commit ab761d2). They stand for users' programs: never edit them.
test('examples of 1.0: c++', executable('example_v1_cpp', 'v1/example.cpp',
  dependencies: thb_dep, override_options: test_options))

# The C program sees the old header, so it also checks the binary interface. A sanitizer's runtime
# belongs to one compiler, and the C compiler may be another.
if get_option('b_sanitize') == 'none' and add_languages('c', native: false, required: false)
  test('examples of 1.0: c', executable('example_v1_c', 'v1/example.c',
    include_directories: 'v1', link_with: thb_lib, override_options: test_options))
endif
