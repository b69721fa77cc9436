units += {'api_decode': files(
  'bezier.cpp',
  'c_analysis.cpp',
  'c_decode.cpp',
  'grid.cpp',
  'integrate.cpp',
  'load.cpp',
  'reader.cpp',
  'space.cpp',
  'spline.cpp',
  'spline_parts.cpp',
)}
units += {'api_compress': files(
  'c_compress.cpp',
  'compress.cpp',
  'size_model.cpp',
  'size_search.cpp',
  'stream_file.cpp',
  'writer.cpp',
)}
units += {'api_field': files(
  'axis.cpp',
  'c_field.cpp',
  'calendar.cpp',
  'coordinates.cpp',
  'field.cpp',
  'field_evaluate.cpp',
  'field_integrate.cpp',
)}
units += {'api_coordinates': files(
  'coordinates_write.cpp',
)}
units += {'api': files(
  'c_fit.cpp',
  'fit.cpp',
  'projection.cpp',
)}
