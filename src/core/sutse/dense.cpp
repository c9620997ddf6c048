#include "core/sutse/dense.h"

#include <algorithm>
#include <cmath>

#include "core/simd/flush_denormals.h"
#include "core/sutse/spans.h"

namespace driftcast {
namespace {

constexpr Index kPanel = 32;
constexpr Index kDepthInCache = 128;

// A tile of the product, Tall registers by Wide columns, summed without leaving the registers.
template <class S, int Tall, int Wide>
DRIFTCAST_INLINE void add_tile(Index depth, double scale, Columns<const double> a,
                               Columns<const double> b, Columns<double> target) {
  constexpr int kWidth = LaneTraits<S>::kWidth;
  S sums[Tall * Wide];
#pragma GCC unroll 8
  for (int at = 0; at < Tall * Wide; ++at) {
    sums[at] = S{};
  }
  for (Index k = 0; k < depth; ++k) {
#pragma GCC unroll 8
    for (int at = 0; at < Tall * Wide; ++at) {
      sums[at] = sums[at] + load_lanes<S>(a.at(at % Tall * kWidth, k)) * *b.at(at / Tall, k);
    }
  }
#pragma GCC unroll 8
  for (int at = 0; at < Tall * Wide; ++at) {
    double* place = target.at(at % Tall * kWidth, at / Tall);
    store_lanes(place, load_lanes<S>(place) + sums[at] * scale);
  }
}

template <class S, int Tall>
DRIFTCAST_INLINE void add_strip(Index row, Index columns, Index depth, double scale,
                                Columns<const double> a, Columns<const double> b,
                                Columns<double> target) {
  const Columns<const double> strip{a.at(row, 0), a.stride};
  Index j = 0;
  for (; j + 4 <= columns; j += 4) {
    add_tile<S, Tall, 4>(depth, scale, strip, {b.at(j, 0), b.stride},
                         {target.at(row, j), target.stride});
  }
  for (; j < columns; ++j) {
    add_tile<S, Tall, 1>(depth, scale, strip, {b.at(j, 0), b.stride},
                         {target.at(row, j), target.stride});
  }
}

void mirror_upper(Matrix& a) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < j; ++i) {
      a(j, i) = a(i, j);
    }
  }
}

// a a', passing over the zeros of an upper triangular `a`.
void square_by_panels(const Matrix& a, bool triangular, Matrix& square, const Runtime& runtime) {
  square.setZero(a.rows(), a.rows());
  for (Index first = 0; first < a.rows(); first += kPanel) {
    runtime.poll();
    const Index width = std::min(kPanel, a.rows() - first);
    const Index skipped = triangular ? first : 0;
    add_outer_product(runtime.instruction_set(), first + width, width, a.cols() - skipped, 1,
                      read_from(a, 0, skipped), read_from(a, first, skipped),
                      write_from(square, 0, first));
  }
  mirror_upper(square);
}

}  // namespace

void add_outer_product(InstructionSet set, Index rows, Index columns, Index depth, double scale,
                       Columns<const double> a, Columns<const double> b, Columns<double> target) {
  run_with_lanes(set, [&](const auto& lanes) DRIFTCAST_INLINED {
    using S = std::decay_t<decltype(lanes)>;
    constexpr Index kTall = 2 * LaneTraits<S>::kWidth;
    for (Index done = 0; done < depth; done += kDepthInCache) {
      const Index part = std::min(kDepthInCache, depth - done);
      const Columns<const double> left{a.at(0, done), a.stride};
      const Columns<const double> right{b.at(0, done), b.stride};
      Index row = 0;
      for (; row + kTall <= rows; row += kTall) {
        add_strip<S, 2>(row, columns, part, scale, left, right, target);
      }
      each_span<S>(rows - row, [&](Index i, const auto& kind) DRIFTCAST_INLINED {
        add_strip<std::decay_t<decltype(kind)>, 1>(row + i, columns, part, scale, left, right,
                                                   target);
      });
    }
  });
}

