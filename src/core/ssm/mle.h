// Maximum likelihood for the unknown values of any model. It may run on any thread.
#pragma once

#include <vector>

#include "core/ssm/unknowns.h"

namespace driftcast {

struct MleOptions {
  // Values of the unknowns to climb from, in place of the scale-free starts. A variance that
  // starts at zero stays there, unless `with_ladder` finds higher ground.
  std::vector<Vector> starts;
  int max_iterations = 1000;
  double tolerance = 1e-7;  // in log-likelihood
  bool with_ladder = true;  // see Search
  bool with_covariance = true;
};

struct SsmEstimate {
  Vector values;
  Matrix covariance;  // NaN for a variance of zero, and for a value that is not identified
  double log_likelihood = 0;
  bool converged = false;
  int iterations = 0;
};

// The unknown cells of `model` are NaN.
SsmEstimate ssm_mle(const StateSpace& model, const Observations& y,
                    const std::vector<UnknownBlock>& blocks, const MleOptions& options,
                    const Runtime& runtime);

}  // namespace driftcast
