project('thb-examples', 'c', 'cpp', default_options: ['c_std=c99', 'cpp_std=c++20'])

# An installed thb, or else the one that subprojects/thb.wrap names.
thb = dependency('thb')
m = meson.get_compiler('c').find_library('m', required: false)

test('c++', executable('example_cpp', 'example.cpp', dependencies: thb))
test('c', executable('example_c', 'example.c', dependencies: [thb, m]))
executable('decode', 'decode.c', dependencies: dependency('thb-decode'))
