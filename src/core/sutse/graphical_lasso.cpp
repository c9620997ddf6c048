#include "core/sutse/graphical_lasso.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/simd/flush_denormals.h"
#include "core/sutse/lasso.h"

namespace driftcast {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// A regression is solved this much more finely than the last sweep moved it.
constexpr double kInnerShare = 1e-3;
constexpr int kSweepsBetweenChecks = 20;

using Members = std::vector<int>;

// The solution is block diagonal, with the connected components of the graph |S_ij| > lambda as
// its blocks (Witten, Friedman and Simon 2011; Mazumder and Hastie 2012).
std::vector<Members> connected_components(const Matrix& sample, double lambda) {
  const int count = static_cast<int>(sample.rows());
  std::vector<Members> components;
  std::vector<char> reached(count, 0);
  for (int seed = 0; seed < count; ++seed) {
    if (reached[seed] != 0) {
      continue;
    }
    reached[seed] = 1;
    Members members{seed};
    for (std::size_t next = 0; next < members.size(); ++next) {
      const double* column = sample.col(members[next]).data();
      for (int i = seed + 1; i < count; ++i) {
        if (reached[i] == 0 && std::abs(column[i]) > lambda) {
          reached[i] = 1;
          members.push_back(i);
        }
      }
    }
    std::sort(members.begin(), members.end());
    components.push_back(std::move(members));
  }
  return components;
}

// Moves `part` to the rows and columns `members` of `whole`, which is otherwise zero.
void place_block(Matrix& part, const Members& members, Index size, Matrix& whole) {
  if (part.rows() == size) {
    whole.swap(part);
    return;
  }
  if (whole.size() == 0) {
    whole.setZero(size, size);
  }
  for (Index j = 0; j < part.cols(); ++j) {
    for (Index i = 0; i < part.rows(); ++i) {
      whole(members[i], members[j]) = part(i, j);
    }
  }
}

class Component {
 public:
  Component(const Matrix& sample, double lambda, bool penalize_diagonal, const Runtime& runtime)
      : sample_(sample),
        size_(static_cast<int>(sample.rows())),
        lambda_(lambda),
        diagonal_penalty_(penalize_diagonal ? lambda : 0),
        runtime_(runtime),
        regressions_(size_) {}

  // Both starts lie between S and a positive definite matrix, and within lambda of S.
  void start_cold() {
    const double largest = largest_covariance(sample_);
    dual_ = largest > 0 ? Matrix((1 - lambda_ / largest) * sample_) : sample_;
    dual_.diagonal() = sample_.diagonal().array() + diagonal_penalty_;
    own_precision_ = dual_.diagonal().cwiseInverse();
  }

  void start_warm(const Graph& warm, const Members& members) {
    dual_ = sample_ + (lambda_ / warm.lambda) * (principal_block(warm.dual, members) - sample_);
    dual_.diagonal() = sample_.diagonal().array() + diagonal_penalty_;
    own_precision_.resize(size_);
    for (int j = 0; j < size_; ++j) {
      const double* column = warm.precision.col(members[j]).data();
      own_precision_[j] = column[members[j]];
      for (int i = 0; i < size_; ++i) {
        if (i != j && column[members[i]] != 0) {
          regressions_[j].index.push_back(i);
          regressions_[j].value.push_back(-column[members[i]] / own_precision_[j]);
        }
      }
    }
  }

  // With `exactly`, no regression is left to coordinate descent.
  Graph solve(double tolerance, int max_sweeps, bool exactly, bool with_covariance) {
    Graph graph;
    for (SparseCoefficients& regression : regressions_) {
      regression.needs_exact = exactly;
    }
    // Without a penalty W is S.
    double change = lambda_ > 0 ? size_ : 0;
    double checked_gap = kInfinity;
    while (lambda_ > 0) {
      const double before = change;
      change = sweep(exactly ? 0 : kInnerShare * std::min(before / size_, 0.1));
      if (!std::isfinite(change)) {
        graph.positive_definite = false;
        return graph;
      }
      const bool is_last = ++graph.sweeps >= max_sweeps;
      const bool is_due = graph.sweeps % kSweepsBetweenChecks == 0;
      // The next change is about the distance that is left, and the gap is half its square.
      if (is_last || is_due || change * std::min(change / before, 1.0) <= tolerance || change == 0) {
        graph.precision = precision();
        graph.gap = duality_gap(graph.precision);
        const bool is_stuck = is_due && graph.gap < 1 && graph.gap >= checked_gap;
        if (is_last || is_stuck || graph.gap <= tolerance) {
          break;
        }
        checked_gap = is_due ? graph.gap : checked_gap;
      }
    }
    finish(graph, with_covariance);
    return graph;
  }

 private:
  // Regresses each variable on the others. Returns the squared change in W, in units of the
  // conditional variances, or infinity if W is no longer positive definite.
  double sweep(double tolerance) {
    LassoSolver solver(lambda_, runtime_);
    Vector fitted(size_);
    double change = 0;
    for (int j = 0; j < size_; ++j) {
      runtime_.poll();
      SparseCoefficients& regression = regressions_[j];
      const double variance = dual_(j, j);
      // A well explained variable has an ill-conditioned regression, where small gains mislead.
      const double gain = tolerance / (own_precision_[j] * own_precision_[j] * variance);
      if (!solver.solve(dual_, sample_.col(j).data(), j, gain, regression, fitted.data())) {
        return kInfinity;
      }
      double unexplained = variance;
      for (std::size_t at = 0; at < regression.index.size(); ++at) {
        unexplained -= regression.value[at] * fitted[regression.index[at]];
      }
      if (!(unexplained > 0)) {
        return kInfinity;
      }
      own_precision_[j] = 1 / unexplained;
      fitted[j] = variance;
      change += (fitted - dual_.col(j)).cwiseAbs2().dot(own_precision_) / unexplained;
      dual_.col(j) = fitted;
      dual_.row(j) = fitted;
    }
    return change;
  }

