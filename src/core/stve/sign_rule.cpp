// For positive points p_j, let R(x) be the product of (p_j - x) / (p_j + x). Then
// (1 - R) / (1 + R) is odd, equals 1 at each p_j, and is within about 2|R(x)| of 1 for x > 0
// (Newman 1964). With 2r points, its poles are at +-i w_k, k < r, where the phase
// phi(w) = sum of atan(w / p_j) equals (k + 1/2) pi, and its residues there are 1 / phi'(w_k).
//
// Each point goes where the error is furthest above what is tolerable. With a constant tolerance
// that comes close to Zolotarev's optimum. Here it does better, because little accuracy is needed
// near zero, where there are few eigenvalues.
#include "core/stve/sign_rule.h"

#include <algorithm>
#include <cmath>

namespace driftcast {
namespace {

constexpr double kPi = 3.14159265358979323846;
constexpr double kGridStep = 0.02;  // in log x

std::vector<double> interpolation_points(double gap,
                                         const std::function<double(double)>& tolerable_error,
                                         int group) {
  const double span = std::max(-std::log(gap), 4.0);
  const int last = static_cast<int>(span / kGridStep);
  std::vector<double> grid(last + 1);
  std::vector<double> excess(last + 1);
  for (int i = 0; i <= last; ++i) {
    grid[i] = std::exp(-span * i / last);
    excess[i] = 2 / tolerable_error(grid[i]);
  }
  std::vector<double> points;
  const std::size_t period = 2 * static_cast<std::size_t>(group);
  for (;;) {
    const auto worst = std::max_element(excess.begin(), excess.end());
    if (*worst <= 1 && (points.size() + 2) % period == 0) {
      return points;
    }
    const double point = grid[worst - excess.begin()];
    points.push_back(point);
    for (int i = 0; i <= last; ++i) {
      excess[i] *= std::abs(point - grid[i]) / (point + grid[i]);
    }
  }
}

// Solves phi(w) = phase by Newton's method in log w, from a guess below the root.
SignNode pole(const std::vector<double>& points, double phase, double guess) {
  constexpr int kMostSteps = 100;
  SignNode node{guess, 0};
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {
    double value = 0;
    double slope = 0;
    for (const double point : points) {
      value += std::atan(node.position / point);
      slope += point / (point * point + node.position * node.position);
    }
    const double step = std::clamp((phase - value) / (slope * node.position), -1.0, 1.0);
    node = {node.position * std::exp(step), 2 / slope};
    if (std::abs(step) < 1e-13) {
      break;
    }
  }
  return node;
}

}  // namespace

std::vector<SignNode> sign_rule(double gap, const std::function<double(double)>& tolerable_error,
                                int group) {
  const std::vector<double> points = interpolation_points(gap, tolerable_error, group);
  std::vector<SignNode> nodes;
  double guess =
      *std::min_element(points.begin(), points.end()) / static_cast<double>(points.size());
  for (std::size_t k = 0; 2 * k < points.size(); ++k) {
    nodes.push_back(pole(points, (static_cast<double>(k) + 0.5) * kPi, guess));
    guess = nodes.back().position;
  }
  return nodes;
}

}  // namespace driftcast
