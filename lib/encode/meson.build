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
  'frame_encoder.cpp',
  'cell_marks.cpp',
  'lifted_spline.cpp',
  'lifting.cpp',
  'mesh_marks.cpp',
)}
units += {'encode_kernels': files(
  'quantiser.cpp',
  'roughness.cpp',
  'sample_passes.cpp',
)}
units += {'encode_fit': files('lifted_fit.cpp')}
units += {'encode_predictors': files(
  'predictor_choice.cpp',
  'row_choice.cpp',
  'table_choice.cpp',
  'training.cpp',
)}
units += {'encode_plan': files('field_encoder.cpp', 'planner.cpp', 'probes.cpp', 'trials.cpp')}
