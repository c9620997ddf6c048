#include "core/sutse/lasso.h"

#include <algorithm>
#include <cmath>

#include "core/sutse/spans.h"

namespace driftcast {
namespace {

constexpr int kWidestRegister = 8;
// A residual must pass lambda by this share before its coefficient leaves zero.
constexpr double kSlack = 1e-10;

void drop_zeros(SparseCoefficients& coefficients) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < coefficients.index.size(); ++i) {
    coefficients.index[kept] = coefficients.index[i];
    coefficients.value[kept] = coefficients.value[i];
    kept += coefficients.value[i] != 0 ? 1 : 0;
  }
  coefficients.index.resize(kept);
  coefficients.value.resize(kept);
}

// Lists in `found` each i with |a_i - b_i| > bound that is not `excluded`, and returns how many.
int find_distant(InstructionSet set, int count, const double* a, const double* b, double bound,
                 const char* excluded, int* found) {
  int taken = 0;
  run_with_lanes(set, [&](const auto& lanes) DRIFTCAST_INLINED {
    using S = std::decay_t<decltype(lanes)>;
    constexpr int kWidth = LaneTraits<S>::kWidth;
    for (int first = 0; first < count; first += 2 * kWidth) {
      // Most stretches have none, which a sum of excesses shows without a branch for each.
      if (first + 2 * kWidth <= count) {
        S excess{};
        for (const int at : {first, first + kWidth}) {
          const S difference = load_lanes<S>(a + at) - load_lanes<S>(b + at);
          excess = excess + at_most(difference + bound, 0) + at_most(-difference + bound, 0);
        }
        if (sum_lanes(excess) == 0) {
          continue;
        }
      }
      for (int i = first; i < std::min(first + 2 * kWidth, count); ++i) {
        found[taken] = i;
        taken += static_cast<int>(std::abs(a[i] - b[i]) > bound) & (1 - excluded[i]);
      }
    }
  });
  return taken;
}

// Overwrites x with L^-1 x, and then with L^-T x if `both`.
void solve_triangular(InstructionSet set, Index size, Columns<const double> lower, bool both,
                      double* x) {
  run_with_lanes(set, [&](const auto& lanes) DRIFTCAST_INLINED {
    using S = std::decay_t<decltype(lanes)>;
    for (Index j = 0; j < size; ++j) {
      x[j] *= 1 / *lower.at(j, j);
      add_span<S>(size - j - 1, x + j + 1, lower.at(j + 1, j), -x[j]);
    }
    for (Index j = size - 1; both && j >= 0; --j) {
      x[j] = (x[j] - dot_span<S>(size - j - 1, x + j + 1, lower.at(j + 1, j))) / *lower.at(j, j);
    }
  });
}

}  // namespace

bool LassoSolver::solve(const Matrix& gram, const double* target, int own, double tolerance,
                        SparseCoefficients& coefficients, double* fitted) {
  const int count = static_cast<int>(gram.rows());
  std::vector<int>& working = coefficients.index;
  is_working_.assign(count, 0);
  is_working_[own] = 1;
  for (const int i : working) {
    is_working_[i] = 1;
  }
  // Adds the variables whose residual passes `bound`: the worst, if there are very many.
  std::vector<int>& entering = entering_;
  const auto grow = [&](const double* fit, double bound) {
    entering.resize(count);
    entering.resize(find_distant(runtime_.instruction_set(), count, target, fit, bound,
                                 is_working_.data(), entering.data()));
    const std::size_t most = 32 + working.size();
    if (entering.size() > most) {
      std::nth_element(entering.begin(), entering.begin() + static_cast<Index>(most),
                       entering.end(), [&](int a, int b) {
                         return std::abs(target[a] - fit[a]) > std::abs(target[b] - fit[b]);
                       });
      entering.resize(most);
    }
    for (const int i : entering) {
      is_working_[i] = 1;
      working.push_back(i);
    }
    coefficients.value.resize(working.size());
    return !entering.empty();
  };

  // The variable's column of W is at its bound wherever another regression has used the variable.
  grow(gram.col(own).data(), lambda_ * (1 - 1e-3));
  SparseCoefficients& nonzero = nonzero_;
  do {
    gather(gram, target, coefficients);
    double* values = coefficients.value.data();
    // Descent gets about as long as the exact method would take.
    if (!descend(coefficients.needs_exact ? 1 : 20 + size_ / 4, tolerance, values)) {
      coefficients.needs_exact = true;
      if (!solve_exactly(values)) {
        return false;
      }
    }
    nonzero = coefficients;
    drop_zeros(nonzero);
    combine_columns(runtime_.instruction_set(), count, read_from(gram), nonzero.index.data(),
                    nonzero.value.data(), static_cast<Index>(nonzero.index.size()), fitted);
  } while (grow(fitted, lambda_ * (1 + kSlack)));
  drop_zeros(coefficients);
  return true;
}

