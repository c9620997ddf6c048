// Anderson (1965) acceleration of a slowly converging iteration x -> g(x): the next point is the
// mix of the last few g(x) whose mix of residuals g(x) - x is least.
#pragma once

#include <algorithm>

#include "core/linear_algebra.h"

namespace driftcast {

class Anderson {
 public:
  // `residual` is in units that make its entries comparable.
  Vector extrapolate(const Vector& result, const Vector& residual) {
    if (results_.size() == 0) {
      results_.resize(result.size(), kMemory);
      residuals_.resize(result.size(), kMemory);
      products_.setZero(kMemory, kMemory);
    }
    const int newest = taken_++ % kMemory;
    const int count = std::min(taken_, kMemory);
    results_.col(newest) = result;
    residuals_.col(newest) = residual;
    for (int i = 0; i < count; ++i) {
      products_(i, newest) = products_(newest, i) = residuals_.col(i).dot(residual);
    }
    // The shares are proportional to products^-1 1.
    const Eigensystem system = symmetric_eigensystem(products_.topLeftCorner(count, count));
    Vector shares = Vector::Zero(count);
    for (int i = 0; i < count; ++i) {
      const double value = std::max(system.values[i], kFlat * system.values[count - 1]);
      shares += system.vectors.col(i) * (system.vectors.col(i).sum() / value);
    }
    shares /= shares.sum();
    Vector mixed = result;
    for (int i = 0; i < count; ++i) {
      mixed += shares[i] * (results_.col(i) - result);
    }
    return mixed;
  }

 private:
  static constexpr int kMemory = 8;
  static constexpr double kFlat = 1e-12;

  int taken_ = 0;
  Matrix results_;
  Matrix residuals_;
  Matrix products_;
};

}  // namespace driftcast
