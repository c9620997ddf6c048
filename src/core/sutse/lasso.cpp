#include "core/sutse/lasso.h"

#include <algorithm>
#include <cmath>

#include "core/sutse/spans.h"

namespace driftcast {
namespace {

constexpr int kWidestRegister = 8;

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
  run_with_lanes(set, [=, &taken](const auto& lanes) DRIFTCAST_INLINED {
    using S = std::decay_t<decltype(lanes)>;
    int* next = found;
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
        *next = i;
        next += static_cast<int>(std::abs(a[i] - b[i]) > bound) & (1 - excluded[i]);
      }
    }
    taken = static_cast<int>(next - found);
  });
  return taken;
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
  const std::size_t before = working.size();
  if (!coefficients.is_settled) {
    grow(gram.col(own).data(), lambda_ * (1 - 1e-3));
  }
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
  coefficients.is_settled = working.size() == before;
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

}  // namespace driftcast
