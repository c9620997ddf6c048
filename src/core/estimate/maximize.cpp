#include "core/estimate/maximize.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/estimate/newton.h"
#include "core/estimate/quasi_newton.h"

namespace driftcast {
namespace {

using Status = QuasiNewton::Status;

constexpr int kLadderRungs = 8;
constexpr int kMostRestarts = 10;
// A climb is given up when it comes this close, in every parameter, to a higher one.
constexpr double kSameHill = 0.1;

// Rounding error grows with the rows, and so does the log-likelihood.
double resolution(double value, const Search& search) {
  return std::max(search.tolerance, 1e-13 * std::abs(value));
}

Vector without_signs(Vector point, const Search& search) {
  for (const Deviation& deviation : search.deviations) {
    point[deviation.index] = std::abs(point[deviation.index]);
  }
  return point;
}

bool follows_another(const std::vector<QuasiNewton>& climbs, std::size_t own,
                     const Search& search) {
  const Vector point = without_signs(climbs[own].point(), search);
  return std::any_of(climbs.begin(), climbs.end(), [&](const QuasiNewton& other) {
    return other.evaluation().value > climbs[own].evaluation().value &&
           (without_signs(other.point(), search) - point).cwiseAbs().maxCoeff() < kSameHill;
  });
}

// Climbs from all the starts in step, and returns the highest point reached.
Maximum climb(Objective& objective, const std::vector<Vector>& starts, const Search& search) {
  std::vector<QuasiNewton> climbs;
  climbs.reserve(starts.size());
  for (const Vector& start : starts) {
    climbs.emplace_back(start, search.tolerance);
  }
  Maximum best;
  for (; best.iterations < search.max_iterations; ++best.iterations) {
    std::vector<QuasiNewton*> active;
    std::vector<Vector> trials;
    for (std::size_t i = 0; i < climbs.size(); ++i) {
      if (climbs[i].status() == Status::kClimbing && !follows_another(climbs, i, search)) {
        active.push_back(&climbs[i]);
        trials.push_back(climbs[i].trial());
      }
    }
    if (active.empty()) {
      break;
    }
    const std::vector<Evaluation> results = objective.evaluate(trials, true);
    for (std::size_t i = 0; i < active.size(); ++i) {
      active[i]->tell(results[i]);
    }
  }
  const QuasiNewton& highest = *std::max_element(
      climbs.begin(), climbs.end(),
      [](const auto& a, const auto& b) { return a.evaluation().value < b.evaluation().value; });
  best.point = highest.point();
  best.value = highest.evaluation().value;
  best.converged = highest.status() == Status::kConverged;
  return best;
}

// Tries each deviation alone over its whole range. A gradient cannot show that a deviation which
// is too small to matter should be much larger, nor that another hill is higher. Returns the
// highest point found, if it beats `best`.
std::vector<Vector> higher_rung(Objective& objective, const Maximum& best, const Search& search) {
  std::vector<Vector> points;
  for (const Deviation& deviation : search.deviations) {
    for (int rung = 0; rung < kLadderRungs; ++rung) {
      points.push_back(best.point);
      points.back()[deviation.index] = deviation.large * (rung + 0.1) / kLadderRungs;
    }
  }
  const std::vector<Evaluation> results = objective.evaluate(points, false);
  std::vector<Vector> higher;
  double to_beat = best.value + 100 * resolution(best.value, search);
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (results[i].value > to_beat) {
      to_beat = results[i].value;
      higher = {points[i]};
    }
  }
  return higher;
}

// Makes exactly zero each deviation that the likelihood does not need, the least needed first.
void drop_unneeded(Objective& objective, Maximum& best, const Search& search) {
  const double acceptable = best.value - 10 * resolution(best.value, search);
  std::vector<Vector> points;
  for (const Deviation& deviation : search.deviations) {
    points.push_back(best.point);
    points.back()[deviation.index] = 0;
  }
  const std::vector<Evaluation> alone = objective.evaluate(points, false);
  std::vector<std::size_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return alone[a].value > alone[b].value; });
  points.clear();
  for (const std::size_t i : order) {
    if (alone[i].value >= acceptable) {
      points.push_back(points.empty() ? best.point : points.back());
      points.back()[search.deviations[i].index] = 0;
    }
  }
  const std::vector<Evaluation> together = objective.evaluate(points, false);
  for (std::size_t i = 0; i < points.size() && together[i].value >= acceptable; ++i) {
    best.point = points[i];
    best.value = together[i].value;
  }
}

}  // namespace

Maximum maximize(Objective& objective, const Search& search) {
  Maximum best = climb(objective, search.starts, search);
  const Eigen::Index size = best.point.size();
  best.covariance = Matrix::Constant(size, size, std::numeric_limits<double>::quiet_NaN());
  if (!std::isfinite(best.value) || (!best.converged && best.iterations == search.max_iterations)) {
    return best;
  }
  for (int restart = 0; search.with_ladder && restart < kMostRestarts; ++restart) {
    const std::vector<Vector> higher = higher_rung(objective, best, search);
    if (higher.empty()) {
      break;
    }
    const Maximum next = climb(objective, higher, search);
    best = {next.point, next.value, best.covariance, next.converged,
            best.iterations + next.iterations};
  }
  drop_unneeded(objective, best, search);
  if (!search.with_newton) {
    return best;
  }

  std::vector<int> free(size);
  std::iota(free.begin(), free.end(), 0);
  for (const Deviation& deviation : search.deviations) {
    if (best.point[deviation.index] == 0) {
      free.erase(std::find(free.begin(), free.end(), deviation.index));
    }
  }
  finish_with_newton(objective, free, resolution(best.value, search), best);
  return best;
}

}  // namespace driftcast
