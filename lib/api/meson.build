core_sources += files('load.cpp', 'space.cpp', 'spline.cpp')
core_sources += files('file.cpp')
