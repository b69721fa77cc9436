core_sources += files(
  'flag_coder.cpp',
)
