// The covariance of forecast errors, whose mean is zero, when some of them are missing.
#pragma once

#include "core/matrix.h"
#include "core/runtime.h"

namespace driftcast {

// `errors` is rows x series, with NaN for a missing cell, and every series has a cell that is not
// zero. The result is the maximum likelihood estimate, found by EM, which unlike pairwise
// estimates is positive semi-definite. That estimate does not exist for a series with fewer cells
// than there are series, so the correlations of such a sparse series are shrunk.
Matrix error_covariance(const Matrix& errors, const Runtime& runtime);

}  // namespace driftcast
