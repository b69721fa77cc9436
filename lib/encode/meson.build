units += {'encode_layers': files(
  'array.cpp',
  'census.cpp',
  'exact_layers.cpp',
  'field_layer.cpp',
  'ladders.cpp',
  'layer_choice.cpp',
  'rounding.cpp',
  'shared_values.cpp',
  'value_choice.cpp',
)}
units += {'encode': files(
  'bound_keeper.cpp',
  'field_encoder.cpp',
  'frame_encoder.cpp',
  'lifted_fit.cpp',
  'lifted_spline.cpp',
  'planner.cpp',
  'probes.cpp',
  'training.cpp',
  'trials.cpp',
)}
units += {'encode_kernels': files(
  'quantiser.cpp',
  'sample_passes.cpp',
)}
