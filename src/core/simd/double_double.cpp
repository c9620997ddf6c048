#include "core/simd/double_double.h"

namespace driftcast {
namespace {

// a + b and its rounding error
DoubleDouble exact_sum(double a, double b) {
  const double sum = a + b;
  const double from_b = sum - a;
  return {sum, (a - (sum - from_b)) + (b - from_b)};
}

}  // namespace

DoubleDouble operator+(const DoubleDouble& a, const DoubleDouble& b) {
  const DoubleDouble sum = exact_sum(a.high, b.high);
  return exact_sum(sum.high, sum.low + (a.low + b.low));
}

DoubleDouble operator*(const DoubleDouble& a, const DoubleDouble& b) {
  const double product = a.high * b.high;
  return {product, std::fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high)};
}

// One Newton step from the reciprocal of the high part.
DoubleDouble reciprocal(const DoubleDouble& a) {
  const double guess = 1 / a.high;
  return (-(a * guess) + 1.0) * guess + guess;
}

}  // namespace driftcast
