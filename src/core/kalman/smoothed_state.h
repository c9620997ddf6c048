// The state given all the data, from its filtered moments and the smoother's r and N.
#pragma once

#include <vector>

#include "core/kalman/smoother.h"

namespace driftcast {

class SmoothedState {
 public:
  SmoothedState(int states, int unknowns)
      : states_(states),
        means_(static_cast<std::size_t>(states) * (1 + 2 * unknowns)),
        var_(packed_size(states)),
        product_(static_cast<std::size_t>(states) * states),
        full_(product_.size()) {}

  // mean = a + A d + P r for each score column, and var = P - P N P with the head's corrections.
  // `moments` is what TapeWriter recorded for the row.
  template <class View>
  DRIFTCAST_INLINE void update(const View& view, const double* moments) {
    const auto size = view.size;
    const Index n = size.count();
    const double* filtered_var = moments + n;
    const double* loading = filtered_var + packed_size(size.count());
    for (int c = 0; c < view.columns(); ++c) {
      double* mean = means_.data() + c * n;
      symmetric_times(size, filtered_var, view.score(c), mean);
      if (c == 0) {
        add_multiple(size, mean, moments, 1.0);
      }
      for (int j = 0; j < view.unknowns(); ++j) {
        add_multiple(size, mean, loading + j * n, view.assumed(c)[j]);
      }
    }
    double* full = full_.data();
    double* product = product_.data();
    double* var = var_.data();
    size.each_pair([&](int i, int j, int at) DRIFTCAST_INLINED {
      full[i * n + j] = filtered_var[at];
      full[j * n + i] = filtered_var[at];
    });
    size.each([&](int i) DRIFTCAST_INLINED {
      symmetric_times(size, view.information, full + i * n, product + i * n);
    });
    size.each_pair([&](int i, int j, int at) DRIFTCAST_INLINED {
      var[at] = filtered_var[at] - dot(size, full + i * n, product + j * n);
    });
    view.each_correction([&](int first, int second) DRIFTCAST_INLINED {
      size.each_pair([&](int i, int j, int at)
                         DRIFTCAST_INLINED { var[at] += mean(first)[i] * mean(second)[j]; });
    });
  }

  const double* mean(int column = 0) const { return means_.data() + column * states_; }
  const double* var() const { return var_.data(); }

 private:
  Index states_;
  std::vector<double> means_;
  std::vector<double> var_;
  std::vector<double> product_;
  std::vector<double> full_;
};

}  // namespace driftcast
