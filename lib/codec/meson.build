core_sources += files('container.cpp')
