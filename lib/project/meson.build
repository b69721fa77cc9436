core_sources += files('pseudo_inverse.cpp')
