// Limited-memory BFGS that climbs an objective one evaluation at a time. The caller evaluates
// trial() and passes the result to tell(), so several climbs can share each pass of the lanes,
// which an optimiser that calls its objective itself would not allow.
#pragma once

#include <deque>

#include "core/estimate/objective.h"

namespace driftcast {

class QuasiNewton {
 public:
  enum class Status { kClimbing, kConverged, kStalled, kInvalidStart };

  // Converges when a step is predicted to gain less than `tolerance`.
  QuasiNewton(Vector start, double tolerance);

  const Vector& trial() const { return trial_; }
  void tell(const Evaluation& at_trial);

  Status status() const { return status_; }
  const Vector& point() const { return point_; }
  const Evaluation& evaluation() const { return current_; }

 private:
  struct Secant {
    Vector step;
    Vector gradient_fall;
    double curvature;  // their inner product
  };

  Vector ascent_direction() const;
  void accept(const Evaluation& at_trial);
  void start_line_search();
  void shorten_step(double trial_value);

  double tolerance_;
  Status status_ = Status::kClimbing;
  Vector point_;
  Vector trial_;
  Vector direction_;
  Evaluation current_;
  double length_ = 1;
  double first_length_ = 1;
  int shortenings_ = 0;
  std::deque<Secant> secants_;
};

}  // namespace driftcast
