#include "core/ssm/unknowns.h"

#include <algorithm>
#include <cmath>

#include "core/linear_algebra.h"

namespace driftcast {
namespace {

using Kind = UnknownBlock::Kind;

constexpr double kLargestPartial = 0.9999;

Vector partials_from_autoregression(Vector coefficients) {
  Vector partials(coefficients.size());
  for (Index k = coefficients.size() - 1; k >= 0; --k) {
    const double partial = std::clamp(coefficients[k], -kLargestPartial, kLargestPartial);
    const Vector reversed = coefficients.head(k).reverse();
    coefficients.head(k) = (coefficients.head(k) + partial * reversed) / (1 - partial * partial);
    partials[k] = partial;
  }
  return partials;
}

Matrix lower_root(const Parameterisation& own, const Vector& parameters, int first, int order) {
  Matrix root = Matrix::Zero(order, order);
  Size<kRunTimeSize>{order}.each_pair([&](int i, int j, int at) {
    root(i, j) = own.scales[first + at].deviation(parameters[first + at]);
  });
  return root;
}

// Cholesky's factor, with zero columns where the matrix is singular.
Matrix semidefinite_root(const double* packed, int order) {
  Matrix root = Matrix::Zero(order, order);
  Size<kRunTimeSize>{order}.each_pair([&](int i, int j, int at) {
    const double left = packed[at] - root.row(i).head(j).dot(root.row(j).head(j));
    if (i == j) {
      root(i, i) = left > 1e-14 * packed[at] ? std::sqrt(left) : 0;
    } else if (root(j, j) > 0) {
      root(i, j) = left / root(j, j);
    }
  });
  return root;
}

}  // namespace

int UnknownBlock::order() const { return static_cast<int>(std::sqrt(2.0 * size())); }

Vector autoregression_from_partials(const Vector& partials, Matrix* jacobian) {
  const Index order = partials.size();
  Vector coefficients = partials;
  Matrix slopes = Matrix::Identity(order, order);
  for (Index k = 1; k < order; ++k) {
    const Vector reversed = coefficients.head(k).reverse();
    coefficients.head(k) -= partials[k] * reversed;
    const Matrix reversed_slopes = slopes.topRows(k).colwise().reverse();
    slopes.topRows(k) -= partials[k] * reversed_slopes;
    slopes.col(k).head(k) = -reversed;
  }
  if (jacobian != nullptr) {
    *jacobian = slopes;
  }
  return coefficients;
}

Vector Parameterisation::values(const Vector& parameters) const {
  Vector result(parameters.size());
  each_block([&](const UnknownBlock& block, int first) {
    if (block.kind == Kind::kFree) {
      for (int at = first; at < first + block.size(); ++at) {
        result[at] = centres[at] + scales[at].deviation(parameters[at]);
      }
    } else if (block.kind == Kind::kVariance) {
      const Matrix root = lower_root(*this, parameters, first, block.order());
      Size<kRunTimeSize>{block.order()}.each_pair(
          [&](int i, int j, int at) { result[first + at] = root.row(i).dot(root.row(j)); });
    } else {
      result.segment(first, block.size()) = autoregression_from_partials(
          parameters.segment(first, block.size()).array().tanh(), nullptr);
    }
  });
  return result;
}

Vector Parameterisation::parameters(const Vector& values) const {
  Vector result(values.size());
  each_block([&](const UnknownBlock& block, int first) {
    if (block.kind == Kind::kFree) {
      for (int at = first; at < first + block.size(); ++at) {
        result[at] = scales[at].parameter(values[at] - centres[at]);
      }
    } else if (block.kind == Kind::kVariance) {
      const Matrix root = semidefinite_root(&values[first], block.order());
      Size<kRunTimeSize>{block.order()}.each_pair([&](int i, int j, int at) {
        result[first + at] = scales[first + at].parameter(root(i, j));
      });
    } else {
      result.segment(first, block.size()) =
          partials_from_autoregression(values.segment(first, block.size()))
              .unaryExpr([](double partial) { return std::atanh(partial); });
    }
  });
  return result;
}

void Parameterisation::chain(const Vector& parameters, const Vector& slope, const Vector& curvature,
                             Evaluation& result) const {
  constexpr double kLeastCurvature = 1e-3;
  result.gradient.resize(parameters.size());
  result.curvature.resize(parameters.size());
  const auto set = [&](int at, double rate, double own_slope, double own_curvature) {
    result.gradient[at] = rate * own_slope;
    result.curvature[at] = rate * rate * std::abs(own_curvature) + kLeastCurvature;
  };
  each_block([&](const UnknownBlock& block, int first) {
    if (block.kind == Kind::kFree) {
      for (int at = first; at < first + block.size(); ++at) {
        set(at, scales[at].slope(parameters[at]), slope[at], curvature[at]);
      }
    } else if (block.kind == Kind::kVariance) {
      // The slope of a covariance is the sum over its two cells, so this is twice the gradient.
      Matrix doubled = unpack(&slope[first], block.order());
      doubled.diagonal() *= 2;
      const Matrix by_root = product(doubled, lower_root(*this, parameters, first, block.order()));
      Size<kRunTimeSize>{block.order()}.each_pair([&](int i, int j, int at) {
        set(first + at, scales[first + at].slope(parameters[first + at]), by_root(i, j),
            curvature[first + packed_index(i, i)] * (i == j ? 1 : 0.5));
      });
    } else {
      const Vector partials = parameters.segment(first, block.size()).array().tanh();
      Matrix jacobian;
      autoregression_from_partials(partials, &jacobian);
      // A partial autocorrelation is a regression on what the shorter lags leave unexplained.
      double unexplained = curvature[first];
      for (int k = 0; k < block.size(); ++k) {
        const double rate = 1 - partials[k] * partials[k];
        set(first + k, rate, jacobian.col(k).dot(slope.segment(first, block.size())), unexplained);
        unexplained *= rate;
      }
    }
  });
}

}  // namespace driftcast
