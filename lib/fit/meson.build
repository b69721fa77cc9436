units += {'fit_estimate': files(
  'scattered/noisy/estimate.cpp',
  'scattered/noisy/expected_error.cpp',
  'scattered/noisy/fold_solver.cpp',
  'scattered/noisy/hierarchy.cpp',
  'scattered/noisy/layout.cpp',
  'scattered/noisy/multigrid.cpp',
  'scattered/noisy/neighbours.cpp',
  'scattered/noisy/observations.cpp',
  'scattered/noisy/outliers.cpp',
  'scattered/noisy/peaks.cpp',
  'scattered/noisy/point_term.cpp',
  'scattered/noisy/refinement.cpp',
  'scattered/noisy/roughness.cpp',
  'scattered/noisy/smoothing.cpp',
  'scattered/noisy/strips.cpp',
  'scattered/noisy/structure.cpp',
)}
units += {'fit_noisy_grid': files(
  'noisy_grid/coarsen.cpp',
  'noisy_grid/filters.cpp',
  'noisy_grid/gains.cpp',
  'noisy_grid/grid_estimate.cpp',
  'noisy_grid/noise.cpp',
  'noisy_grid/octave.cpp',
  'noisy_grid/shrink.cpp',
  'noisy_grid/smooth.cpp',
  'noisy_grid/spikes.cpp',
)}
units += {'fit_scattered': files(
  'scattered/least_squares.cpp',
  'scattered/noise_advice.cpp',
  'scattered/periodic.cpp',
  'scattered/point_cloud.cpp',
  'scattered/prolong.cpp',
  'scattered/scattered_fit.cpp',
  'scattered/seam.cpp',
)}
units += {'fit': files(
  'conform.cpp',
  'function_fit.cpp',
  'grid_fit.cpp',
  'grid_source.cpp',
  'interpolate.cpp',
  'loop.cpp',
  'measure.cpp',
  'options.cpp',
  'refine.cpp',
)}
units += {'fit_kernels': files(
  'scattered/noisy/lanes.cpp',
)}
