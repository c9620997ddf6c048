#include "core/ssm/mle.h"

#include <cmath>
#include <limits>

#include "core/linear_algebra.h"
#include "core/ssm/guesses.h"
#include "core/ssm/objective.h"

namespace driftcast {
namespace {

// The delta method. A parameter without a variance is held where it is.
Matrix covariance_of_values(const Parameterisation& unknowns, const Maximum& maximum) {
  constexpr double kStep = 1e-6;
  const Index count = maximum.point.size();
  Matrix jacobian(count, count);
  for (Index j = 0; j < count; ++j) {
    const Vector step = Vector::Unit(count, j) * kStep;
    jacobian.col(j) =
        (unknowns.values(maximum.point + step) - unknowns.values(maximum.point - step)) /
        (2 * kStep);
  }
  Matrix covariance = sandwich(jacobian, maximum.covariance.unaryExpr([](double value) {
    return std::isnan(value) ? 0.0 : value;
  }));
  for (Index j = 0; j < count; ++j) {
    if (covariance(j, j) == 0) {
      covariance.row(j).setConstant(std::numeric_limits<double>::quiet_NaN());
      covariance.col(j).setConstant(std::numeric_limits<double>::quiet_NaN());
    }
  }
  return covariance;
}

}  // namespace

SsmEstimate ssm_mle(const StateSpace& model, const Observations& y,
                    const std::vector<UnknownBlock>& blocks, const MleOptions& options,
                    const Runtime& runtime) {
  const Guesses guesses = guess_unknowns(model, y, blocks, runtime);
  Search search{{},
                guesses.deviations,
                options.max_iterations,
                options.tolerance,
                options.with_ladder,
                options.with_covariance};
  for (const Vector& values : options.starts.empty() ? guesses.values : options.starts) {
    search.starts.push_back(guesses.unknowns.parameters(values));
  }
  SsmObjective objective(model, y, guesses.unknowns, runtime);
  const Maximum maximum = maximize(objective, search);
  return {guesses.unknowns.values(maximum.point),
          options.with_covariance ? covariance_of_values(guesses.unknowns, maximum) : Matrix(),
          maximum.value, maximum.converged, maximum.iterations};
}

}  // namespace driftcast
