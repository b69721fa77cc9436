core_sources += files(
  'ans_table.cpp',
  'built_in_tables.cpp',
  'flag_coder.cpp',
  'learning_model.cpp',
  'network.cpp',
  'symbol_coder.cpp',
  'symbol_loops.cpp',
  'table_set.cpp',
)
