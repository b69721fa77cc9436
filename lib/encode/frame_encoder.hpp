// Codes a quantised spline and its corrections into the streams of a frame.
#pragma once

#include "encode/lifted_spline.hpp"

namespace thb::codec {

/// `spline` is quantised, or null. Without corrections the checks count squared errors.
template <class Real>
EncodedField encode_frame(const Task& task, Corrections corrections,
                          const LiftedSpline<Real>* spline, const Cells& cells = {});

/// The sum of the squared errors that `spline` leaves without corrections.
template <class Real>
double squares_left(const Task& task, const LiftedSpline<Real>& spline);

}  // namespace thb::codec
