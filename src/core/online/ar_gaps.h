// The uncertainty of the forecasts that stand in for missing values among the lags. Variances are
// in units of the one-step error variance, and `weights` apply to the undifferenced series.
#pragma once

#include <cstddef>
#include <vector>

namespace driftcast {

struct ArGaps {
  std::vector<int> lags;           // which are missing, newest first; 0 is the latest value
  std::vector<double> covariance;  // of their errors, lags.size() squared

  bool empty() const { return lags.empty(); }

  // The variance that they add to the sum of weights times lags.
  double variance(const std::vector<double>& weights) const {
    double sum = 0;
    for (std::size_t i = 0; i < lags.size(); ++i) {
      sum += weights[lags[i]] * covariance_with_sum(i, weights);
    }
    return sum > 0 ? sum : 0;
  }

  // Moves on by one value, which was observed or else replaced by the forecast from `weights`.
  void shift(const std::vector<double>& weights, bool missing) {
    const std::size_t count = lags.size();
    const bool oldest_leaves = count > 0 && lags.back() + 1 == static_cast<int>(weights.size());
    const std::size_t kept = count - (oldest_leaves ? 1 : 0);
    const std::size_t added = missing ? 1 : 0;
    const std::size_t size = kept + added;
    if (missing || oldest_leaves) {
      std::vector<double> next(size * size);
      for (std::size_t i = 0; i < kept; ++i) {
        for (std::size_t j = 0; j < kept; ++j) {
          next[(i + added) * size + j + added] = covariance[i * count + j];
        }
        if (missing) {
          next[i + 1] = next[(i + 1) * size] = covariance_with_sum(i, weights);
        }
      }
      if (missing) {
        next[0] = 1 + variance(weights);
      }
      covariance.swap(next);
    }
    lags.resize(kept);
    for (int& lag : lags) {
      ++lag;
    }
    lags.insert(lags.begin(), added, 0);
  }

 private:
  double covariance_with_sum(std::size_t i, const std::vector<double>& weights) const {
    double sum = 0;
    for (std::size_t j = 0; j < lags.size(); ++j) {
      sum += covariance[i * lags.size() + j] * weights[lags[j]];
    }
    return sum;
  }
};

}  // namespace driftcast
