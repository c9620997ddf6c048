// Products and Cholesky factors of matrices with up to thousands of rows. Eigen is held to the
// baseline instruction set, and cannot be interrupted, so these run on the lanes instead.
#pragma once

#include <vector>

#include "core/matrix.h"
#include "core/runtime.h"

namespace driftcast {

using MatrixView = Eigen::Map<const Matrix>;

inline MatrixView view_of(const Matrix& a) { return {a.data(), a.rows(), a.cols()}; }

// Part of a matrix that is stored by columns, `stride` apart.
template <class T>
struct Columns {
  T* data;
  Index stride;

  DRIFTCAST_INLINE T* at(Index i, Index j) const { return data + i + j * stride; }
};

inline Columns<double> write_from(Matrix& a, Index i = 0, Index j = 0) {
  return {a.data() + i + j * a.rows(), a.rows()};
}
inline Columns<const double> read_from(const Matrix& a, Index i = 0, Index j = 0) {
  return {a.data() + i + j * a.rows(), a.rows()};
}

// target (rows x columns) += scale * a (rows x depth) * b', where b is columns x depth.
void add_outer_product(InstructionSet set, Index rows, Index columns, Index depth, double scale,
                       Columns<const double> a, Columns<const double> b, Columns<double> target);

// target (rows) = the sum of weights[c] * a[, picked[c]] over c < count.
void combine_columns(InstructionSet set, Index rows, Columns<const double> a, const int* picked,
                     const double* weights, Index count, double* target);

// Overwrites the lower triangle of the leading size x size part of `a` with L, where LL' = a.
// Returns false if it is not positive definite. The upper triangle becomes meaningless.
bool factor_cholesky(Index size, Columns<double> a, const Runtime& runtime);

inline bool factor_cholesky(Matrix& a, const Runtime& runtime) {
  return factor_cholesky(a.rows(), write_from(a), runtime);
}

// log det(LL')
double log_determinant_from_factor(const Matrix& lower);

// Overwrites L with (LL')^-1, and `work` with L^-T.
void invert_from_factor(Matrix& lower, Matrix& work, const Runtime& runtime);

// The rows and columns `members` of `whole`.
Matrix principal_block(const MatrixView& whole, const std::vector<int>& members);

// a a'
Matrix outer_square(const Matrix& a, const Runtime& runtime);

}  // namespace driftcast
