// Lanes<W>: W independent doubles that move through the same arithmetic.
#pragma once

#include <cstdint>

#include "core/simd/inline.h"

namespace driftcast {

template <int W>
struct VectorTypes;
template <>
struct VectorTypes<2> {
  using Real = double __attribute__((vector_size(16)));
  using Bits = std::uint64_t __attribute__((vector_size(16)));
};
template <>
struct VectorTypes<4> {
  using Real = double __attribute__((vector_size(32)));
  using Bits = std::uint64_t __attribute__((vector_size(32)));
};
template <>
struct VectorTypes<8> {
  using Real = double __attribute__((vector_size(64)));
  using Bits = std::uint64_t __attribute__((vector_size(64)));
};

// The alignment is spelt out because that of a bare vector depends on the instruction set.
template <int W>
struct alignas(8 * W) Lanes {
  using Real = typename VectorTypes<W>::Real;
  Real values;

  DRIFTCAST_INLINE friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return {a.values + b.values};
  }
  DRIFTCAST_INLINE friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return {a.values - b.values};
  }
  DRIFTCAST_INLINE friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return {a.values * b.values};
  }
  DRIFTCAST_INLINE friend Lanes operator-(const Lanes& a) { return {-a.values}; }
  DRIFTCAST_INLINE friend Lanes operator+(const Lanes& a, double b) { return {a.values + b}; }
  DRIFTCAST_INLINE friend Lanes operator*(const Lanes& a, double b) { return {a.values * b}; }
  DRIFTCAST_INLINE friend Lanes reciprocal(const Lanes& a) { return {1.0 / a.values}; }
  DRIFTCAST_INLINE friend Lanes at_most(const Lanes& a, double b) {
    return {a.values < b ? a.values : Real{} + b};
  }
};

DRIFTCAST_INLINE double reciprocal(double a) { return 1.0 / a; }
DRIFTCAST_INLINE double at_most(double a, double b) { return a < b ? a : b; }

// Whether S is one real number, which code may compare through to_double().
template <class S>
inline constexpr bool kIsReal = false;
template <>
inline constexpr bool kIsReal<double> = true;
DRIFTCAST_INLINE double to_double(double a) { return a; }

// What code that is generic over double and Lanes needs to know about either.
template <class S>
struct LaneTraits {
  static constexpr int kWidth = 1;
  using Bits = std::uint64_t;
};
template <int W>
struct LaneTraits<Lanes<W>> {
  static constexpr int kWidth = W;
  using Bits = typename VectorTypes<W>::Bits;
};

inline double lane(double a, int /*index*/) { return a; }
template <int W>
double lane(const Lanes<W>& a, int index) {
  return a.values[index];
}

inline void set_lane(double& a, int /*index*/, double value) { a = value; }
template <int W>
void set_lane(Lanes<W>& a, int index, double value) {
  a.values[index] = value;
}

}  // namespace driftcast