void LassoSolver::gather(const Matrix& gram, const double* target,
                         const SparseCoefficients& coefficients) {
  const int* working = coefficients.index.data();
  size_ = static_cast<int>(coefficients.index.size());
  stride_ = (size_ / kWidestRegister + 1) * kWidestRegister;
  gram_.resize(std::max<std::size_t>(gram_.size(), stride_ * size_));
  target_.assign(stride_, 0);
  inverse_diagonal_.resize(size_);
  for (int j = 0; j < size_; ++j) {
    const double* source = gram.col(working[j]).data();
    double* column = gram_.data() + j * stride_;
    for (int i = 0; i < size_; ++i) {
      column[i] = source[working[i]];
    }
    std::fill(column + size_, column + stride_, 0.0);
    target_[j] = target[working[j]];
    inverse_diagonal_[j] = 1 / column[j];
  }
  update_residual(coefficients.value.data());
}

void LassoSolver::update_residual(const double* coefficients) {
  residual_ = target_;
  add_outer_product(runtime_.instruction_set(), stride_, 1, size_, -1, {gram_.data(), stride_},
                    {coefficients, 1}, {residual_.data(), stride_});
}

bool LassoSolver::descend(int passes, double tolerance, double* coefficients) {
  const Columns<const double> gram{gram_.data(), stride_};
  const double* inverse_diagonal = inverse_diagonal_.data();
  double* residual = residual_.data();
  const double lambda = lambda_;
  const int size = size_;
  bool converged = false;
  run_with_lanes(runtime_.instruction_set(), [&](const auto& lanes) DRIFTCAST_INLINED {
    using S = std::decay_t<decltype(lanes)>;
    for (int pass = 0; pass < passes && !converged; ++pass) {
      double gain = 0;
      for (int j = 0; j < size; ++j) {
        const double diagonal = *gram.at(j, j);
        const double pull = residual[j] + diagonal * coefficients[j];
        const double next =
            (pull - std::min(std::max(pull, -lambda), lambda)) * inverse_diagonal[j];
        const double change = next - coefficients[j];
        if (change != 0) {
          coefficients[j] = next;
          gain += change * change * diagonal;
          add_span<S>(gram.stride, residual, gram.at(0, j), -change);
        }
      }
      converged = gain <= tolerance;
    }
  });
  return converged;
}

bool LassoSolver::solve_exactly(double* coefficients) {
  active_.clear();
  signs_.clear();
  for (int j = 0; j < size_; ++j) {
    if (coefficients[j] != 0) {
      active_.push_back(j);
      signs_.push_back(std::copysign(1.0, coefficients[j]));
    }
  }
  factor_.resize(gram_.size());
  work_.resize(stride_);
  const auto count = static_cast<Index>(active_.size());
  for (Index j = 0; j < count; ++j) {
    for (Index i = j; i < count; ++i) {
      factor_[i + j * stride_] = gram_[active_[i] + active_[j] * stride_];
    }
  }
  if (!factor_cholesky(count, {factor_.data(), stride_}, runtime_)) {
    return false;
  }
  // Every step lowers the objective. The limit is for cycles that rounding error could cause.
  for (int step = 1; step < 20 + 10 * size_; ++step) {
    if (step % 64 == 0) {
      runtime_.poll();
    }
    const int leaving = step_towards_solution(coefficients);
    if (leaving >= 0) {
      deactivate(leaving);
      continue;
    }
    update_residual(coefficients);
    int entering = -1;
    double largest = lambda_ * (1 + kSlack);
    for (int j = 0; j < size_; ++j) {
      if (coefficients[j] == 0 && std::abs(residual_[j]) > largest) {
        largest = std::abs(residual_[j]);
        entering = j;
      }
    }
    if (entering < 0 || !activate(entering, std::copysign(1.0, residual_[entering]))) {
      break;
    }
  }
  return true;
}