  // Column j of K is (-b, 1) over the unexplained variance. Each edge is the mean of two of those.
  Matrix precision() const {
    Matrix result = Matrix::Zero(size_, size_);
    for (int j = 0; j < size_; ++j) {
      result(j, j) = own_precision_[j];
      for (std::size_t at = 0; at < regressions_[j].index.size(); ++at) {
        const double half = regressions_[j].value[at] * own_precision_[j] / 2;
        result(regressions_[j].index[at], j) -= half;
        result(j, regressions_[j].index[at]) -= half;
      }
    }
    return result;
  }

  // Take the feasible W that is at its bound on every edge. The gap is then the sum of
  // m - 1 - log m over the eigenvalues m of WK. With d^2 = tr (WK - I)^2 < 1 that is at most
  // -d - log(1 - d), which needs no determinant and is free of cancellation.
  double duality_gap(const Matrix& precision) const {
    Matrix feasible = sample_ + (dual_ - sample_).cwiseMax(-lambda_).cwiseMin(lambda_);
    std::vector<SparseCoefficients> columns(size_);
    for (int j = 0; j < size_; ++j) {
      for (int i = 0; i < size_; ++i) {
        if (precision(i, j) != 0) {
          columns[j].index.push_back(i);
          columns[j].value.push_back(precision(i, j));
          feasible(i, j) =
              sample_(i, j) + std::copysign(i == j ? diagonal_penalty_ : lambda_, precision(i, j));
        }
      }
    }
    Matrix error(size_, size_);
    for (int j = 0; j < size_; ++j) {
      runtime_.poll();
      combine_columns(runtime_.instruction_set(), size_, read_from(feasible),
                      columns[j].index.data(), columns[j].value.data(),
                      static_cast<Index>(columns[j].index.size()), error.col(j).data());
      error(j, j) -= 1;
    }
    const double distance = std::sqrt(std::abs(error.cwiseProduct(error.transpose()).sum()));
    return distance < 1 ? -distance - std::log1p(-distance) : kInfinity;
  }

  void finish(Graph& graph, bool with_covariance) {
    if (lambda_ == 0) {
      Matrix factor = sample_;
      graph.positive_definite = factor_cholesky(factor, runtime_);
      if (!graph.positive_definite) {
        return;
      }
      graph.precision = inverse_from_factor(factor, runtime_);
      graph.gap = duality_gap(graph.precision);
    }
    Matrix factor = graph.precision;
    graph.positive_definite = factor_cholesky(factor, runtime_);
    if (!graph.positive_definite) {
      return;
    }
    const double trace = graph.precision.trace();
    graph.misfit = sample_.cwiseProduct(graph.precision).sum() - log_determinant_from_factor(factor);
    graph.penalty =
        lambda_ * (graph.precision.cwiseAbs().sum() - trace) + diagonal_penalty_ * trace;
    graph.edges = static_cast<double>((graph.precision.array() != 0).count() - size_) / 2;
    graph.dual.swap(dual_);
    if (with_covariance) {
      graph.covariance = inverse_from_factor(factor, runtime_);
    }
  }

  const Matrix& sample_;
  int size_;
  double lambda_;
  double diagonal_penalty_;
  const Runtime& runtime_;
  Matrix dual_;
  Vector own_precision_;  // the diagonal of K
  std::vector<SparseCoefficients> regressions_;
};

}  // namespace

double largest_covariance(const Matrix& sample) {
  double largest = 0;
  for (Index j = 1; j < sample.cols(); ++j) {
    largest = std::max(largest, sample.col(j).head(j).cwiseAbs().maxCoeff());
  }
  return largest;
}

Graph solve_graph(const Matrix& sample, double lambda, const GraphSettings& settings,
                  const Graph* warm, bool with_covariance, const Runtime& runtime) {
  const FlushDenormals flush;
  const Index size = sample.rows();
  Graph whole;
  whole.lambda = lambda;
  for (const Members& members : connected_components(sample, lambda)) {
    const auto count = static_cast<Index>(members.size());
    const Matrix copy = count < size ? principal_block(sample, members) : Matrix();
    const double tolerance =
        settings.tolerance * static_cast<double>(count) / static_cast<double>(size);
    Graph part;
    // An inexact regression can leave W indefinite when it is nearly singular.
    for (const bool exactly : {false, true}) {
      Component component(count < size ? copy : sample, lambda, settings.penalize_diagonal, runtime);
      if (warm != nullptr && lambda > 0 && !exactly) {
        component.start_warm(*warm, members);
      } else {
        component.start_cold();
      }
      part = component.solve(tolerance, settings.max_sweeps, exactly, with_covariance);
      if (part.positive_definite) {
        break;
      }
    }
    if (!part.positive_definite) {
      return part;
    }
    place_block(part.precision, members, size, whole.precision);
    place_block(part.dual, members, size, whole.dual);
    if (with_covariance) {
      place_block(part.covariance, members, size, whole.covariance);
    }
    whole.misfit += part.misfit;
    whole.penalty += part.penalty;
    whole.edges += part.edges;
    whole.gap += part.gap;
    whole.sweeps = std::max(whole.sweeps, part.sweeps);
  }
  return whole;
}

}  // namespace driftcast
