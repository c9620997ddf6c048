// One scalar observation y = z'state + noise, forwards and backwards, for any scalar type S.
// With n states, vectors hold n values and symmetric matrices packed_size(n).
#pragma once

#include "core/kalman/size.h"
#include "core/simd/lanes.h"

namespace driftcast {

template <class N, class S, class T>
DRIFTCAST_INLINE S dot(N size, const S* a, const T* b) {
  S sum = a[0] * b[0];
  size.each([&](int i) DRIFTCAST_INLINED {
    if (i > 0) {
      sum = sum + a[i] * b[i];
    }
  });
  return sum;
}

// target += direction * amount
template <class N, class S, class T>
DRIFTCAST_INLINE void add_multiple(N size, S* target, const T* direction, const S& amount) {
  const S copy = amount;  // which the compiler then knows that the loop does not overwrite
  size.each([&](int i) DRIFTCAST_INLINED { target[i] = target[i] + copy * direction[i]; });
}

// product = matrix * vector, for a packed symmetric matrix
template <class N, class S, class T>
DRIFTCAST_INLINE void symmetric_times(N size, const S* matrix, const T* vector, S* product) {
  size.each([&](int i) DRIFTCAST_INLINED {
    const S* row = matrix + packed_size(i);
    const T own = vector[i];
    S sum = row[i] * own;
    size.below(i, [&](int j) DRIFTCAST_INLINED {
      sum = sum + row[j] * vector[j];
      product[j] = product[j] + row[j] * own;
    });
    product[i] = sum;
  });
}

// Given m = Pz and 1/F, where F = z'm + h:  k = m/F,  P -= k m'.
template <class N, class S>
DRIFTCAST_INLINE void condition_variance(N size, const S* covariance, const S& precision, S* gain,
                                         S* var) {
  size.each([&](int i) DRIFTCAST_INLINED {
    const S own = covariance[i] * precision;
    gain[i] = own;
    S* row = var + packed_size(i);
    size.below(i + 1, [&](int j) DRIFTCAST_INLINED { row[j] = row[j] - own * covariance[j]; });
  });
}

// The smoother's r, moved to before the observation:  u = v/F - k'r,  r += z u.  Returns u.
template <class N, class S, class T>
DRIFTCAST_INLINE S retreat_score(N size, const T* design, const S* gain, const S& weighted_error,
                                 S* score) {
  const S noise_score = weighted_error - dot(size, gain, score);
  add_multiple(size, score, design, noise_score);
  return noise_score;
}

// The smoother's N = Var r, moved likewise:  D = 1/F + k'Nk,  w = Dz/2 - Nk,  N += z w' + w z'.
// Returns D = Var u, and leaves w in `work`.
template <class N, class S, class T>
DRIFTCAST_INLINE S retreat_information(N size, const T* design, const S* gain, const S& precision,
                                       S* information, S* work) {
  symmetric_times(size, information, gain, work);
  const S noise_information = precision + dot(size, gain, work);
  size.each([&](int i)
                DRIFTCAST_INLINED { work[i] = noise_information * (0.5 * design[i]) - work[i]; });
  size.each_pair([&](int i, int j, int at) DRIFTCAST_INLINED {
    information[at] = information[at] + work[i] * design[j] + work[j] * design[i];
  });
  return noise_information;
}

}  // namespace driftcast
