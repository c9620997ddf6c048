#include "core/online/ar_learner.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace driftcast {
namespace {

constexpr int kLargestFixedOrder = 8;

// Lags that were guessed across a long gap can be far off. A row whose spread is above the first
// of these counts for less in proportion. Above the second, which explosive weights reach well
// before they overflow, the lags are dropped and fill again.
constexpr double kTrustedSpread = 100;
constexpr double kHopelessSpread = 1e20;

// Moves `levels` on to `value`, and returns its difference.
DRIFTCAST_INLINE double take_difference(double* levels, int difference, double value) {
  for (int k = 0; k < difference; ++k) {
    value -= std::exchange(levels[k], value);
  }
  return value;
}

template <class N>
DRIFTCAST_INLINE void push_lag(N size, double* lags, double value) {
  if constexpr (N::kFixed == kRunTimeSize) {
    std::copy_backward(lags, lags + size.count() - 1, lags + size.count());
    lags[0] = value;
  } else {
    size.each([&](int i) DRIFTCAST_INLINED { std::swap(lags[i], value); });
  }
}

void push_value(std::vector<double>& lags, std::vector<double>& levels, double value) {
  push_lag(Size<kRunTimeSize>{static_cast<int>(lags.size())}, lags.data(),
           take_difference(levels.data(), static_cast<int>(levels.size()), value));
}

double next_value(const std::vector<double>& weights, const std::vector<double>& lags,
                  const std::vector<double>& levels) {
  return std::accumulate(levels.begin(), levels.end(), 0.0) +
         std::inner_product(weights.begin(), weights.end(), lags.begin(), 0.0);
}

// Learns from the values before the first that is missing, and returns how many they are.
template <class N, class Rule>
DRIFTCAST_INLINE Index run_rule(N size, Rule rule, ArLearner& learner, const double* y, Index count,
                                double trust, double* mean) {
  Local<double, N::kFixed> lags(learner.lags.data());
  double* levels = learner.levels.data();
  const int difference = learner.settings.difference;
  Index t = 0;
  for (; t < count && !std::isnan(y[t]); ++t) {
    const double base = std::accumulate(levels, levels + difference, 0.0);
    const double target = take_difference(levels, difference, y[t]);
    mean[t] = base + rule.step(lags.data(), target, trust);
    push_lag(size, lags.data(), target);
  }
  lags.write_back();
  rule.finish();
  return t;
}

}  // namespace

ArLearner::ArLearner(const ArSettings& chosen, int order)
    : settings(chosen), lags(order), levels(chosen.difference), work_(order) {
  estimate.solution.resize(order);
  if (settings.step == ArStep::kNewton) {
    estimate.upper.resize(packed_size(order - 1));
    estimate.inverse.assign(order, 1 / kLeastPenalty);
  }
}

std::vector<double> ArLearner::weights() const {
  std::vector<double> result = estimate.solution;
  if (settings.step == ArStep::kNewton) {
    auto row = estimate.upper.end();
    for (int i = order() - 2; i >= 0; --i) {
      row -= order() - 1 - i;
      result[i] -= std::inner_product(result.begin() + i + 1, result.end(), row, 0.0);
    }
    result[0] += prior_weight(settings) - std::accumulate(result.begin() + 1, result.end(), 0.0);
  }
  return result;
}

// Each difference multiplies the polynomial 1 - w1 B - w2 B^2 - ... by 1 - B.
std::vector<double> ArLearner::level_weights() const {
  std::vector<double> result = weights();
  for (int k = 0; k < settings.difference; ++k) {
    result.push_back(0);
    std::adjacent_difference(result.begin(), result.end(), result.begin());
    result[0] += 1;
  }
  return result;
}

Index ArLearner::learn_run(const double* y, Index count, double trust, double* mean) {
  const double time = rows - settings.difference;
  Index done = 0;
  with_size<kLargestFixedOrder>(order(), [&](auto size) {
    using N = decltype(size);
    const auto run = [&](const auto& rule) DRIFTCAST_INLINED {
      done = run_rule(size, rule, *this, y, count, trust, mean);
    };
    if (settings.step == ArStep::kNewton) {
      run(NewtonRule<N>(size, settings, estimate, work_.data()));
    } else if (settings.step == ArStep::kAdaptive) {
      run(GradientRule<N, ArStep::kAdaptive>(size, settings, time, estimate));
    } else {
      run(GradientRule<N, ArStep::kSqrt>(size, settings, time, estimate));
    }
  });
  rows += static_cast<double>(done);
  return done;
}

// Until the lags are full, the only forecast to stand in for a missing value is the last value.
void ArLearner::take_early_value(double value) {
  const bool missing = std::isnan(value);
  if (missing && filled == 0) {
    rows += rows > 0 ? 1 : 0;
    return;
  }
  if (missing || !gaps.empty()) {
    std::vector<double> last_value(depth());
    last_value[0] = 1;
    gaps.shift(last_value, missing);
  }
  const double latest = levels.empty() ? lags[0] : levels[0];
  push_value(lags, levels, missing ? latest : value);
  ++filled;
  ++rows;
}

void ArLearner::take_value_with_gaps(double value, double& mean, double& spread) {
  const std::vector<double> on_levels = level_weights();
  const bool missing = std::isnan(value);
  spread = 1 + gaps.variance(on_levels);
  gaps.shift(on_levels, missing);
  if (!missing) {
    learn_run(&value, 1, std::min(1.0, kTrustedSpread / spread), &mean);
    return;
  }
  mean = next_value(weights(), lags, levels);
  push_value(lags, levels, mean);
  ++rows;
  if (spread > kHopelessSpread) {
    filled = 0;
    gaps = {};
  }
}

void ArLearner::advance(const double* y, Index count, double* mean, double* spread) {
  std::fill_n(spread, count, 1.0);
  for (Index t = 0; t < count;) {
    if (!can_forecast()) {
      mean[t] = std::numeric_limits<double>::quiet_NaN();
      take_early_value(y[t++]);
    } else if (std::isnan(y[t]) || !gaps.empty()) {
      take_value_with_gaps(y[t], mean[t], spread[t]);
      ++t;
    } else {
      t += learn_run(y + t, count - t, 1, mean + t);
    }
  }
}

// `reach` holds the weights of today's lags in the forecast at hand. Its first is also the effect
// of an error on the value that many steps later.
void ArLearner::forecast(Index count, double* mean, double* spread, const Runtime& runtime) const {
  const std::vector<double> on_lags = weights();
  const std::vector<double> on_levels = level_weights();
  std::vector<double> reach = on_levels;
  std::vector<double> future_lags = lags;
  std::vector<double> future_levels = levels;
  double from_errors = 1;
  for (Index t = 0; t < count; ++t) {
    if (t % 32 == 31) {
      runtime.poll();
    }
    mean[t] = next_value(on_lags, future_lags, future_levels);
    spread[t] = from_errors + gaps.variance(reach);
    push_value(future_lags, future_levels, mean[t]);
    const double effect = reach[0];
    from_errors += effect * effect;
    for (int j = 0; j < depth(); ++j) {
      reach[j] = effect * on_levels[j] + (j + 1 < depth() ? reach[j + 1] : 0);
    }
  }
}

}  // namespace driftcast
