// Maximum likelihood for each series by itself.
#pragma once

#include <vector>

#include "core/ssm/mle.h"
#include "core/sutse/series.h"

namespace driftcast {

// The estimates have no covariance. Neighbours with the same model share the lanes.
std::vector<SsmEstimate> fit_separately(const std::vector<Series>& panel, int max_iterations,
                                        const Progress& progress, const Runtime& runtime);

}  // namespace driftcast
