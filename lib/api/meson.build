core_sources += files('load.cpp', 'space.cpp', 'spline.cpp')
