units += {'format_entropy': files(
  'details/band_coder.cpp',
  'details/details.cpp',
  'details/line_basis.cpp',
  'details/synthesis.cpp',
  'entropy/ans_table.cpp',
  'entropy/built_in_tables.cpp',
  'entropy/flag_coder.cpp',
  'entropy/learning_model.cpp',
  'entropy/symbol_coder.cpp',
  'entropy/table_set.cpp',
)}
units += {'format_correct': files(
  'correct/blend.cpp',
  'correct/cells.cpp',
  'correct/copy_coder.cpp',
  'correct/direct.cpp',
  'correct/residual_coder.cpp',
  'correct/prediction.cpp',
  'correct/predictor.cpp',
  'correct/serial.cpp',
  'correct/shear.cpp',
)}
units += {'format_decode': files(
  'decode/details_decoder.cpp',
  'decode/field_decoder.cpp',
  'decode/spline_grid.cpp',
  'decode/stored_spline.cpp',
)}
units += {'format_v1': files(
  'v1/ans.cpp',
  'v1/corrections.cpp',
  'v1/corrections_serial.cpp',
  'v1/frame.cpp',
  'v1/frame_decoder.cpp',
  'v1/samples_decode.cpp',
  'v1/samples_describe.cpp',
  'v1/samples_header.cpp',
  'v1/serial_residuals.cpp',
  'v1/spline_streams.cpp',
  'v1/stack.cpp',
  'v1/verbatim.cpp',
)}
units += {'format_fitted': files(
  'hierarchy.cpp',
  'lifted_coefficients.cpp',
  'spline_body.cpp',
  'spline_coefficients.cpp',
  'spline_header.cpp',
)}
units += {'format_container': files(
  'coded_spline.cpp',
  'container.cpp',
  'decode/describe.cpp',
  'decode/layers.cpp',
  'decode/spline_description.cpp',
  'file.cpp',
  'frame.cpp',
  'header.cpp',
  'layout.cpp',
  'numbers.cpp',
  'part.cpp',
  'value_map.cpp',
)}
units += {'format': files(
  'labels.cpp',
  'mask.cpp',
  'packed.cpp',
  'verbatim.cpp',
  'volume.cpp',
)}
units += {'format_kernels': files(
  'correct/least_squares.cpp',
  'correct/rounded.cpp',
  'correct/rows.cpp',
  'correct/segments.cpp',
  'correct/wavefront.cpp',
  'correct/wide_residuals.cpp',
  'details/band_tables.cpp',
  'entropy/network.cpp',
  'entropy/symbol_loops.cpp',
  'v1/band_tables.cpp',
  'v1/corrections_wavefront.cpp',
)}
# Its plain loops become vectors only at the highest optimisation.
units += {'format_sample_kernels': files('sample_rows.cpp')}
