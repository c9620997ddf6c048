#' @rdname compare_with_dlm
#' @param regressors For a fit from [ssm_fit()]: as in [backtest.ssm_fit()].
#' @export
compare_with_dlm.ssm_fit <- function(fit, newdata = NULL, regressors = NULL, ...) {
  check_no_dots(...)
  require_package("dlm", "compare_with_dlm()")
  check_holds_training(fit)
  whole <- if (is.null(newdata)) fit else learn(fit, newdata, regressors = regressors)
  rows <- held_rows(whole)
  training <- seq_len(fit$training_rows)
  y <- rows$response[training, , drop = FALSE]
  # The fit has given its warnings already.
  again <- timed(suppressWarnings(estimate_unknowns(fit$unfitted, y, fit$control)))
  ours <- list(
    variances = coef(fit), log_lik = ssm_loglik(fit$model, y), errors = rows$response - rows$mean,
    seconds = again$seconds
  )
  theirs <- model_by_dlm(whole, y)
  settled <- settled_rows(rowSums(rows$sd[training, , drop = FALSE]))
  parts <- list(
    "training rows" = which(row(rows$sd) %in% settled),
    "later rows" = which(row(rows$sd) > fit$training_rows)
  )
  new_comparison(ours, theirs, parts[lengths(parts) > 0], ssm_fit_heading(fit)[1], theirs$mle)
}

model_by_dlm <- function(fit, y) {
  blocks <- unknown_blocks(fit$unfitted)
  proper <- with_proper_start(fit$model, y, NULL, 1e7)
  diffuse <- diffuse_states(fit$model)
  # The vague start is chosen once, so that it does not move with the parameters.
  vague <- fit$model
  vague$init_mean[diffuse] <- proper$init_mean[diffuse]
  vague$init_var[diffuse, diffuse] <- proper$init_var[diffuse, diffuse]
  vague$diffuse <- logical(length(diffuse))
  forms <- lapply(blocks, dlm_block_form, fit)
  owner <- rep(seq_along(forms), lengths(lapply(forms, `[[`, "start")))
  values <- function(parameters) {
    as.double(unlist(Map(function(form, own) form$values(own), forms, split(parameters, owner))))
  }
  build <- function(parameters, rows = nrow(y)) {
    model <- fill_unknowns(vague, blocks, values(parameters))
    dlm_from_proper(with_start(model, cpp_ssm_start(model, rows)$state), rows)
  }
  run <- timed(run_dlm_mle(y, as.double(unlist(lapply(forms, `[[`, "start"))), build))
  estimates <- values(run$value$par)
  all_rows <- held_rows(fit)$response
  list(
    variances = stats::setNames(estimates, names(coef(fit))),
    log_lik = ssm_loglik(fill_unknowns(fit$model, blocks, estimates), y),
    errors = all_rows -
      suppressWarnings(dlm::dlmFilter(all_rows, build(run$value$par, nrow(all_rows))))$f,
    seconds = run$seconds, mle = run$value
  )
}

# dlm's starting parameters for a block of unknowns, and the function from them to its values.
dlm_block_form <- function(block, fit) {
  fitted <- fit$model
  first_cells <- vapply(block$cells, `[`, 0, 1)
  count <- length(first_cells)
  if (block$kind == "ar") {
    return(list(start = numeric(count), values = function(own) dlm::ARtransPars(pmin(pmax(own, -6), 6))))
  }
  if (block$kind == "free") {
    estimate <- fitted[[block$part]][first_cells]
    error <- sqrt(vcov(fit)[match(estimate, coef(fit)), match(estimate, coef(fit))])
    step <- max(error, 0, na.rm = TRUE) * sqrt(fit$training_rows)
    return(list(start = 0, values = function(own) estimate + own * step))
  }
  scale <- state_scales(fitted)
  if (block$part == "obs_var") {
    scale <- diag(slice_at(fitted$obs_var, 1)) + drop(slice_at(fitted$design, 1)^2 %*% scale)
  }
  order <- floor(sqrt(2 * count))
  upper <- upper.tri(diag(order), diag = TRUE)
  on_diagonal <- (row(upper) == col(upper))[upper]
  unit <- sqrt(scale[(first_cells[on_diagonal] - 1) %% length(scale) + 1])
  list(start = -2 * on_diagonal, values = function(own) {
    root <- replace(0 * upper, upper, ifelse(on_diagonal, exp(pmin(pmax(own, -30), 30) / 2), own / 10))
    (crossprod(root) * outer(unit, unit))[upper]
  })
}
