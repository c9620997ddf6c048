// The last digits of a maximum, and its observed information.
#pragma once

#include <vector>

#include "core/estimate/maximize.h"

namespace driftcast {

// Differences the exact gradient in the `free` parameters to fill in `best.covariance`, and takes
// Newton steps while they shrink the gradient. Those need no comparison of nearly equal values,
// so the result does not depend on which start won. A climb that stalled on rounding error counts
// as converged if they find nothing left to gain. `resolution` is the smallest trustworthy change
// in the value.
void finish_with_newton(Objective& objective, const std::vector<int>& free, double resolution,
                        Maximum& best);

}  // namespace driftcast
