// The rules that move an autoregression's weights. Each is a view of an ArEstimate for a run of
// rows: step() returns the forecast of `target` from `lags` (newest first) and only then learns
// from it, giving the row the weight `trust`. finish() writes the estimate back.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "core/kalman/size.h"
#include "core/online/ar_settings.h"
#include "core/online/ar_totals.h"
#include "core/simd/lanes.h"

namespace driftcast {

// A penalty of zero would leave nothing to invert. This is far below the square of any data.
constexpr double kLeastPenalty = 1e-150;

struct ArEstimate {
  std::vector<double> solution;  // the weights, or the Newton step's b
  double gradient_squares = 0;

  // Newton: the Gram matrix is U'DU, and the coefficients c solve Uc = b.
  std::vector<double> upper;    // the rows of the unit triangle U, without the diagonal
  std::vector<double> inverse;  // of D
  double penalty = kLeastPenalty;
  double mean_square = 0;  // the running mean of the squared errors that set the penalty
  double counted = 0;      // how many those are
  double peak = 0;         // the largest squared error or change, discounted by the forgetting
};

// Two neighbouring values, for the two-lane arithmetic that every processor has.
DRIFTCAST_INLINE Lanes<2> pair_at(const double* values) {
  return {Lanes<2>::Real{values[0], values[1]}};
}

// As dot(), in four chains: each step waits for the last, so latency sets the speed.
template <class N>
DRIFTCAST_INLINE double paired_dot(N size, const double* a, const double* b) {
  const int count = size.count();
  const auto product = [&](int i) DRIFTCAST_INLINED { return pair_at(a + i) * pair_at(b + i); };
  if (count == 1) {
    return a[0] * b[0];
  }
  Lanes<2> sum = product(0);
  if (count >= 4) {
    Lanes<2> other = product(2);
    size.below(count / 4 - 1, [&](int k) DRIFTCAST_INLINED {
      sum = sum + product(4 * k + 4);
      other = other + product(4 * k + 6);
    });
    sum = (count % 4 >= 2 ? sum + product(count / 4 * 4) : sum) + other;
  }
  const double total = lane(sum, 0) + lane(sum, 1);
  return count % 2 == 1 ? total + a[count - 1] * b[count - 1] : total;
}

// As add_multiple(), two at a time.
template <class N>
DRIFTCAST_INLINE void paired_add(N size, double* target, const double* direction, double amount) {
  const int count = size.count();
  size.below(count / 2, [&](int k) DRIFTCAST_INLINED {
    const Lanes<2> sum = pair_at(target + 2 * k) + pair_at(direction + 2 * k) * amount;
    std::memcpy(target + 2 * k, &sum, sizeof sum);
  });
  if (count % 2 == 1) {
    target[count - 1] += direction[count - 1] * amount;
  }
}

// weights <- the projection on the ball of (weights - eta g), where g = -2 error lags, and
//   sqrt:      eta = rate / sqrt(t)                            (Kozdoba et al. 2019, Algorithm 1)
//   adaptive:  eta = rate * radius / sqrt(2 * sum of |g|^2 so far)
template <class N, ArStep Step>
class GradientRule {
 public:
  // `time` is the t of the first row.
  GradientRule(N size, const ArSettings& settings, double time, ArEstimate& estimate)
      : size_(size),
        settings_(settings),
        estimate_(estimate),
        weights_(estimate.solution.data()),
        time_(time),
        squares_(estimate.gradient_squares) {}

  DRIFTCAST_INLINE double step(const double* lags, double target, double trust) {
    double* weights = weights_.data();
    const double forecast = paired_dot(size_, weights, lags);
    const double error = target - forecast;
    if constexpr (Step == ArStep::kSqrt) {
      paired_add(size_, weights, lags, 2 * settings_.rate / std::sqrt(time_++) * error);
    } else {
      paired_add(size_, weights, lags, adaptive_amount(lags, error, trust));
    }
    const double square = paired_dot(size_, weights, weights);
    if (square > settings_.radius * settings_.radius) {
      // The root and the quotient run side by side, and an overflow gives NaN rather than 0.
      const double shrink = std::sqrt(square) * (settings_.radius / square);
      size_.each([&](int i) DRIFTCAST_INLINED { weights[i] *= shrink; });
    }
    return forecast;
  }

  void finish() {
    weights_.write_back();
    estimate_.gradient_squares = squares_;
  }

 private:
  // The multiple of the lags that is -eta g. With r = 1 / sqrt(s) for the sum s so far, the new
  // root is r / sqrt(1 + u), where u = r^2 * the new term. Once u is small, its series is exact to
  // rounding, and spares each step from waiting for a root of its own error.
  DRIFTCAST_INLINE double adaptive_amount(const double* lags, double error, double trust) {
    const double lag_square = 8 * trust * trust * paired_dot(size_, lags, lags);
    const double reach = 2 * settings_.rate * settings_.radius * trust;
    const double inverse = 1 / squares_;
    const double root = std::sqrt(squares_) * inverse;
    const double u = (lag_square * inverse) * (error * error);
    squares_ += lag_square * (error * error);
    if (u < 1e-4) {
      return (reach * root * error) * ((1 - 0.5 * u) + (u * u) * (0.375 - 0.3125 * u));
    }
    return squares_ > 0 ? std::sqrt(squares_) * (reach * error / squares_) : 0;
  }

