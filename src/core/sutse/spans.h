// Arithmetic on runs of doubles, a vector register at a time. S is the instruction set's Lanes.
#pragma once

#include <cstring>

#include "core/runtime.h"

namespace driftcast {

// Compiles body(S{}) for each instruction set, and runs it for `set`.
template <class Body>
void run_with_lanes(InstructionSet set, const Body& body) {
  with_isa(set, [&](auto isa) {
    using Isa = decltype(isa);
    Isa::run([&]() DRIFTCAST_INLINED { body(typename Isa::Scalar{}); });
  });
}

template <class S>
DRIFTCAST_INLINE S load_lanes(const double* source) {
  if constexpr (LaneTraits<S>::kWidth == 1) {
    return *source;
  } else {
    typename S::Real values;
    std::memcpy(&values, source, sizeof(values));
    return {values};
  }
}

template <class S>
DRIFTCAST_INLINE void store_lanes(double* target, const S& lanes) {
  if constexpr (LaneTraits<S>::kWidth == 1) {
    *target = lanes;
  } else {
    const typename S::Real values = lanes.values;
    std::memcpy(target, &values, sizeof(values));
  }
}

// body(i, S{}) for each whole register's worth of [0, count), then narrower ones for the rest.
template <class S, class Body>
DRIFTCAST_INLINE void each_span(Index count, const Body& body) {
  constexpr int kWidth = LaneTraits<S>::kWidth;
  Index i = 0;
  for (; i + kWidth <= count; i += kWidth) {
    body(i, S{});
  }
  if (kWidth > 4 && i + 4 <= count) {
    body(i, Lanes<(kWidth > 4 ? 4 : 2)>{});
    i += 4;
  }
  if (kWidth > 2 && i + 2 <= count) {
    body(i, Lanes<2>{});
    i += 2;
  }
  if (i < count) {
    body(i, 0.0);
  }
}

// target += amount * source
template <class S>
DRIFTCAST_INLINE void add_span(Index count, double* target, const double* source, double amount) {
  each_span<S>(count, [&](Index i, const auto& kind) DRIFTCAST_INLINED {
    using T = std::decay_t<decltype(kind)>;
    store_lanes(target + i, load_lanes<T>(target + i) + load_lanes<T>(source + i) * amount);
  });
}

template <int W>
DRIFTCAST_INLINE double sum_lanes(const Lanes<W>& a) {
  const auto& v = a.values;
  if constexpr (W == 2) {
    return v[0] + v[1];
  } else if constexpr (W == 4) {
    return (v[0] + v[2]) + (v[1] + v[3]);
  } else {
    return sum_lanes(Lanes<4>{{v[0], v[1], v[2], v[3]}} + Lanes<4>{{v[4], v[5], v[6], v[7]}});
  }
}

template <class S>
DRIFTCAST_INLINE double dot_span(Index count, const double* a, const double* b) {
  constexpr int kWidth = LaneTraits<S>::kWidth;
  S sums{};
  double sum = 0;
  Index i = 0;
  for (; i + kWidth <= count; i += kWidth) {
    sums = sums + load_lanes<S>(a + i) * load_lanes<S>(b + i);
  }
  for (; i < count; ++i) {
    sum += a[i] * b[i];
  }
  return sum + sum_lanes(sums);
}

}  // namespace driftcast
