#' A same-step fit in dlm and FKF
#'
#' [as_ssm()], and so [as_dlm()] and [as_fkf()], turn a fit from [sutse()] into
#' one model of all its modelled series, on the transformed scale, starting at
#' the first row that the fit holds. For the joint method that is the whole
#' model. For the fast method its noise is uncorrelated: it gives the one-step
#' forecasts, and `fit$covariance` has the rest. A singular noise gets 1e-10 of
#' the forecast variance added, without which dlm would ignore observations.
#'
#' `compare_with_dlm()` fits each series of a fast fit with [dlm::dlmMLE()], as
#' it does for [ssm_fit()], which takes seconds for each. A joint model with
#' `noise = "full"` and up to 30 parameters is fitted whole. Any other joint model
#' is beyond dlm's search, so dlm filters it at the fit's parameters.
#'
#' @param x,fit A fit from [sutse()].
#' @param series For the fast method, the names or numbers of some of the
#'   modelled series. By default all.
#' @param newdata The rows that follow the fit's last, as for [learn.sutse()], on
#'   which to compare one-step forecasts too, or `NULL`.
#' @param ... Not used.
#' @return `as_ssm()` gives a model, and `compare_with_dlm()` a comparison as
#'   [compare_with_dlm()] describes it.
#' @examplesIf requireNamespace("dlm", quietly = TRUE)
#' load <- log(vic_profile[1:150, c(13, 25, 37)])
#' fit <- sutse(load, ssm_level())
#' compare_with_dlm(fit)
#'
#' filtered <- dlm::dlmFilter(load, as_dlm(fit))
#' rbind(filtered$f[150, ], fitted(fit)[150, ])
#' @export
as_ssm.sutse <- function(x, series = NULL, ...) {
  check_no_dots(...)
  check_format(x)
  at <- chosen_series(x, series)
  state <- x$history$state %||% x$state
  rows <- if (is.finite(x$last_row)) max(x$last_row - state$rows, 1) else 1
  if (x$method == "joint") {
    return(with_regular_noise(filter_ahead(x, 1, state, rows), x$usual_sd))
  }
  models <- lapply(at, filter_ahead, fit = x, state = state, rows = rows)
  names(models) <- modelled_names(x)[at]
  if (length(at) == 1) models[[1]] else with_regular_noise(stack_models(models), x$usual_sd[at])
}

# dlm passes over any combination of several series that has no noise, and estimates often have one.
with_regular_noise <- function(model, usual_sd) {
  least <- 1e-10
  noise <- slice_at(model$obs_var, 1) / tcrossprod(usual_sd)
  if (all(is.finite(noise)) && min(eigen(noise, TRUE, only.values = TRUE)$values) < least) {
    model$obs_var <- model$obs_var + c(diag(least * usual_sd^2))
  }
  model
}

#' @export
held_response.sutse <- function(x) {
  if (!is.null(x$history)) modelled_values(x$history$rows$response, x$roles)
}

# Positions among the modelled series.
chosen_series <- function(fit, series) {
  names <- modelled_names(fit)
  if (is.null(series)) {
    return(seq_along(names))
  }
  if (fit$method == "joint") {
    refuse("argument", "The joint model cannot be split. Leave out `series`.")
  }
  at <- match(series, if (is.numeric(series)) modelled_series(fit$roles) else names)
  if (length(at) == 0 || anyNA(at)) {
    refuse_argument("series", paste("among", enumerate(names)), series)
  }
  unique(at)
}

most_dlm_parameters <- 30

#' @rdname as_ssm.sutse
#' @export
compare_with_dlm.sutse <- function(fit, newdata = NULL, series = NULL, ...) {
  check_no_dots(...)
  require_package("dlm", "compare_with_dlm()")
  at <- chosen_series(fit, series)
  y <- training_values(fit)[, at, drop = FALSE]
  whole <- if (is.null(newdata)) fit else learn(fit, newdata)
  response <- held_response(whole)[, at, drop = FALSE]
  forecasts <- held_rows(whole)$mean[, modelled_series(fit$roles)[at], drop = FALSE]
  unfitted <- stats::setNames(fit$unfitted$models[fit$unfitted$model_of[at]], colnames(y))
  is_joint <- fit$method == "joint"
  is_searched <- !is_joint || (fit$noise == "full" &&
    sum(lengths(fit$values)) + choose(ncol(y), 2) <= most_dlm_parameters)

  pairs <- if (is_joint) {
    open <- if (is_searched) stack_models(unfitted, matrix(NA_real_, ncol(y), ncol(y)))
    list(beside_dlm(open %||% as_ssm(fit), as_ssm(fit), response, nrow(y)))
  } else {
    with_progress(function(progress) {
      lapply(stats::setNames(seq_along(at), colnames(y)), function(j) {
        progress((j - 1) / length(at))
        beside_dlm(unfitted[[j]], fit$filters[[at[j]]], response[, j, drop = FALSE], nrow(y))
      })
    })
  }
  gather <- function(field) lapply(pairs, `[[`, field)
  ours <- list(
    variances = unlist(gather("our_values")), log_lik = sum(unlist(gather("our_log_lik"))),
    errors = response - forecasts,
    seconds = if (is_searched) refit_seconds(fit, unfitted, y) else NA
  )
  theirs <- list(
    variances = unlist(gather("variances")), log_lik = sum(unlist(gather("log_lik"))),
    errors = do.call(cbind, gather("errors")),
    seconds = if (is_searched) sum(unlist(gather("seconds"))) else NA
  )
  time <- row(response)
  parts <- list(
    "training rows" = which(time <= nrow(y) & time > fit$burn_in & !is.na(forecasts)),
    "later rows" = which(time > nrow(y))
  )
  searches <- gather("mle")
  worst <- searches[[which.max(vapply(searches, `[[`, 0, "convergence"))]]
  heading <- c(sutse_heading(fit)[1], if (!is_searched) "dlm filters at driftcast's parameters.")
  if (!is_joint) {
    worst <- list(convergence = worst$convergence, message = worst$message, series = searches)
  }
  new_comparison(ours, theirs, parts[lengths(parts) > 0], heading, worst)
}

# model_by_dlm()'s result for the first `training_rows` of `response`, with ours beside it.
beside_dlm <- function(unfitted, fitted, response, training_rows) {
  blocks <- unknown_blocks(unfitted)
  values <- lapply(blocks, function(block) fitted[[block$part]][vapply(block$cells, `[`, 0, 1)])
  values <- stats::setNames(as.double(unlist(values)), unknown_names(blocks))
  y <- response[seq_len(training_rows), , drop = FALSE]
  fit <- new_fit(class = "ssm_fit", list(
    unfitted = unfitted, model = fitted, coefficients = values,
    history = list(rows = list(response = response))
  ))
  c(model_by_dlm(fit, y), list(our_values = values, our_log_lik = ssm_loglik(fitted, y)))
}

refit_seconds <- function(fit, unfitted, y) {
  problem <- new_panel_problem(unname(unfitted), y)
  # The fit has given its warnings already.
  timed(suppressWarnings(if (fit$method == "fast") {
    estimate_separately(fit, problem)
  } else {
    sutse(y, unfitted, "joint", fit$estimator, fit$penalties, fit$burn_in, control = fit$control)
  }))$seconds
}