  N size_;
  ArSettings settings_;
  ArEstimate& estimate_;
  Local<double, N::kFixed> weights_;
  double time_;
  double squares_;
};

// The first of the prior weights, whose others are 0. They repeat the last value.
inline double prior_weight(const ArSettings& settings) { return settings.difference == 0 ? 1 : 0; }

// Recursive least squares. The weights w minimise
//   sum of forgetting^age * trust * (target - w'lags)^2  +  penalty * |w - prior|^2.
//
// Rows enter by Givens rotations without square roots (Gentleman 1973), so the Gram matrix is
// never formed and stays positive definite. The regressors are the first lag and the others'
// distances from it, which keeps a large level out of all but one.
//
// The penalty follows the errors' running variance over `rate`, as a prior of variance `rate` on
// each weight would. It then has the data's units, outlasts the forgetting when the lags stop
// varying, and keeps a jump after a calm stretch from making the weights huge.
template <class N>
class NewtonRule {
 public:
  // `row` is work space for size.count() values.
  NewtonRule(N size, const ArSettings& settings, ArEstimate& estimate, double* row)
      : size_(size), settings_(settings), estimate_(estimate), row_(row) {}

  DRIFTCAST_INLINE double step(const double* lags, double target, double trust) {
    ArEstimate& estimate = estimate_;
    if (settings_.forgetting < 1) {
      const double growth = 1 / settings_.forgetting;
      size_.each([&](int i) DRIFTCAST_INLINED { estimate.inverse[i] *= growth; });
      estimate.penalty *= settings_.forgetting;
    }
    Local<double, N::kFixed> local(row_);
    double* row = local.data();
    size_.each([&](int i) DRIFTCAST_INLINED { row[i] = i == 0 ? lags[0] : lags[i] - lags[0]; });
    if (estimate.counted == 0) {
      // The first lags may dwarf all the changes that follow them.
      size_.each([&](int i) DRIFTCAST_INLINED {
        estimate.peak = std::max(estimate.peak, i == 0 ? 0 : 1e-6 * trust * row[i] * row[i]);
      });
    }
    const double prior_forecast = prior_weight(settings_) * lags[0];
    const double change = target - prior_forecast;
    const double fitted = rotate_in(size_, row, change, 1 / trust);
    follow_errors(trust * change * change, trust * (change - fitted) * (change - fitted));
    return prior_forecast + fitted;
  }

  void finish() {}

 private:
  // Irrational, so that whole numbers cannot tie in one unit and not in another.
  static constexpr double kSlack = 1.4142135623730951;

  // Adds a row of weight 1 / variance, overwriting it. Returns its fitted value from before.
  template <class M>
  DRIFTCAST_INLINE double rotate_in(M size, double* row, double target, double variance) {
    double* upper = estimate_.upper.data();
    double* inverse = estimate_.inverse.data();
    double* solution = estimate_.solution.data();
    double fitted = 0;
    size.each([&](int i) DRIFTCAST_INLINED {
      const double pivot = row[i];
      const double scaled = pivot * inverse[i];
      const double before = variance;
      variance += pivot * scaled;
      const double share = 1 / variance;
      const double keep = before * share;
      const double take = scaled * share;
      inverse[i] *= keep;
      const int later = size.count() - 1 - i;
      size.below(later, [&](int j) DRIFTCAST_INLINED {
        const double value = row[i + 1 + j];
        const double old = upper[j];
        row[i + 1 + j] = value - pivot * old;
        upper[j] = keep * old + take * value;
      });
      upper += later;
      const double old = solution[i];
      solution[i] = keep * old + take * (target - fitted);
      fitted += pivot * old;
    });
    return fitted;
  }

  // A value that does not change says nothing of the scale. The penalty falls by at most half at
  // a time, and never to where the rounding of earlier rows would matter, so that taking it out
  // of the factors is as stable as putting it in.
  DRIFTCAST_INLINE void follow_errors(double change_square, double error_square) {
    ArEstimate& estimate = estimate_;
    estimate.peak = std::max({settings_.forgetting * estimate.peak, change_square, error_square});
    if (change_square > 1e-18 * estimate.peak) {
      const double gain = running_gain(++estimate.counted, settings_.forgetting);
      estimate.mean_square += gain * (error_square - estimate.mean_square);
    }
    const double wanted =
        std::max({estimate.mean_square / settings_.rate, 1e-12 * estimate.peak, kLeastPenalty});
    const bool too_low = wanted > kSlack * estimate.penalty;
    if (too_low || 2 * kSlack * wanted < estimate.penalty) {
      set_penalty(too_low ? wanted : estimate.penalty / 2);
    }
  }

  // Adds, for each lag, a row in which it alone is 1 and the change is 0.
  void set_penalty(double penalty) {
    const Size<kRunTimeSize> size{size_.count()};
    for (int lag = 0; lag < size.count(); ++lag) {
      std::fill_n(row_, size.count(), lag == 0 ? -1 : 0);
      row_[lag] = 1;
      rotate_in(size, row_, 0, 1 / (penalty - estimate_.penalty));
    }
    estimate_.penalty = penalty;
  }

  N size_;
  ArSettings settings_;
  ArEstimate& estimate_;
  double* row_;
};

}  // namespace driftcast
