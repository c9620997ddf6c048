#include "core/sutse/separate.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "core/estimate/quasi_newton.h"
#include "core/ssm/objective.h"
#include "core/sutse/lane_likelihood.h"

namespace driftcast {
namespace {

// Series in a thread's task. It is fixed, so that results do not depend on the threads.
constexpr std::size_t kGroupSize = 8;
// The climbs only have to show which hill is highest. The last digits come later.
constexpr double kScoutingTolerance = 1e-4;
// The lanes' likelihood must be this near the exact one, or the general engine takes over.
constexpr double kAgreement = 1e-3;

class CandidateObjective final : public Objective {
 public:
  CandidateObjective(const Candidate& candidate, LaneLikelihood& lanes)
      : candidate_(candidate), lanes_(lanes) {}

  std::vector<Evaluation> evaluate(const std::vector<Vector>& points, bool with_gradient) override {
    std::vector<Trial> trials;
    trials.reserve(points.size());
    for (const Vector& point : points) {
      trials.push_back({&candidate_, &point});
    }
    return lanes_.evaluate(trials, with_gradient);
  }

 private:
  const Candidate& candidate_;
  LaneLikelihood& lanes_;
};

// Climbs from every start of every series in step, which keeps the lanes full. Returns each
// series' highest point.
std::vector<Vector> scout(const std::vector<Candidate>& candidates, int max_iterations,
                          LaneLikelihood& lanes) {
  std::vector<std::vector<QuasiNewton>> climbs(candidates.size());
  for (std::size_t j = 0; j < candidates.size(); ++j) {
    for (const Vector& values : candidates[j].guesses.values) {
      climbs[j].emplace_back(candidates[j].guesses.unknowns.parameters(values), kScoutingTolerance);
    }
  }
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    std::vector<QuasiNewton*> climbing;
    std::vector<Trial> trials;
    for (std::size_t j = 0; j < candidates.size(); ++j) {
      for (QuasiNewton& climb : climbs[j]) {
        if (climb.status() == QuasiNewton::Status::kClimbing) {
          climbing.push_back(&climb);
          trials.push_back({&candidates[j], &climb.trial()});
        }
      }
    }
    if (trials.empty()) {
      break;
    }
    const std::vector<Evaluation> results = lanes.evaluate(trials, true);
    for (std::size_t at = 0; at < results.size(); ++at) {
      climbing[at]->tell(results[at]);
    }
  }
  std::vector<Vector> highest;
  highest.reserve(climbs.size());
  for (const std::vector<QuasiNewton>& own : climbs) {
    highest.push_back(std::max_element(own.begin(), own.end(), [](const auto& a, const auto& b) {
                        return a.evaluation().value < b.evaluation().value;
                      })->point());
  }
  return highest;
}

SsmEstimate fit_alone(const Series& series, int max_iterations, const Runtime& runtime) {
  MleOptions options;
  options.max_iterations = max_iterations;
  return ssm_mle(*series.model, series.y, *series.blocks, options, runtime);
}

void fit_in_lanes(const Series* group, std::size_t count, int max_iterations,
                  SsmEstimate* estimates, const Runtime& runtime) {
  std::vector<Candidate> candidates;
  for (std::size_t j = 0; j < count; ++j) {
    Guesses guesses = guess_unknowns(*group[j].model, group[j].y, *group[j].blocks, runtime);
    const VagueStart start(group[j], guesses.values.front(), runtime);
    candidates.push_back({group[j], std::move(guesses), start});
  }
  const std::unique_ptr<LaneLikelihood> lanes = make_lane_likelihood(group[0], runtime);
  const std::vector<Vector> highest = scout(candidates, max_iterations, *lanes);
  for (std::size_t j = 0; j < count; ++j) {
    const Guesses& guesses = candidates[j].guesses;
    CandidateObjective objective(candidates[j], *lanes);
    const Maximum maximum = maximize(objective, {{highest[j]}, guesses.deviations, max_iterations});
    const Vector values = guesses.unknowns.values(maximum.point);
    const FilledModel filled(*group[j].model, *group[j].blocks, values);
    const double exact = log_likelihood(filled.get(), group[j].y, runtime).value();
    estimates[j] = std::abs(exact - maximum.value) < kAgreement
                       ? SsmEstimate{values, {}, exact, maximum.converged, maximum.iterations}
                       : fit_alone(group[j], max_iterations, runtime);
  }
}

}  // namespace

std::vector<SsmEstimate> fit_separately(const std::vector<Series>& panel, int max_iterations,
                                        const Progress& progress, const Runtime& runtime) {
  std::vector<std::size_t> firsts;
  for (std::size_t j = 0; j < panel.size(); ++j) {
    if (j == 0 || j - firsts.back() == kGroupSize || panel[j].model != panel[j - 1].model ||
        !fits_in_lanes(panel[j])) {
      firsts.push_back(j);
    }
  }
  firsts.push_back(panel.size());
  const int groups = static_cast<int>(firsts.size()) - 1;
  std::vector<SsmEstimate> estimates(panel.size());
  std::atomic<int> done{0};
  constexpr double kGroupCost = 1e7;
  runtime.parallel_for(groups, kGroupCost, [&](int group, int worker) {
    // The threads are spent on the groups.
    const Runtime serial(runtime.instruction_set(), 1, [&] { runtime.poll(); });
    const std::size_t first = firsts[group];
    if (panel[first].blocks->empty()) {
      for (std::size_t j = first; j < firsts[group + 1]; ++j) {
        estimates[j].converged = true;
      }
    } else if (fits_in_lanes(panel[first])) {
      fit_in_lanes(&panel[first], firsts[group + 1] - first, max_iterations, &estimates[first],
                   serial);
    } else {
      estimates[first] = fit_alone(panel[first], max_iterations, serial);
    }
    const double share = static_cast<double>(++done) / groups;
    if (worker == 0) {
      progress(share);
    }
  });
  return estimates;
}

}  // namespace driftcast
