// Applies a transition through its nonzero entries alone. A companion, seasonal or block-diagonal
// matrix then costs a multiple of n^2, and a dense one is a product of whole rows.
#pragma once

#include <algorithm>
#include <vector>

#include "core/kalman/square.h"
#include "core/ssm/state_space.h"

namespace driftcast {

// The entries that are nonzero in any slice, by rows of the matrix or of its transpose.
struct SparsePattern {
  std::vector<int> first;   // n + 1: where each row's entries begin
  std::vector<int> column;  // of each entry
  std::vector<int> offset;  // of each entry in a slice

  SparsePattern(const Slices& slices, Index rows, int n, bool transposed) {
    std::vector<char> used(slices.size);
    for (Index t = 0; t < std::min(slices.count, rows); ++t) {
      for (Index at = 0; at < slices.size; ++at) {
        used[at] = static_cast<char>(used[at] != 0 || slices.at(t)[at] != 0);
      }
    }
    first.push_back(0);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) {
        const int at = transposed ? j + i * n : i + j * n;
        if (used[at] != 0) {
          column.push_back(j);
          offset.push_back(at);
        }
      }
      first.push_back(static_cast<int>(column.size()));
    }
  }
};

template <class S>
class Transition {
 public:
  Transition(const StateSpace& model, Index rows)
      : n_(model.states),
        forward_(model[kTransition], rows, n_, false),
        backward_(model[kTransition], rows, n_, true),
        vector_(n_),
        first_(n_),
        second_(n_) {}

  // vector = T vector, or T' vector
  void apply(const double* slice, bool transposed, S* vector) {
    const SparsePattern& pattern = transposed ? backward_ : forward_;
    for (int i = 0; i < n_; ++i) {
      S sum{};
      for (int at = pattern.first[i]; at < pattern.first[i + 1]; ++at) {
        sum = sum + vector[pattern.column[at]] * slice[pattern.offset[at]];
      }
      vector_[i] = sum;
    }
    std::copy(vector_.begin(), vector_.end(), vector);
  }

  // packed = T packed T', or T' packed T
  __attribute__((noinline)) void apply_both_sides(const double* slice, bool transposed, S* packed) {
    const SparsePattern& pattern = transposed ? backward_ : forward_;
    first_.unpack(packed);
    for (int i = 0; i < n_; ++i) {
      row_of_product(pattern, slice, i, n_);
    }
    second_.transpose_into(first_);
    for (int i = 0; i < n_; ++i) {
      row_of_product(pattern, slice, i, i + 1);
      for (int j = 0; j <= i; ++j) {
        *packed++ = second_.row(i)[j];
      }
    }
  }

 private:
  DRIFTCAST_INLINE void row_of_product(const SparsePattern& pattern, const double* slice, int i,
                                       int columns) {
    const int* column = pattern.column.data() + pattern.first[i];
    const int* offset = pattern.offset.data() + pattern.first[i];
    first_.combine_rows(
        pattern.first[i + 1] - pattern.first[i], [&](int k) DRIFTCAST_INLINED { return column[k]; },
        [&](int k) DRIFTCAST_INLINED { return slice[offset[k]]; }, columns, second_.row(i));
  }

  int n_;
  SparsePattern forward_;
  SparsePattern backward_;
  std::vector<S> vector_;
  Square<S> first_;
  Square<S> second_;
};

}  // namespace driftcast
