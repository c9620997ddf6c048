#include "core/ssm/intercepts.h"

#include <cmath>

#include "core/linear_algebra.h"
#include "core/ssm/objective.h"

namespace driftcast {

void solve_for_intercepts(const StateSpace& model, const Observations& y,
                          const std::vector<UnknownBlock>& blocks, Vector& values,
                          const Runtime& runtime) {
  constexpr double kFlat = 1e-9;
  std::vector<Index> linear;
  Index next = 0;
  for (const UnknownBlock& block : blocks) {
    for (int k = 0; k < block.size(); ++k, ++next) {
      if (block.part == kObsIntercept || block.part == kStateIntercept || block.part == kInitMean) {
        linear.push_back(next);
      }
    }
  }
  const auto count = static_cast<Index>(linear.size());
  if (count == 0) {
    return;
  }
  const GradientRequest request = request_for(model, blocks);
  const ValueGradient here = gradient_for_values(model, y, blocks, values, request, runtime);
  // Each is measured in units that its curvature guess makes about a standard error.
  Vector units(count);
  Vector slope(count);
  for (Index i = 0; i < count; ++i) {
    units[i] = here.curvature[linear[i]] > 0 ? 1 / std::sqrt(here.curvature[linear[i]]) : 0;
    slope[i] = units[i] * here.slope[linear[i]];
  }
  Matrix information(count, count);
  for (Index j = 0; j < count; ++j) {
    Vector moved = values;
    moved[linear[j]] += units[j];
    const Vector there = gradient_for_values(model, y, blocks, moved, request, runtime).slope;
    for (Index i = 0; i < count; ++i) {
      information(i, j) = slope[i] - units[i] * there[linear[i]];
    }
  }
  if (!std::isfinite(here.log_likelihood) || !information.allFinite()) {
    return;
  }
  const Eigensystem system = symmetric_eigensystem(information);
  for (Index k = 0; k < count; ++k) {
    const double along =
        system.values[k] > kFlat ? system.vectors.col(k).dot(slope) / system.values[k] : 0;
    for (Index i = 0; i < count; ++i) {
      values[linear[i]] += units[i] * system.vectors(i, k) * along;
    }
  }
}

}  // namespace driftcast
