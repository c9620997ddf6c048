// The likelihoods of many series and parameter values at once, one in each lane.
#pragma once

#include <memory>
#include <vector>

#include "core/sutse/series.h"

namespace driftcast {

// A series, ready to be searched.
struct Candidate {
  Series series;
  Parameterisation unknowns;
  VagueStart start;
};

struct Trial {
  const Candidate* candidate;
  const Vector* point;
};

class LaneLikelihood {
 public:
  virtual ~LaneLikelihood() = default;
  // All the trials have the model and the number of rows that this was made for.
  virtual std::vector<Evaluation> evaluate(const std::vector<Trial>& trials) = 0;
};

// The model must be constant, small and sparse, with unknown variances and transition alone.
bool fits_in_lanes(const Series& series);

std::unique_ptr<LaneLikelihood> make_lane_likelihood(const Series& example, const Runtime& runtime);

}  // namespace driftcast
