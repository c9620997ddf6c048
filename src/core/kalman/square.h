// Square matrices in full, with rows padded so that sums of rows take whole vector registers.
#pragma once

#include <array>
#include <vector>

#include "core/kalman/size.h"
#include "core/runtime.h"

namespace driftcast {

template <class S>
class Square {
 public:
  explicit Square(int n)
      : n_(n), width_((n + kChunk - 1) / kChunk * kChunk), values_(n_ * width_) {}

  DRIFTCAST_INLINE S* row(int i) { return values_.data() + i * width_; }
  DRIFTCAST_INLINE const S* row(int i) const { return values_.data() + i * width_; }

  DRIFTCAST_INLINE void unpack(const S* packed) {
    for (int i = 0; i < n_; ++i) {
      S* own = row(i);
      for (int j = 0; j <= i; ++j) {
        own[j] = *packed;
        row(j)[i] = *packed++;
      }
    }
  }

  DRIFTCAST_INLINE void transpose_into(Square& other) const {
    for (int i = 0; i < n_; ++i) {
      const S* own = row(i);
      S* column = other.row(0) + i;
      for (int j = 0; j < n_; ++j) {
        column[j * width_] = own[j];
      }
    }
  }

  // target = the sum over k < count of weight(k) * row(source(k)), in at least its first `columns`.
  // `target` is a row of another Square.
  template <class Source, class Weight>
  DRIFTCAST_INLINE void combine_rows(int count, const Source& source, const Weight& weight,
                                     int columns, S* target) const {
    for (int first = 0; first < columns; first += kChunk) {
      std::array<S, kChunk> sum{};
      for (int k = 0; k < count; ++k) {
        const S* part = row(source(k)) + first;
        const auto amount = weight(k);
#pragma GCC unroll 8
        for (int j = 0; j < kChunk; ++j) {
          sum[j] = sum[j] + part[j] * amount;
        }
      }
#pragma GCC unroll 8
      for (int j = 0; j < kChunk; ++j) {
        target[first + j] = sum[j];
      }
    }
  }

  // target = weights' * this, likewise.
  DRIFTCAST_INLINE void combine_all_rows(const S* weights, int columns, S* target) const {
    combine_rows(
        n_, [](int k) DRIFTCAST_INLINED { return k; },
        [&](int k) DRIFTCAST_INLINED { return weights[k]; }, columns, target);
  }

 private:
  static constexpr int kChunk = 8;
  int n_;
  Index width_;
  std::vector<S> values_;
};

}  // namespace driftcast
