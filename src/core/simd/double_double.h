// A number held as the unevaluated sum of two doubles, which gives about 32 digits (Dekker 1971).
#pragma once

#include <cmath>

#include "core/simd/lanes.h"

namespace driftcast {

// The operations are not inlined: this type is for accuracy, and the kernels should stay small.
struct DoubleDouble {
  double high;
  double low;
};

DoubleDouble operator+(const DoubleDouble& a, const DoubleDouble& b);
DoubleDouble operator*(const DoubleDouble& a, const DoubleDouble& b);
DoubleDouble reciprocal(const DoubleDouble& a);

inline DoubleDouble operator-(const DoubleDouble& a) { return {-a.high, -a.low}; }
inline DoubleDouble operator-(const DoubleDouble& a, const DoubleDouble& b) { return a + -b; }
inline DoubleDouble operator+(const DoubleDouble& a, double b) { return a + DoubleDouble{b, 0}; }
inline DoubleDouble operator*(const DoubleDouble& a, double b) { return a * DoubleDouble{b, 0}; }
inline double to_double(const DoubleDouble& a) { return a.high; }

template <>
inline constexpr bool kIsReal<DoubleDouble> = true;

}  // namespace driftcast
