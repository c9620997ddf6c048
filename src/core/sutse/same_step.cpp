#include "core/sutse/same_step.h"

#include <algorithm>
#include <cmath>

#include "core/sutse/dense.h"

namespace driftcast {
namespace {

// A series with less of its variance left is determined by those before it, and adds nothing.
constexpr double kDetermined = 1e-13;

}  // namespace

SameStep::SameStep(int series, const Runtime& runtime)
    : runtime_(runtime), factor_(series, series) {}

void SameStep::set_covariance(const double* covariance) {
  covariance_ = covariance;
  order_.clear();
  scores_.clear();
}

void SameStep::set_errors(const double* errors) {
  errors_ = errors;
  scores_.clear();
}

void SameStep::append(int series) {
  const Index count = factor_.rows();
  const auto at = static_cast<Index>(order_.size());
  std::copy_n(covariance_ + series * count, count, factor_.col(at).data());
  add_outer_product(runtime_.instruction_set(), count, 1, at, -1, read_from(factor_),
                    read_from(factor_, series), write_from(factor_, 0, at));
  const double pivot = factor_(series, at);
  const bool informs = pivot > kDetermined * covariance_[series * (count + 1)];
  factor_.col(at) *= informs ? 1 / std::sqrt(pivot) : 0;
  order_.push_back(series);
}

Marginal SameStep::given(const std::vector<int>& seen, int wanted) {
  const std::size_t shared =
      std::mismatch(seen.begin(), seen.end(), order_.begin(), order_.end()).first - seen.begin();
  if (shared < seen.size()) {
    runtime_.poll();
    order_.resize(shared);
    scores_.resize(std::min(scores_.size(), shared));
    for (std::size_t c = shared; c < seen.size(); ++c) {
      append(seen[c]);
    }
  }
  const auto count = static_cast<Index>(seen.size());
  for (auto c = static_cast<Index>(scores_.size()); c < count; ++c) {
    double surprise = errors_[seen[c]];
    for (Index before = 0; before < c; ++before) {
      surprise -= factor_(seen[c], before) * scores_[before];
    }
    const double deviation = factor_(seen[c], c);
    scores_.push_back(deviation > 0 ? surprise / deviation : 0);
  }
  Marginal result{0, covariance_[wanted * (factor_.rows() + 1)]};
  for (Index c = 0; c < count; ++c) {
    result.mean += factor_(wanted, c) * scores_[c];
    result.variance -= factor_(wanted, c) * factor_(wanted, c);
  }
  result.variance = std::max(result.variance, 0.0);
  return result;
}

}  // namespace driftcast
