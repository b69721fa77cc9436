filter_sources = files('chunk.cpp', 'dataset.cpp', 'filter.cpp', 'host.cpp', 'parameters.cpp')

# The filter needs neither HDF5's headers nor its library; host.hpp says why.
filter_lib = static_library('thb_filter', filter_sources,
  dependencies: [thb_outer_dep, dependency('dl'), precompiled['3']],
  pic: true)
filter_dep = declare_dependency(link_with: filter_lib, dependencies: thb_outer_dep)
plugin_source = files('own_math.cpp', 'plugin.cpp')
