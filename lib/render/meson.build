# Pictures, resampling and other programs' spline formats: what the command makes from a .thb file.
render_deps = [dependency('fmt'), dependency('minizip'), dependency('pugixml'), thb_io_dep]

render_sources = files(
  'figure.cpp',
  'font.cpp',
  'grid.cpp',
  'low_pass.cpp',
  'mesh.cpp',
  'outline.cpp',
  'plot.cpp',
  'plot_field.cpp',
  'plot_signal.cpp',
  'png.cpp',
  'preview.cpp',
  'raster.cpp',
  'resample.cpp',
  'residuals.cpp',
  'svg.cpp',
  'xml.cpp',
) + exchange_sources

thb_render_lib = static_library('thb_render', render_sources,
  dependencies: [render_deps, precompiled['1']],
  override_options: light_optimisation)
thb_render_dep = declare_dependency(link_with: thb_render_lib, dependencies: render_deps)
