// Maximum likelihood for the variances of a regression with drifting coefficients.
#pragma once

#include <optional>
#include <vector>

#include "core/matrix.h"
#include "core/regression/likelihood.h"

namespace driftcast {

enum class DriftShape { kDiagonal, kEqual, kFull };

// drift = fixed_drift + (loadings F)(loadings F)', for a factor F of the given shape.
struct VarianceModel {
  std::optional<double> fixed_noise;
  Matrix fixed_drift;  // states x states
  Matrix loadings;     // states x f, of full column rank; f may be zero
  DriftShape shape = DriftShape::kDiagonal;
};

struct VarianceEstimate {
  double noise = 0;
  Matrix factor;  // f x f
  // Of the noise, then of the diagonal of F F' unless it is full. NaN if fixed, zero or undefined.
  Vector standard_errors;
  bool converged = false;
  int iterations = 0;
};

// `rows` are the observed rows in the coordinates of a RegressionBasis, with a response of order
// one. `guess`, which need not follow the model, adds a start to the scale-free ones.
VarianceEstimate regression_mle(const RegressionRows& rows, const VarianceModel& model,
                                const std::optional<RegressionVariances>& guess, int max_iterations,
                                const Runtime& runtime);

}  // namespace driftcast
