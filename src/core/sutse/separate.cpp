#include "core/sutse/separate.h"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "core/ssm/objective.h"
#include "core/sutse/climb.h"
#include "core/sutse/lane_likelihood.h"

namespace driftcast {
namespace {

// Series in a thread's task. It is fixed, so that results do not depend on the threads.
constexpr std::size_t kGroupSize = 8;
// A climb is given up if it would still trail clearly after several more stretches like its last.
constexpr int kStretch = 12;
constexpr double kStretchesAllowed = 4;
constexpr double kClearLead = 10;
// It is also given up when it comes this close to a higher one.
constexpr double kSameHill = 0.6;
// A standard deviation's parameter that ends this small was on its way to zero.
constexpr double kVanishedDeviation = 1e-4;
// The lanes' likelihood must be this near the exact one, or the general engine takes over.
constexpr double kAgreement = 1e-3;

// The climbs of one series, from each of its starts.
struct Race {
  std::vector<DenseClimb> climbs;

  const DenseClimb& leader() const {
    return *std::max_element(climbs.begin(), climbs.end(),
                             [](const auto& a, const auto& b) { return a.value() < b.value(); });
  }
  bool is_running(const DenseClimb& climb) const {
    const auto is_ahead = [&](const DenseClimb& other) {
      return other.value() > climb.value() && other.distance_from(climb) < kSameHill;
    };
    const double deficit = leader().value() - climb.value();
    const bool is_lost = deficit > kClearLead + kStretchesAllowed * climb.recent_gain(kStretch);
    return !climb.is_finished() && !is_lost && std::none_of(climbs.begin(), climbs.end(), is_ahead);
  }
};

// All the climbs of all the series go in step, which keeps the lanes full.
void run_races(const std::vector<Candidate>& candidates, std::vector<Race>& races,
               int max_iterations, LaneLikelihood& lanes) {
  std::vector<DenseClimb*> running;
  std::vector<Trial> trials;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    running.clear();
    trials.clear();
    for (std::size_t j = 0; j < races.size(); ++j) {
      for (DenseClimb& climb : races[j].climbs) {
        if (races[j].is_running(climb)) {
          running.push_back(&climb);
          trials.push_back({&candidates[j], &climb.trial()});
        }
      }
    }
    if (trials.empty()) {
      return;
    }
    const std::vector<Evaluation> results = lanes.evaluate(trials);
    for (std::size_t at = 0; at < results.size(); ++at) {
      running[at]->tell(results[at]);
    }
  }
}

SsmEstimate fit_alone(const Series& series, int max_iterations, const Runtime& runtime) {
  MleOptions options;
  options.max_iterations = max_iterations;
  return ssm_mle(*series.model, series.y, *series.blocks, options, runtime);
}

void fit_in_lanes(const Series* group, std::size_t count, int max_iterations,
                  SsmEstimate* estimates, const Runtime& runtime) {
  std::vector<Guesses> guesses(count);
  std::vector<Candidate> candidates;
  std::vector<Race> races(count);
  for (std::size_t j = 0; j < count; ++j) {
    guesses[j] = guess_unknowns(*group[j].model, group[j].y, *group[j].blocks, runtime);
    candidates.push_back({group[j], straightened(guesses[j].unknowns),
                          VagueStart(group[j], guesses[j].values.front(), runtime)});
    for (const Vector& values : guesses[j].values) {
      races[j].climbs.emplace_back(guesses[j].unknowns, candidates[j].unknowns.parameters(values));
    }
  }
  run_races(candidates, races, max_iterations, *make_lane_likelihood(group[0], runtime));
  for (std::size_t j = 0; j < count; ++j) {
    const DenseClimb& leader = races[j].leader();
    Vector point = leader.point();
    for (const Deviation& deviation : guesses[j].deviations) {
      point[deviation.index] *= std::abs(point[deviation.index]) < kVanishedDeviation ? 0 : 1;
    }
    const auto confirm = [&](const Vector& parameters) {
      const Vector values = candidates[j].unknowns.values(parameters);
      const FilledModel filled(*group[j].model, *group[j].blocks, values);
      const double exact = log_likelihood(filled.get(), group[j].y, runtime).value();
      estimates[j] = {values, {}, exact, leader.is_finished(), 0};
      return std::abs(exact - leader.value()) < kAgreement;
    };
    if (!confirm(point) && !confirm(leader.point())) {
      estimates[j] = fit_alone(group[j], max_iterations, runtime);
    }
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
