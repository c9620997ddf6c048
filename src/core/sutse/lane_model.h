// A constant model of one series as a Model for the Kalman engine, with other values and another
// series in each lane. The lanes share the design, and the places of the transition's nonzeros.
#pragma once

#include <algorithm>
#include <vector>

#include "core/kalman/smoother.h"

namespace driftcast {

struct Place {
  int row;
  int column;
};

// A sparse linear map: output[i] is the sum of weight * input[source] over the terms of i. It
// applies T to a vector, and T . T' to a packed matrix, without touching a zero.
template <class S>
struct SparseMap {
  struct Term {
    int source;
    int one;  // The weight is the product of these entries of T, of which `other` may be -1.
    int other;
  };
  std::vector<int> ends;  // of each output's terms
  std::vector<Term> terms;
  std::vector<S> weights;

  SparseMap(const std::vector<Place>& places, int n, bool transposed, bool both_sides) {
    const auto each_in_row = [&](int i, const auto& body) {
      for (int at = 0; at < static_cast<int>(places.size()); ++at) {
        if ((transposed ? places[at].column : places[at].row) == i) {
          body(at, transposed ? places[at].row : places[at].column);
        }
      }
    };
    for (int i = 0; i < n; ++i) {
      for (int j = both_sides ? 0 : i; j <= i; ++j) {
        each_in_row(i, [&](int one, int a) {
          if (both_sides) {
            each_in_row(j, [&](int other, int b) { terms.push_back({packed_index(a, b), one, other}); });
          } else {
            terms.push_back({a, one, -1});
          }
        });
        ends.push_back(static_cast<int>(terms.size()));
      }
    }
    weights.resize(terms.size());
  }

  DRIFTCAST_INLINE void set(const S* entries) {
    for (std::size_t at = 0; at < terms.size(); ++at) {
      const Term& term = terms[at];
      weights[at] = term.other < 0 ? entries[term.one] : entries[term.one] * entries[term.other];
    }
  }

  // `count` is the number of outputs, and `work` has room for as many.
  DRIFTCAST_INLINE void apply(int count, S* values, S* work) const {
    const Term* term = terms.data();
    const S* weight = weights.data();
    const int* end = ends.data();
#pragma GCC unroll 21
    for (int i = 0; i < count; ++i) {
      work[i] = values[i];
    }
    int at = 0;
#pragma GCC unroll 21
    for (int i = 0; i < count; ++i) {
      S sum{};
      for (; at < end[i]; ++at) {
        sum = sum + weight[at] * work[term[at].source];
      }
      values[i] = sum;
    }
  }
};

template <class S>
struct LaneTransition {
  SparseMap<S> forward, forward_both, backward, backward_both;

  LaneTransition(const std::vector<Place>& places, int n)
      : forward(places, n, false, false),
        forward_both(places, n, false, true),
        backward(places, n, true, false),
        backward_both(places, n, true, true) {}
};

template <class S>
struct LaneRow {
  const double* loadings;
  S response;
  S variance;

  DRIFTCAST_INLINE int count() const { return 1; }
  DRIFTCAST_INLINE const double* design(int /*i*/) const { return loadings; }
  DRIFTCAST_INLINE const S& value(int /*i*/) const { return response; }
  DRIFTCAST_INLINE const S& noise(int /*i*/) const { return variance; }
};

// A missing value is an observation with so much noise that it teaches nothing.
template <class S>
struct LaneModel {
  const double* design;
  const LaneTransition<S>* transition;
  const S* state_var;  // packed
  const S* obs_var;
  const S* values;     // of each row
  const S* gap_noise;  // likewise
  S* work;             // a packed matrix

  DRIFTCAST_INLINE LaneRow<S> row(Index t) const {
    return {design, values[t], *obs_var + gap_noise[t]};
  }
  template <class N>
  DRIFTCAST_INLINE void advance(N size, Index t, S* mean, S* var) const {
    advance_column(size, t, mean);
    transition->forward_both.apply(packed_size(size.count()), var, work);
    size.each_pair([&](int, int, int at) DRIFTCAST_INLINED { var[at] = var[at] + state_var[at]; });
  }
  template <class N>
  DRIFTCAST_INLINE void advance_column(N size, Index /*t*/, S* column) const {
    transition->forward.apply(size.count(), column, work);
  }
  template <class N>
  DRIFTCAST_INLINE void retreat(N size, Index t, S* score, S* information) const {
    retreat_column(size, t, score);
    transition->backward_both.apply(packed_size(size.count()), information, work);
  }
  template <class N>
  DRIFTCAST_INLINE void retreat_column(N size, Index /*t*/, S* column) const {
    transition->backward.apply(size.count(), column, work);
  }
};

// Sums the gradient of core/ssm/gradient.cpp. With r and N before row t + 1, and the filtered a
// and P of row t, row i of the transition gets  r_i a + P T'(r_i r - N e_i).
template <class S>
struct LaneScore {
  static constexpr bool kNeedsMoments = true;

