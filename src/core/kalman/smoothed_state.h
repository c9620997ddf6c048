// The state given all the data, from its filtered moments and the smoother's r and N.
#pragma once

#include <vector>

#include "core/kalman/smoother.h"
#include "core/kalman/square.h"

namespace driftcast {

// `moments` below is what TapeWriter recorded for the row.
template <class S = double>
class Smoothed {
 public:
  Smoothed(int states, int unknowns)
      : states_(states),
        means_(static_cast<std::size_t>(states) * (1 + 2 * unknowns)),
        var_(packed_size(states)),
        filtered_(states),
        information_(states),
        product_(states) {}

  // a + A d + P r, for each score column
  template <class View>
  DRIFTCAST_INLINE void update_means(const View& view, const S* moments) {
    const Index n = view.size.count();
    const S* loading = moments + n + packed_size(view.size.count());
    for (int c = 0; c < view.columns(); ++c) {
      S* mean = means_.data() + c * n;
      symmetric_times(view.size, moments + n, view.score(c), mean);
      if (c == 0) {
        view.size.each([&](int i) DRIFTCAST_INLINED { mean[i] = mean[i] + moments[i]; });
      }
      for (int j = 0; j < view.unknowns(); ++j) {
        add_multiple(view.size, mean, loading + j * n, view.assumed(c)[j]);
      }
    }
  }

  // The means, and P - P N P with the head's corrections.
  template <class View>
  DRIFTCAST_INLINE void update(const View& view, const S* moments) {
    update_means(view, moments);
    const int n = view.size.count();
    S* var = var_.data();
    filtered_.unpack(moments + n);
    information_.unpack(view.information);
    for (int i = 0; i < n; ++i) {
      information_.combine_all_rows(filtered_.row(i), n, product_.row(i));
    }
    for (int i = 0; i < n; ++i) {
      S* reduction = information_.row(0);
      filtered_.combine_all_rows(product_.row(i), i + 1, reduction);
      for (int j = 0; j <= i; ++j) {
        var[packed_size(i) + j] = filtered_.row(i)[j] - reduction[j];
      }
    }
    view.each_correction([&](int first, int second) DRIFTCAST_INLINED {
      view.size.each_pair([&](int i, int j, int at) DRIFTCAST_INLINED {
        var[at] = var[at] + mean(first)[i] * mean(second)[j];
      });
    });
  }

  const S* mean(int column = 0) const { return means_.data() + column * states_; }
  const S* var() const { return var_.data(); }

 private:
  Index states_;
  std::vector<S> means_;
  std::vector<S> var_;
  Square<S> filtered_;
  Square<S> information_;
  Square<S> product_;
};

using SmoothedState = Smoothed<>;

}  // namespace driftcast
