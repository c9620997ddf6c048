// Small dense products and factorisations. They are compiled once, here, because each use of
// them in Eigen costs seconds of compilation and megabytes of debugging information.
#pragma once

#include "core/matrix.h"

namespace driftcast {

Matrix product(const Matrix& a, const Matrix& b);

// map * middle * map'
Matrix sandwich(const Matrix& map, const Matrix& middle);

// Overwrites the leading rows of `a` with the R of its QR factorisation, and the rest with zeros.
void triangularize(Matrix& a);

Matrix invert_upper(const Matrix& upper);

struct Eigensystem {
  Vector values;  // ascending
  Matrix vectors;
};
Eigensystem symmetric_eigensystem(const Matrix& symmetric);

}  // namespace driftcast
