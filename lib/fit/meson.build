core_sources += files('refine.cpp')
