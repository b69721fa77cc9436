core_sources += files('container.cpp')
core_sources += files('spline_body.cpp', 'spline_grid.cpp')
