// Reading a belief while it still carries d, and deciding when it need not any longer.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/kalman/pass.h"

namespace driftcast {

struct Marginal {
  double mean;
  double variance;  // infinite while the data have not identified it
};

// The distribution of combination'state. `work` has room for n + k values.
template <class View>
DRIFTCAST_INLINE Marginal marginal(const View& view, const double* combination, double* work) {
  symmetric_times(view.size, view.var, combination, work);
  Marginal result{dot(view.size, view.mean, combination), dot(view.size, work, combination)};
  if constexpr (View::kInHead) {
    const Belief<double>& belief = *view.whole;
    const double negligible = negligible_exposure(belief, combination);
    for (int c = 0; c < belief.unknowns(); ++c) {
      work[c] = dot(view.size, belief.column(c), combination);
    }
    belief.start.decorrelate(1, work);
    for (int c = 0; c < belief.unknowns(); ++c) {
      result.mean += work[c] * belief.start.target[c];
      result.variance += work[c] * work[c] * belief.start.variance(c);
      if (belief.start.weight[c] == 0 && std::abs(work[c]) > negligible) {
        result.variance = std::numeric_limits<double>::infinity();
      }
    }
  }
  result.variance = std::max(result.variance, 0.0);
  return result;
}

// The ordinary recursion loses accuracy when it shrinks a variance by a large factor. So d stays
// apart until it adds no more than a small multiple of the usual noise to any state, where
// tolerable[i] is that noise in the units of state i.
inline bool start_is_settled(const Belief<double>& belief, const std::vector<double>& tolerable) {
  constexpr double kLargestMultiple = 30;
  const std::vector<double>& weight = belief.start.weight;
  if (std::find(weight.begin(), weight.end(), 0.0) != weight.end()) {
    return false;
  }
  std::vector<double> loading = belief.loading;
  belief.start.decorrelate(belief.states, loading.data());
  double multiple = 0;
  for (std::size_t at = 0; at < loading.size(); ++at) {
    multiple +=
        loading[at] * loading[at] / weight[at / belief.states] / tolerable[at % belief.states];
  }
  return multiple <= kLargestMultiple;
}

// Filters from row 0 until the start is settled or the rows end, and returns how many it took.
template <class Isa, class Model, class Observer>
Index filter_head(const Model& model, const std::vector<double>& tolerable, Belief<double>& belief,
                  Observer& observer, const Runtime& runtime) {
  Index done = 0;
  while (belief.unknowns() > 0 && done < model.rows()) {
    const Index next = std::min(done + 1 + done / 8, model.rows());
    filter_blocks<Isa>(model, done, next, belief, observer, runtime, no_hook);
    done = next;
    if (start_is_settled(belief, tolerable)) {
      break;
    }
  }
  return done;
}

}  // namespace driftcast
