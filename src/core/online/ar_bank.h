// Autoregressions of several orders side by side. Each forecast is that of the leader: the one
// with the least running error before it. A given order is a bank of one.
//
// Running means give the n-th error a weight that grows as n^3, so that the errors of the start
// fade, or the Newton step's forgetting where that is quicker.
#pragma once

#include <limits>
#include <vector>

#include "core/online/ar_learner.h"

namespace driftcast {

struct ArMember {
  ArLearner learner;
  double running_error = 0;  // the running mean of error^2 / spread
  double scored = 0;
};

// Over the bank's own one-step forecasts of observed values.
struct ArTotals {
  double observed = 0;  // with or without a forecast
  double scored = 0;
  double loss = 0;
  double last_value_loss = 0;
  double scaled_loss = 0;  // the sum of error^2 / spread
  double log_spread = 0;
  double variance = 0;  // the running mean of error^2 / spread
  double last_value = 0;
};

// Where to write, with a value for each row. Any may be null. NaN stands for no forecast.
struct ArOutput {
  double* mean = nullptr;
  double* sd = nullptr;
  int* order = nullptr;        // the leader's, before the row
  double* path = nullptr;      // rows x path_lags, by columns: the leader's weights after the row
  std::vector<int> path_lags;  // counted from 0
};

struct ArBank {
  std::vector<ArMember> members;  // by rising order
  ArTotals totals;

  const ArLearner& leader() const;

  // Learns from the `count` values of `y`. Row t is forecast from the rows up to t - horizon, or
  // from the start if there are none.
  void run(const double* y, Index count, Index horizon, const ArOutput& output,
           const Runtime& runtime);

  // The next `count` values, without learning.
  void forecast(Index count, double* mean, double* sd, const Runtime& runtime) const;
};

}  // namespace driftcast
