exchange_sources = files('gismo_read.cpp', 'gismo_write.cpp', 'npz.cpp', 'vtu.cpp')
