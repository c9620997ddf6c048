// VIKING. `model` is a list with the fields of VikingModel, and `members` is list(obs_rate,
// state_rate, beliefs), with a column of `beliefs` for each member.
#include <algorithm>
#include <cmath>

#include "bind.h"
#include "core/viking/single.h"

using namespace driftcast;  // NOLINT(google-build-using-namespace)

namespace {

VikingModel model_from(const Rcpp::List& list, int states) {
  const int expectation = Rcpp::as<int>(list["expectation"]);
  require(expectation >= 0 && expectation <= static_cast<int>(Expectation::kCertain),
          "the expectation");
  VikingModel model{states,
                    Rcpp::as<int>(list["tracked"]),
                    Rcpp::as<bool>(list["shared"]),
                    Rcpp::as<bool>(list["learn_obs"]),
                    Rcpp::as<bool>(list["learn_state"]),
                    Rcpp::as<int>(list["iterations"]),
                    static_cast<Expectation>(expectation),
                    pack(to_matrix(list["fixed_drift"], states, states)),
                    {},
                    Rcpp::as<bool>(list["guarded"])};
  require(model.tracked >= 0 && model.tracked <= states, "the number of tracked variances");
  require(model.tracked > 0 || (!model.learn_drift && model.expectation == Expectation::kCertain),
          "there is no drift to track");
  require(model.iterations >= 1 && model.iterations <= 100, "iterations");
  if (!Rf_isNull(list["transition"])) {
    model.transition = to_values(list["transition"], static_cast<Index>(states) * states);
  }
  return model;
}

std::vector<VikingMember> members_from(const Rcpp::List& list, const VikingModel& model) {
  const Index count = Rf_xlength(list["obs_rate"]);
  require(count > 0, "there are no members");
  const std::vector<double> noise_rates = to_values(list["obs_rate"], count);
  const std::vector<double> drift_rates = to_values(list["state_rate"], count);
  const Matrix beliefs = to_matrix(list["beliefs"], model.belief_size(), count);
  std::vector<VikingMember> members;
  for (Index k = 0; k < count; ++k) {
    const double* belief = beliefs.col(k).data();
    members.push_back({noise_rates[k], drift_rates[k], {belief, belief + beliefs.rows()}});
  }
  return members;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_viking_filter(const Rcpp::List& data, const Rcpp::List& model,
                             const Rcpp::List& members, int draws, double seed, bool with_paths,
                             const Rcpp::List& settings) {
  const RegressionData view = regression_data(data);
  require(draws >= 1 && seed >= 0 && seed < 0x1p63, "the sampling");
  const VikingModel viking = model_from(model, view.columns);
  VikingMember member = members_from(members, viking).front();
  const int rows = with_paths ? static_cast<int>(view.rows) : 0;
  Rcpp::NumericVector forecast_mean(rows), forecast_var(rows), a(rows), a_var(rows);
  Rcpp::NumericMatrix mean(rows, view.columns), var(rows, view.columns);
  Rcpp::NumericMatrix b(rows, viking.parameters()), b_var(rows, viking.parameters());
  const VikingPaths paths{forecast_mean.begin(), forecast_var.begin(), mean.begin(), var.begin(),
                          a.begin(),             a_var.begin(),        b.begin(),    b_var.begin()};
  const VikingOutcome outcome =
      run_viking(viking, view, {draws, static_cast<std::uint64_t>(seed)}, member,
                 with_paths ? paths : VikingPaths{}, runtime_from(settings));
  return named_list({{"forecast_mean", forecast_mean},
                     {"forecast_var", forecast_var},
                     {"mean", mean},
                     {"var", var},
                     {"a", a},
                     {"a_var", a_var},
                     {"b", b},
                     {"b_var", b_var},
                     {"belief", member.belief},
                     {"log_lik", outcome.log_likelihood},
                     {"observed", static_cast<double>(outcome.observed)},
                     {"failed_row", static_cast<double>(outcome.failed_row + 1)}});
}
