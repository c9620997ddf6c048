#include "core/sutse/error_covariance.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "core/sutse/dense.h"

namespace driftcast {
namespace {

constexpr int kMostIterations = 300;
constexpr double kTolerance = 1e-7;  // in any correlation
constexpr double kRidge = 1e-9;      // of each variance, so that a singular estimate has an inverse

// The rows that miss each set of series.
using Patterns = std::map<std::vector<int>, std::vector<Index>>;

// The share of its correlations that each series keeps at an M step. It is 1 for a series that is
// complete or has two cells for each series, and otherwise acts as a prior of up to one
// uncorrelated row for each series.
Vector kept_correlation(const Vector& cells, double rows) {
  const auto series = static_cast<double>(cells.size());
  const double ample = std::min(2 * series, rows);
  return cells.unaryExpr([&](double count) {
    const double shortfall = std::max(1 - count / ample, 0.0);
    return rows / (rows + series * shortfall * shortfall);
  });
}

// Given the rest of a row, its missing part m is N(-K_mm^-1 K_mo x_o, K_mm^-1), where K is the
// precision. Writes those means to `filled` (series x rows), and returns the sum of the variances.
Matrix expect(const Matrix& precision, const Patterns& patterns, const Matrix& zero_filled,
              Matrix& filled, const Runtime& runtime) {
  Matrix spread = Matrix::Zero(precision.rows(), precision.cols());
  Matrix work;
  for (const auto& [missing, rows] : patterns) {
    Matrix variance = principal_block(view_of(precision), missing);
    if (!factor_cholesky(variance, runtime)) {
      continue;
    }
    invert_from_factor(variance, work, runtime);
    Vector pull(variance.rows());
    for (const Index t : rows) {
      for (Index i = 0; i < pull.size(); ++i) {
        pull[i] = precision.col(missing[i]).dot(zero_filled.col(t));
      }
      for (Index i = 0; i < pull.size(); ++i) {
        filled(missing[i], t) = -variance.col(i).dot(pull);
      }
    }
    for (Index j = 0; j < pull.size(); ++j) {
      for (Index i = 0; i < pull.size(); ++i) {
        spread(missing[i], missing[j]) += static_cast<double>(rows.size()) * variance(i, j);
      }
    }
  }
  return spread;
}

}  // namespace

Matrix error_covariance(const Matrix& errors, const Runtime& runtime) {
  const auto rows = static_cast<double>(errors.rows());
  const int series = static_cast<int>(errors.cols());
  Matrix zero_filled = errors.transpose();
  Vector cells = Vector::Constant(series, rows);
  Patterns patterns;
  for (Index t = 0; t < errors.rows(); ++t) {
    std::vector<int> missing;
    for (int j = 0; j < series; ++j) {
      if (std::isnan(zero_filled(j, t))) {
        zero_filled(j, t) = 0;
        cells[j] -= 1;
        missing.push_back(j);
      }
    }
    if (!missing.empty()) {
      patterns[missing].push_back(t);
    }
  }
  if (patterns.empty()) {
    return outer_square(zero_filled, runtime) / rows;
  }

  const Vector kept = kept_correlation(cells, rows);
  const Vector variances = zero_filled.rowwise().squaredNorm().cwiseQuotient(cells);
  const Vector unit = variances.cwiseSqrt().cwiseInverse();
  Matrix covariance = variances.asDiagonal();
  Matrix filled = zero_filled;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    Matrix factor = covariance;
    factor.diagonal() *= 1 + kRidge;
    if (!factor_cholesky(factor, runtime)) {
      break;
    }
    Matrix next;
    invert_from_factor(factor, next, runtime);
    next = expect(factor, patterns, zero_filled, filled, runtime);
    next += outer_square(filled, runtime);
    double change = 0;
    for (int j = 0; j < series; ++j) {
      for (int i = 0; i < series; ++i) {
        next(i, j) *= (i == j ? 1 : kept[i] * kept[j]) / rows;
        change = std::max(change, std::abs(next(i, j) - covariance(i, j)) * unit[i] * unit[j]);
      }
    }
    covariance.swap(next);
    if (change < kTolerance) {
      break;
    }
  }
  return covariance;
}

}  // namespace driftcast
