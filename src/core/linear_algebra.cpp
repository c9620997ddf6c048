#include "core/linear_algebra.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace driftcast {

Matrix product(const Matrix& a, const Matrix& b) { return a * b; }

Matrix sandwich(const Matrix& map, const Matrix& middle) {
  return product(product(map, middle), map.transpose());
}

void triangularize(Matrix& a) {
  Vector work(a.cols());
  for (Eigen::Index j = 0; j < std::min(a.rows(), a.cols()); ++j) {
    const Eigen::Index height = a.rows() - j;
    double coefficient = 0;
    double diagonal = 0;
    a.col(j).tail(height).makeHouseholderInPlace(coefficient, diagonal);
    a.bottomRightCorner(height, a.cols() - j - 1)
        .applyHouseholderOnTheLeft(a.col(j).tail(height - 1), coefficient, work.data());
    a.col(j).tail(height).setZero();
    a(j, j) = diagonal;
  }
}

Matrix invert_upper(const Matrix& upper) {
  Matrix inverse = Matrix::Identity(upper.rows(), upper.cols());
  for (Eigen::Index j = 0; j < upper.cols(); ++j) {
    for (Eigen::Index i = j; i >= 0; --i) {
      inverse(i, j) /= upper(i, i);
      inverse.col(j).head(i) -= inverse(i, j) * upper.col(i).head(i);
    }
  }
  return inverse;
}

Eigensystem symmetric_eigensystem(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace driftcast