  LaneModel<S> model;
  const int* rows;  // of the transition, that are wanted
  int row_count;
  S* pulls;             // for each wanted row: r_i r - N e_i, then r_i and N_ii
  S* transition_slope;  // for each wanted row
  S* transition_curvature;
  S* state_slope;      // packed: r r' - N
  S* state_curvature;  // of the diagonal
  S* noise;            // u^2 - D, and u^2 + D
  S* work;             // a vector

  template <class View>
  DRIFTCAST_INLINE void after_row(Index t, const View& view, const S* moments) {
    const int n = view.size.count();
    for (int c = 0; c < row_count; ++c) {
      S* pull = pulls + c * (n + 2);
      model.retreat_column(view.size, t, pull);
      Local<S, decltype(view.size)::kFixed> spread(work);
      symmetric_times(view.size, moments + n, pull, spread.data());
      view.size.each([&](int j) DRIFTCAST_INLINED {
        S& slope = transition_slope[c * n + j];
        S& curvature = transition_curvature[c * n + j];
        slope = slope + spread.data()[j] + pull[n] * moments[j];
        curvature = curvature + pull[n + 1] * moments[j] * moments[j];
      });
    }
  }

  template <class View>
  DRIFTCAST_INLINE void observation(const View& /*view*/, int /*i*/, const Retreat<S>& step) {
    const S square = step.noise_score[0] * step.noise_score[0];
    noise[0] = noise[0] + square - step.noise_information;
    noise[1] = noise[1] + square + step.noise_information;
  }

  template <class View>
  DRIFTCAST_INLINE void before_row(Index t, const View& view) {
    if (t == 0) {
      return;
    }
    const int n = view.size.count();
    const S* score = view.score(0);
    view.size.each_pair([&](int i, int j, int at) DRIFTCAST_INLINED {
      state_slope[at] = state_slope[at] + score[i] * score[j] - view.information[at];
      if (i == j) {
        state_curvature[i] = state_curvature[i] + score[i] * score[i] + view.information[at];
      }
    });
    for (int c = 0; c < row_count; ++c) {
      const int i = rows[c];
      S* pull = pulls + c * (n + 2);
      view.size.each([&](int j) DRIFTCAST_INLINED {
        pull[j] = score[i] * score[j] - view.information[packed_index(i, j)];
      });
      pull[n] = score[i];
      pull[n + 1] = view.information[packed_index(i, i)];
    }
  }
};

// Square matrices of lanes, by columns, for the stationary start.
template <class S>
class LaneSquares {
 public:
  explicit LaneSquares(int size) : m_(size), first_(size * size), second_(size * size) {}

  // out = a b, with either transposed
  DRIFTCAST_INLINE void multiply(const S* a, bool flip_a, const S* b, bool flip_b, S* out) const {
    const int a_row = flip_a ? m_ : 1;
    const int a_step = flip_a ? 1 : m_;
    const int b_column = flip_b ? 1 : m_;
    const int b_step = flip_b ? m_ : 1;
    for (int j = 0; j < m_; ++j) {
      for (int i = 0; i < m_; ++i) {
        S sum{};
        for (int k = 0; k < m_; ++k) {
          sum = sum + a[i * a_row + k * a_step] * b[j * b_column + k * b_step];
        }
        out[i + j * m_] = sum;
      }
    }
  }

  // var becomes the sum of T^k var T^k' over all k, or that with T transposed. `powers` holds
  // T, T^2, T^4 and so on.
  DRIFTCAST_INLINE void accumulate(const S* powers, int count, bool transposed, S* var) {
    for (int k = 0; k < count; ++k, powers += m_ * m_) {
      multiply(powers, transposed, var, false, first_.data());
      multiply(first_.data(), false, powers, !transposed, second_.data());
      for (int at = 0; at < m_ * m_; ++at) {
        var[at] = var[at] + second_[at];
      }
    }
  }

 private:
  int m_;
  std::vector<S> first_;
  std::vector<S> second_;
};

}  // namespace driftcast
