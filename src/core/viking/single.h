// One VIKING filter over the rows as they are given.
#pragma once

#include <cstdint>

#include "core/regression/data.h"
#include "core/viking/model.h"

namespace driftcast {

// For Expectation::kMonteCarlo: the points of each row are drawn afresh.
struct Sampling {
  int draws;
  std::uint64_t seed;
};

// Arrays with a row for each of the data's, by columns. Either all are null or none is.
struct VikingPaths {
  double* forecast_mean;  // before the row; the rest are after it
  double* forecast_var;
  double* mean;  // states
  double* var;   // the diagonal of P
  double* log_noise;
  double* log_noise_var;
  double* drift_mean;  // b: parameters
  double* drift_var;   // the diagonal of Sigma
};

struct VikingOutcome {
  double log_likelihood = 0;  // of the one-step forecasts
  Index observed = 0;
  Index failed_row = -1;
};

// Moves the member's belief through the rows, or as far as the first at which it fails.
VikingOutcome run_viking(const VikingModel& model, const RegressionData& data, Sampling sampling,
                         VikingMember& member, const VikingPaths& paths, const Runtime& runtime);

}  // namespace driftcast
