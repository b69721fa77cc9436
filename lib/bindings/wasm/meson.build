# The committed page, for `thb plot`. build.py makes that page, and is no part of this build.
configure_file(input: 'viewer_html.hpp.in', output: 'viewer_html.hpp',
  configuration: {'PAGE': import('fs').read('viewer.html')})

viewer_page_lib = static_library('viewer_page', 'page.cpp', dependencies: thb_outer_dep,
  override_options: light_optimisation)

# Never built for the host. This gives clang-tidy its compile command.
static_library('viewer_decoder',
  'decoder/exports.cpp', 'decoder/lattice.cpp', 'decoder/meaning.cpp', 'decoder/samples.cpp',
  dependencies: thb_outer_dep, build_by_default: false)
