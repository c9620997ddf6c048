// The choices that define an online autoregression, whatever its order.
#pragma once

namespace driftcast {

// In the order of the R vector ar_steps.
enum class ArStep { kNewton, kAdaptive, kSqrt };

struct ArSettings {
  ArStep step;
  double rate;
  double radius;      // of the ball that holds the weights of the gradient steps
  double forgetting;  // the Newton step's discount per row, in (0, 1]
  int difference;
};

}  // namespace driftcast
