// Finds the gap in a spectrum that separates its lowest eigenvalues from the rest, given only a
// way to count the eigenvalues below chosen values.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "core/runtime.h"

namespace driftcast {

struct Probe {
  double log_value;
  Index below;  // negative if the count failed, because the value is an eigenvalue of a minor
};

struct Threshold {
  double value;  // tau
  Index low;     // p, the eigenvalues below it
  double gap;    // every eigenvalue has |lambda - tau| / (lambda + tau) of at least this
  std::vector<Probe> probes;

  // An upper bound on the eigenvalues with |lambda - tau| / (lambda + tau) below `distance`.
  Index within(double distance) const;
};

using EigenvalueCounter = std::function<std::vector<Index>(const std::vector<double>&)>;

// All `total` eigenvalues lie between `lower` and `upper`. If eigenvalue `wanted` is tied with the
// next, the nearest gap is taken, and the lower of two that are equally near. A spectrum of one
// tie has no threshold.
std::optional<Threshold> find_threshold(Index wanted, Index total, double lower, double upper,
                                        const EigenvalueCounter& count_below);

}  // namespace driftcast
