// The two sums of a Gaussian log-likelihood: the quadratic form and the log determinant.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/kalman/filter.h"
#include "core/simd/double_double.h"

namespace driftcast {

// A product that cannot overflow, so that a whole pass needs one logarithm. The exponent and the
// sign of each factor are moved into integer counters.
template <class S>
class LogProduct {
 public:
  DRIFTCAST_INLINE void multiply(const S& factor) {
    const S product = mantissa_ * factor;
    Bits bits;
    get_bits(product, bits);
    exponents_ += ((bits >> kMantissaBits) & kExponentMask) - kExponentBias;
    negatives_ += bits >> kSignBit;
    bits = (bits & kMantissaMask) | (kExponentBias << kMantissaBits);
    set_bits(mantissa_, bits);
  }

  double log_magnitude(int index) const {
    return std::log(lane(mantissa_, index)) +
           std::log(2.0) * static_cast<double>(counter(exponents_, index));
  }
  std::int64_t negative_factors(int index) const { return counter(negatives_, index); }

 private:
  using Bits = typename LaneTraits<S>::Bits;
  static constexpr int kMantissaBits = 52;
  static constexpr int kSignBit = 63;
  static constexpr std::uint64_t kMantissaMask = (std::uint64_t{1} << kMantissaBits) - 1;
  static constexpr std::uint64_t kExponentMask = 0x7ff;
  static constexpr std::uint64_t kExponentBias = 1023;

  static std::int64_t counter(const Bits& bits, [[maybe_unused]] int index) {
    if constexpr (LaneTraits<S>::kWidth == 1) {
      return static_cast<std::int64_t>(bits);
    } else {
      return static_cast<std::int64_t>(bits[index]);
    }
  }

  S mantissa_ = S{} + 1.0;
  alignas(S) Bits exponents_{};
  alignas(S) Bits negatives_{};
};

// -2 log L = (observations - diffuse directions) log(2 pi) + log_determinant + squares, where the
// determinant is the product of every F and of the weights of d.
template <class S>
struct Totals : Unobservant {
  S squares{};
  LogProduct<S> variances;
  LogProduct<S> start_weights;

  template <class View>
  DRIFTCAST_INLINE void observed(const View& /*view*/, const Innovation<S>& innovation) {
    squares = squares + innovation.square;
    variances.multiply(innovation.variance);
  }
  DRIFTCAST_INLINE void collapsed(const S& weight) {
    if constexpr (kIsReal<S>) {
      if (weight == 0) {
        return;  // The data say nothing about this direction.
      }
    }
    start_weights.multiply(weight);
  }

  double log_determinant(int index) const {
    return variances.log_magnitude(index) + start_weights.log_magnitude(index);
  }
  // The negative eigenvalues of the covariance of the data, apart from the directions that d
  // spans (Haynsworth's inertia formula). A proper model has none.
  std::int64_t negative_eigenvalues(int index) const {
    return variances.negative_factors(index) - start_weights.negative_factors(index);
  }
};

// The sums themselves need no more than double precision.
template <>
struct Totals<DoubleDouble> : Totals<double> {
  template <class View>
  void observed(const View& /*view*/, const Innovation<DoubleDouble>& innovation) {
    squares += to_double(innovation.square);
    variances.multiply(to_double(innovation.variance));
  }
  void collapsed(const DoubleDouble& weight) { Totals<double>::collapsed(to_double(weight)); }
};

inline double gaussian_log_likelihood(double dimension, double log_determinant, double squares) {
  constexpr double kLogTwoPi = 1.8378770664093454836;
  return -0.5 * (dimension * kLogTwoPi + log_determinant + squares);
}

}  // namespace driftcast
