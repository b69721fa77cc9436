units += {'api_decode': files(
  'c_decode.cpp',
  'load.cpp',
  'reader.cpp',
  'spline.cpp',
)}
units += {'api_compress': files(
  'c_compress.cpp',
)}
units += {'api': files(
  'c_fit.cpp',
  'fit.cpp',
  'space.cpp',
)}
