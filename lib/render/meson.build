# Pictures, resampling and other programs' spline formats: what the command makes from a .thb file.
# From their archives where those are installed, since every shared library slows the command's start.
render_deps = [dependency('fmt')]
foreach name : ['minizip', 'pugixml', 'stb']
  shared = dependency(name)
  archive = cpp.find_library(name, static: true, required: false)
  render_deps += archive.found() ? [archive, shared.partial_dependency(compile_args: true)] : shared
endforeach
render_deps += thb_io_dep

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
  dependencies: render_deps,
  override_options: light_optimisation)
thb_render_dep = declare_dependency(link_with: thb_render_lib, dependencies: render_deps)
