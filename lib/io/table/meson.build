io_units += {'table': files(
  'ascii_grid.cpp',
  'columns.cpp',
  'csv_read.cpp',
  'csv_write.cpp',
  'numbers.cpp',
  'point_names.cpp',
  'points.cpp',
  'rounding.cpp',
  'sheet.cpp',
  'spelling.cpp',
  'table.cpp',
  'text.cpp',
)}
