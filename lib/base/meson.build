core_sources += files('parallel.cpp', 'view.cpp')
