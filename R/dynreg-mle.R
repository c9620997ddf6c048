# The variances of a drifting regression, by maximum likelihood.

estimate_by_likelihood <- function(problem, control) {
  iterations <- check_count(control$max_iterations, "control$max_iterations")
  free <- free_coefficients(problem)
  parameters <- is.na(problem$obs_var) + switch(problem$drift,
    diagonal = length(free),
    equal = min(length(free), 1),
    full = choose(length(free) + 1, 2)
  )
  check_problem(problem, spare_rows = parameters)
  directions <- drift_directions(problem, free)
  if (parameters == 0) {
    return(kalman_estimate(problem, problem$obs_var, directions, 0))
  }

  basis <- problem$basis
  model <- list(
    obs = problem$obs_var, drift = in_basis(given_drift(problem), basis),
    loadings = basis$from_user %*% directions, shape = problem$drift
  )
  result <- cpp_regression_mle(
    problem$data, basis, model, stve_guess(problem), iterations,
    runtime_settings()
  )
  if (!result$converged) caution_not_converged(result$iterations, iterations)
  kalman_estimate(
    problem, result$obs, directions %*% result$factor, parameters,
    std_error = c(
      result$standard_errors[1],
      drift_errors(directions, result$standard_errors[-1], problem$drift)
    ),
    converged = result$converged, details = result["iterations"]
  )
}

# The standard errors of the diagonal of the drift, from those of the variances
# along `directions`. A coefficient that several separate variances move, as
# they do a centred intercept, gets none.
drift_errors <- function(directions, errors, drift) {
  vapply(seq_len(nrow(directions)), function(i) {
    moved <- directions[i, ] != 0
    if (drift != "equal" && sum(moved) > 1) {
      return(NA_real_)
    }
    sum(directions[i, moved]^2 * errors[moved])
  }, numeric(1))
}

# STVE's estimate as a start for the search, or an empty list if it has none.
stve_guess <- function(problem) {
  directions <- drift_directions(problem, problem$drifting, TRUE)
  shape <- tcrossprod(problem$basis$from_user %*% directions)
  moments <- spectral_moments(
    problem$data, problem$basis, shape, 0.25, "unknown"
  )
  if (!has_two_equations(moments)) {
    return(list())
  }
  solution <- constrained_solution(moments)
  list(obs = solution[["obs"]], drift = solution[["state"]] * shape)
}

caution_not_converged <- function(used, allowed) {
  caution(
    "not_converged", "The search for the maximum likelihood did not converge ",
    "in ", count_of(used, "iteration"), ", so the variances may be poor. ",
    if (used >= allowed) "Raise `control$max_iterations`, use " else "Use ",
    "a simpler `drift`, or give some of the variances."
  )
}
