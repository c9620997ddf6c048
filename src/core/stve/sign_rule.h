// A rational approximation to the sign function,
//
//   sign(x) = the sum over nodes of  weight * Re 1 / (x - i position),
//
// on gap <= |x| <= 1. Each node costs one complex Kalman pass, so there should be few.
#pragma once

#include <functional>
#include <vector>

namespace driftcast {

struct SignNode {
  double position;
  double weight;
};

// The error at x is at most tolerable_error(|x|). One less than a multiple of `group` nodes are
// returned, since the lanes that would stay empty can add accuracy for nothing.
std::vector<SignNode> sign_rule(double gap, const std::function<double(double)>& tolerable_error,
                                int group);

}  // namespace driftcast
