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
    if (covariance(j, j) == 0 || std::isnan(maximum.covariance(j, j))) {
      covariance.row(j).setConstant(std::numeric_limits<double>::quiet_NaN());
      covariance.col(j).setConstant(std::numeric_limits<double>::quiet_NaN());
    }
  }
  return covariance;
}

// The optimum with every unknown covariance held at zero, which the full search must not fall
// below, and the same with its variances clear of zero. Nothing, if there are no covariances.
std::vector<Vector> starts_without_covariances(const StateSpace& model, const Observations& y,
                                               const Guesses& guesses, MleOptions options,
                                               const Runtime& runtime) {
  std::vector<UnknownBlock> narrower;
  std::vector<Index> kept;
  guesses.unknowns.each_block([&](const UnknownBlock& block, int first) {
    if (block.kind != UnknownBlock::Kind::kVariance) {
      narrower.push_back(block);
      for (int k = 0; k < block.size(); ++k) {
        kept.push_back(first + k);
      }
      return;
    }
    for (int i = 0; i < block.order(); ++i) {
      narrower.push_back({block.kind, block.part, {block.cells[packed_index(i, i)]}});
      kept.push_back(first + packed_index(i, i));
    }
  });
  Vector values = Vector::Zero(guesses.values.front().size());
  if (static_cast<Index>(kept.size()) == values.size()) {
    return {};
  }
  // Zeros in the covariances, and NaN again in what is left to estimate.
  for (const Index at : kept) {
    values[at] = std::numeric_limits<double>::quiet_NaN();
  }
  const FilledModel uncorrelated(model, guesses.unknowns.blocks, values);
  options.with_covariance = false;
  const Vector found = ssm_mle(uncorrelated.get(), y, narrower, options, runtime).values;
  for (Index i = 0; i < found.size(); ++i) {
    values[kept[i]] = found[i];
  }
  Vector lifted = values;
  for (const Deviation& deviation : guesses.deviations) {
    lifted[deviation.index] += std::pow(guesses.unknowns.scales[deviation.index].floor, 2);
  }
  return {values, lifted};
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
  std::vector<Vector> starts = options.starts;
  if (starts.empty()) {
    starts = starts_without_covariances(model, y, guesses, options, runtime);
    starts.insert(starts.end(), guesses.values.begin(), guesses.values.end());
  }
  for (const Vector& values : starts) {
    search.starts.push_back(guesses.unknowns.parameters(values));
  }
  SsmObjective objective(model, y, guesses.unknowns, runtime);
  const Maximum maximum = maximize(objective, search);
  return {guesses.unknowns.values(maximum.point),
          options.with_covariance ? covariance_of_values(guesses.unknowns, maximum) : Matrix(),
          maximum.value, maximum.converged, maximum.iterations};
}

}  // namespace driftcast
