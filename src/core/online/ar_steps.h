// The rules that move an autoregression's weights. Each is a view of an ArEstimate for a run of
// rows: step() returns the forecast of `target` from `lags` (newest first) and only then learns
// from it, giving the row the weight `trust`. finish() writes the estimate back.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/kalman/steps.h"
#include "core/online/ar_settings.h"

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
  double mean_square = 0;  // of the errors that the prior weights would have made
  double taught = 0;
};

// As dot(), in four chains: each step waits for the last, so latency sets the speed.
template <class N>
DRIFTCAST_INLINE double short_chain_dot(N size, const double* a, const double* b) {
  if constexpr (N::kFixed == kRunTimeSize) {
    std::array<double, 4> sums{};
    int i = 0;
    for (; i + 4 <= size.count(); i += 4) {
      Size<4>{}.each([&](int j) DRIFTCAST_INLINED { sums[j] += a[i + j] * b[i + j]; });
    }
    for (; i < size.count(); ++i) {
      sums[0] += a[i] * b[i];
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  } else if constexpr (N::kFixed == 1) {
    return a[0] * b[0];
  } else {
    constexpr int kHalf = N::kFixed / 2;
    return short_chain_dot(Size<kHalf>{}, a, b) +
           short_chain_dot(Size<N::kFixed - kHalf>{}, a + kHalf, b + kHalf);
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
    const double forecast = short_chain_dot(size_, weights, lags);
    add_multiple(size_, weights, lags, amount(lags, target - forecast, trust));
    const double square = short_chain_dot(size_, weights, weights);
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
  // The multiple of the lags that is -eta g.
  DRIFTCAST_INLINE double amount(const double* lags, double error, double trust) {
    if constexpr (Step == ArStep::kSqrt) {
      return 2 * settings_.rate / std::sqrt(time_++) * error;
    } else {
      squares_ += (8 * trust * trust * short_chain_dot(size_, lags, lags)) * (error * error);
      const double reach = 2 * settings_.rate * settings_.radius * trust * error;
      return squares_ > 0 ? std::sqrt(squares_) * (reach / squares_) : 0;
    }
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
// The penalty is raised to mean_square / rate whenever it falls well below that. It then has the
// data's units, outlasts the forgetting when the lags stop varying, and keeps a jump after a calm
// stretch from making the weights huge.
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
    const double prior_forecast = prior_weight(settings_) * lags[0];
    const double change = target - prior_forecast;
    const double forecast = prior_forecast + rotate_in(size_, row, change, 1 / trust);

    const double gain = std::max(1 / ++estimate.taught, 1 - settings_.forgetting);
    estimate.mean_square += gain * (trust * change * change - estimate.mean_square);
    const double wanted = std::max(estimate.mean_square / settings_.rate, kLeastPenalty);
    if (wanted > kSlack * estimate.penalty) {
      raise_penalty(wanted);
    }
    return forecast;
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

  // Adds, for each lag, a row in which it alone is 1 and the change is 0.
  DRIFTCAST_INLINE void raise_penalty(double wanted) {
    const Size<kRunTimeSize> size{size_.count()};
    for (int lag = 0; lag < size.count(); ++lag) {
      std::fill_n(row_, size.count(), lag == 0 ? -1 : 0);
      row_[lag] = 1;
      rotate_in(size, row_, 0, 1 / (wanted - estimate_.penalty));
    }
    estimate_.penalty = wanted;
  }

  N size_;
  ArSettings settings_;
  ArEstimate& estimate_;
  double* row_;
};

}  // namespace driftcast