void combine_columns(InstructionSet set, Index rows, Columns<const double> a, const int* picked,
                     const double* weights, Index count, double* target) {
  run_with_lanes(set, [&](const auto& lanes) DRIFTCAST_INLINED {
    // Four columns at a time. The last group is made up with weights of zero.
    for (Index c = 0; c < count || c == 0; c += 4) {
      const double* source[4];
      double weight[4];
#pragma GCC unroll 4
      for (int at = 0; at < 4; ++at) {
        source[at] = c + at < count ? a.at(0, picked[c + at]) : a.data;
        weight[at] = c + at < count ? weights[c + at] : 0;
      }
      const auto add = [&](Index i, const auto& kind) DRIFTCAST_INLINED {
        using T = std::decay_t<decltype(kind)>;
        const T sum =
            load_lanes<T>(source[0] + i) * weight[0] + load_lanes<T>(source[1] + i) * weight[1] +
            load_lanes<T>(source[2] + i) * weight[2] + load_lanes<T>(source[3] + i) * weight[3];
        store_lanes(target + i, c == 0 ? sum : sum + load_lanes<T>(target + i));
      };
      each_span<std::decay_t<decltype(lanes)>>(rows, add);
    }
  });
}

bool factor_cholesky(Index size, Columns<double> a, const Runtime& runtime) {
  const FlushDenormals flush;
  const InstructionSet set = runtime.instruction_set();
  // Takes columns [from, first) of the factor out of columns [first, first + width).
  const auto eliminate = [&](Index from, Index first, Index width) {
    const Columns<const double> done{a.at(first, from), a.stride};
    add_outer_product(set, size - first, std::min(width, size - first), first - from, -1, done,
                      done, {a.at(first, first), a.stride});
  };
  for (Index j = 0; j < size; ++j) {
    if (j % kPanel == 0 && j > 0) {
      runtime.poll();
      eliminate(0, j, kPanel);
    } else if (j % 4 == 0) {
      eliminate(j - j % kPanel, j, 4);
    } else {
      eliminate(j - j % 4, j, 1);
    }
    double* column = a.at(j, j);
    if (!(column[0] > 0)) {
      return false;
    }
    Eigen::Map<Vector>(column, size - j) *= 1 / std::sqrt(column[0]);
  }
  return true;
}

double log_determinant_from_factor(const Matrix& lower) {
  double sum = 0;
  for (Index j = 0; j < lower.cols(); ++j) {
    sum += 2 * std::log(lower(j, j));
  }
  return sum;
}

// X = L^-T is upper triangular and solves X L' = I a column at a time. The inverse is X X'.
void invert_from_factor(Matrix& lower, Matrix& work, const Runtime& runtime) {
  const FlushDenormals flush;
  const InstructionSet set = runtime.instruction_set();
  const Index size = lower.rows();
  Matrix& upper = work;
  upper.setZero(size, size);
  upper.diagonal().setOnes();
  for (Index first = 0; first < size; first += kPanel) {
    runtime.poll();
    const Index width = std::min(kPanel, size - first);
    for (Index row = 0; row < first; row += kPanel) {
      add_outer_product(set, kPanel, width, first - row, -1, read_from(upper, row, row),
                        read_from(lower, first, row), write_from(upper, row, first));
    }
    for (Index j = first; j < first + width; ++j) {
      add_outer_product(set, j, 1, j - first, -1, read_from(upper, 0, first),
                        read_from(lower, j, first), write_from(upper, 0, j));
      upper.col(j).head(j + 1) *= 1 / lower(j, j);
    }
  }
  square_by_panels(upper, true, lower, runtime);
}

Matrix principal_block(const MatrixView& whole, const std::vector<int>& members) {
  const auto size = static_cast<Index>(members.size());
  Matrix block(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      block(i, j) = whole(members[i], members[j]);
    }
  }
  return block;
}

Matrix outer_square(const Matrix& a, const Runtime& runtime) {
  Matrix square;
  square_by_panels(a, false, square, runtime);
  return square;
}

}  // namespace driftcast
