// A bank travels as list(settings, orders, members, totals). Before any value, the last two are
// NULL.
#include <algorithm>
#include <climits>
#include <cmath>
#include <functional>

#include "bind.h"
#include "core/huge_pages.h"
#include "core/online/ar_bank.h"

namespace driftcast {
namespace {

// Bounds on what is allocated. The limits that users meet are in R.
constexpr int kLargestOrder = 10000;
constexpr int kLargestDifference = 100;

// The fields that are stored under their names, for reading and writing alike.
template <class T>
using Named = std::vector<std::pair<const char*, T*>>;

Named<double> numbers_of(ArTotals& totals) {
  return {{"observed", &totals.observed},
          {"scored", &totals.scored},
          {"loss", &totals.loss},
          {"last_value_loss", &totals.last_value_loss},
          {"scaled_loss", &totals.scaled_loss},
          {"log_spread", &totals.log_spread},
          {"variance", &totals.variance},
          {"last_value", &totals.last_value}};
}

Named<double> numbers_of(ArMember& member) {
  ArEstimate& estimate = member.learner.estimate;
  return {{"running_error", &member.running_error},
          {"scored", &member.scored},
          {"filled", &member.learner.filled},
          {"rows", &member.learner.rows},
          {"gradient_squares", &estimate.gradient_squares},
          {"penalty", &estimate.penalty},
          {"mean_square", &estimate.mean_square},
          {"counted", &estimate.counted},
          {"peak", &estimate.peak}};
}

Named<std::vector<double>> vectors_of(ArLearner& learner) {
  return {{"lags", &learner.lags},
          {"levels", &learner.levels},
          {"gap_covariance", &learner.gaps.covariance},
          {"solution", &learner.estimate.solution},
          {"upper", &learner.estimate.upper},
          {"inverse", &learner.estimate.inverse}};
}

void read_numbers(const Rcpp::List& list, const Named<double>& numbers) {
  for (const auto& [name, number] : numbers) {
    *number = Rcpp::as<double>(list[name]);
  }
}

std::vector<Field> number_fields(const Named<double>& numbers) {
  std::vector<Field> fields;
  for (const auto& [name, number] : numbers) {
    fields.emplace_back(name, *number);
  }
  return fields;
}

void read_member(const Rcpp::List& list, ArMember& member) {
  ArGaps& gaps = member.learner.gaps;
  gaps.lags = Rcpp::as<std::vector<int>>(list["gap_lags"]);
  require(std::adjacent_find(gaps.lags.begin(), gaps.lags.end(), std::greater_equal<>()) ==
                  gaps.lags.end() &&
              (gaps.empty() || (gaps.lags[0] >= 0 && gaps.lags.back() < member.learner.depth())),
          "the missing lags");
  gaps.covariance.resize(gaps.lags.size() * gaps.lags.size());
  read_numbers(list, numbers_of(member));
  for (const auto& [name, values] : vectors_of(member.learner)) {
    *values = to_values(list[name], static_cast<Index>(values->size()));
  }
}

Rcpp::List member_list(ArMember& member) {
  std::vector<Field> fields = number_fields(numbers_of(member));
  fields.emplace_back("gap_lags", member.learner.gaps.lags);
  for (const auto& [name, values] : vectors_of(member.learner)) {
    fields.emplace_back(name, *values);
  }
  return named_list(fields);
}

ArSettings settings_from(const Rcpp::List& list) {
  const int step = Rcpp::as<int>(list["step"]);
  const int difference = Rcpp::as<int>(list["difference"]);
  require(step >= 0 && step <= static_cast<int>(ArStep::kSqrt), "the step");
  require(difference >= 0 && difference <= kLargestDifference, "the difference");
  return {static_cast<ArStep>(step), Rcpp::as<double>(list["rate"]),
          Rcpp::as<double>(list["radius"]), Rcpp::as<double>(list["forgetting"]), difference};
}

ArBank bank_from(const Rcpp::List& list) {
  const ArSettings settings = settings_from(list["settings"]);
  ArBank bank;
  for (const int order : Rcpp::as<std::vector<int>>(list["orders"])) {
    require(order >= 1 && order <= kLargestOrder, "an order");
    bank.members.push_back({ArLearner(settings, order)});
  }
  require(!bank.members.empty(), "no order");
  if (!Rf_isNull(list["members"])) {
    const Rcpp::List members = list["members"];
    require(members.size() == static_cast<R_xlen_t>(bank.members.size()), "the orders");
    for (R_xlen_t k = 0; k < members.size(); ++k) {
      read_member(members[k], bank.members[k]);
    }
    read_numbers(list["totals"], numbers_of(bank.totals));
  }
  return bank;
}

Rcpp::NumericVector& with_na_for_nan(Rcpp::NumericVector& values) {
  std::replace_if(
      values.begin(), values.end(), [](double value) { return std::isnan(value); }, NA_REAL);
  return values;
}

}  // namespace
}  // namespace driftcast

// Moves the bank through `y`. `detail` is 0 for no forecasts, 1 for their `mean`, and 2 for their
// `sd` and `order` too. `path` has a column for each of `path_lags`, which count from 0.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_ar_run(const Rcpp::List& state, SEXP y, int detail, int horizon,
                      const std::vector<int>& path_lags, const Rcpp::List& settings) {
  using namespace driftcast;
  require(TYPEOF(y) == REALSXP && horizon >= 1, "data must be double, and the horizon positive");
  const Index count = Rf_xlength(y);
  require(path_lags.empty() ||
              (count <= INT_MAX && *std::min_element(path_lags.begin(), path_lags.end()) >= 0),
          "the path");
  ArBank bank = bank_from(state);
  Rcpp::NumericVector mean = Rcpp::no_init(detail > 0 ? count : 0);
  Rcpp::NumericVector sd = Rcpp::no_init(detail > 1 ? count : 0);
  Rcpp::IntegerVector order = Rcpp::no_init(detail > 1 ? count : 0);
  Rcpp::NumericMatrix path(path_lags.empty() ? 0 : static_cast<int>(count),
                           static_cast<int>(path_lags.size()));
  prefer_huge_pages(mean.begin(), mean.size());
  prefer_huge_pages(sd.begin(), sd.size());
  const auto start = [](auto& values) { return values.size() > 0 ? values.begin() : nullptr; };
  bank.run(REAL_RO(y), count, horizon,
           {start(mean), start(sd), start(order), start(path), path_lags}, runtime_from(settings));

  Rcpp::List members(bank.members.size());
  for (R_xlen_t k = 0; k < members.size(); ++k) {
    members[k] = member_list(bank.members[k]);
  }
  return named_list({{"members", members},
                     {"totals", named_list(number_fields(numbers_of(bank.totals)))},
                     {"weights", bank.leader().weights()},
                     {"level_weights", bank.leader().level_weights()},
                     {"mean", with_na_for_nan(mean)},
                     {"sd", with_na_for_nan(sd)},
                     {"order", order},
                     {"path", path}});
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_ar_forecast(const Rcpp::List& state, int steps, const Rcpp::List& settings) {
  using namespace driftcast;
  require(steps >= 1, "the number of steps");
  Rcpp::NumericVector mean(steps);
  Rcpp::NumericVector sd(steps);
  bank_from(state).forecast(steps, mean.begin(), sd.begin(), runtime_from(settings));
  return named_list({{"mean", with_na_for_nan(mean)}, {"sd", with_na_for_nan(sd)}});
}