// Moves towards the minimum for the present signs, as far as they hold. Returns the position of
// the coefficient that reached zero, or -1 if the minimum was reached.
int LassoSolver::step_towards_solution(double* coefficients) {
  const int count = static_cast<int>(active_.size());
  for (int i = 0; i < count; ++i) {
    work_[i] = target_[active_[i]] - lambda_ * signs_[i];
  }
  solve_triangular(runtime_.instruction_set(), count, {factor_.data(), stride_}, true,
                   work_.data());
  int leaving = -1;
  double length = 1;
  for (int i = 0; i < count; ++i) {
    const double now = coefficients[active_[i]];
    if (work_[i] * signs_[i] <= 0) {
      const double reach = now == 0 ? 0 : now / (now - work_[i]);
      if (reach <= length) {
        length = reach;
        leaving = i;
      }
    }
  }
  for (int i = 0; i < count; ++i) {
    double& coefficient = coefficients[active_[i]];
    coefficient = i == leaving ? 0 : coefficient + length * (work_[i] - coefficient);
  }
  return leaving;
}

// Appends a row to the factor, unless the variable depends on the active ones.
bool LassoSolver::activate(int entering, double sign) {
  const auto count = static_cast<Index>(active_.size());
  const double* column = gram_.data() + entering * stride_;
  for (Index i = 0; i < count; ++i) {
    work_[i] = column[active_[i]];
  }
  solve_triangular(runtime_.instruction_set(), count, {factor_.data(), stride_}, false,
                   work_.data());
  double pivot = column[entering];
  for (Index j = 0; j < count; ++j) {
    pivot -= work_[j] * work_[j];
  }
  if (!(pivot > 0) || std::find(active_.begin(), active_.end(), entering) != active_.end()) {
    return false;
  }
  work_[count] = std::sqrt(pivot);
  for (Index j = 0; j <= count; ++j) {
    factor_[count + j * stride_] = work_[j];
  }
  active_.push_back(entering);
  signs_.push_back(sign);
  return true;
}

// Removes a row from the factor. Rotating neighbouring columns makes it triangular again.
void LassoSolver::deactivate(int position) {
  active_.erase(active_.begin() + position);
  signs_.erase(signs_.begin() + position);
  const auto count = static_cast<Index>(active_.size());
  const Columns<double> lower{factor_.data(), stride_};
  for (Index j = 0; j <= count; ++j) {
    const Index from = std::max<Index>(position + 1, j);
    std::copy(lower.at(from, j), lower.at(count + 1, j), lower.at(from - 1, j));
  }
  run_with_lanes(runtime_.instruction_set(), [&](const auto& lanes) DRIFTCAST_INLINED {
    for (Index j = position; j < count; ++j) {
      double* left = lower.at(j, j);
      double* right = lower.at(j, j + 1);
      const double inverse = 1 / std::sqrt(left[0] * left[0] + right[0] * right[0]);
      const double cosine = left[0] * inverse;
      const double sine = right[0] * inverse;
      const auto rotate = [&](Index i, const auto& kind) DRIFTCAST_INLINED {
        using T = std::decay_t<decltype(kind)>;
        const T a = load_lanes<T>(left + i);
        const T b = load_lanes<T>(right + i);
        store_lanes(left + i, a * cosine + b * sine);
        store_lanes(right + i, b * cosine - a * sine);
      };
      each_span<std::decay_t<decltype(lanes)>>(count - j, rotate);
    }
  });
}

}  // namespace driftcast
