# Any model as one joint Gaussian, without a recursion for any variance. Every state and every
# observation is  mean + (loadings on the flat unknowns) + (loadings on independent N(0, 1) draws).

dense_slice <- function(values, t) {
  shape <- dim(values)
  count <- shape[length(shape)]
  matrix(matrix(values, ncol = count)[, min(t, count)], shape[1])
}

dense_root <- function(variance) {
  parts <- eigen(variance, symmetric = TRUE)
  parts$vectors %*% diag(sqrt(pmax(parts$values, 0)), nrow(variance))
}

dense_start <- function(model) {
  start <- list(mean = model$init_mean, var = model$init_var)
  own <- model$stationary
  if (any(own)) {
    transition <- dense_slice(model$transition, 1)[own, own, drop = FALSE]
    start$mean[own] <- solve(diag(sum(own)) - transition, model$state_intercept[own, 1])
    start$var[own, own] <- solve(
      diag(sum(own)^2) - transition %x% transition, c(dense_slice(model$state_var, 1)[own, own])
    )
  }
  start
}

# Matrices whose first column is the mean, the next `flat` the flat loadings, and so on.
dense_loadings <- function(model, rows) {
  n <- length(model$init_mean)
  p <- nrow(model$design)
  flat <- sum(model$diffuse)
  start <- dense_start(model)
  state <- cbind(
    start$mean, diag(n)[, model$diffuse, drop = FALSE], dense_root(start$var),
    matrix(0, n, rows * (n + p))
  )
  disturb <- function(values, intercept, variance, before) {
    values[, 1] <- values[, 1] + intercept
    values[, 1 + flat + n + before + seq_len(nrow(values))] <- dense_root(variance)
    values
  }
  states <- series <- list()
  for (t in seq_len(rows)) {
    at <- lapply(model[timed_parts], dense_slice, t)
    states[[t]] <- state
    series[[t]] <- disturb(at$design %*% state, at$obs_intercept, at$obs_var, (t - 1) * (n + p))
    state <- disturb(at$transition %*% state, at$state_intercept, at$state_var, t * (n + p) - n)
  }
  list(states = states, series = series, flat = 1 + seq_len(flat))
}

# Conditions on the rows `upto`. `moments()` takes one of the matrices of `loadings`.
dense_condition <- function(loadings, y, upto = NROW(y)) {
  values <- c(t(as.matrix(y)[seq_len(upto), , drop = FALSE]))
  seen <- do.call(rbind, loadings$series[seq_len(upto)])[!is.na(values), , drop = FALSE]
  flat <- loadings$flat
  noise <- qr(t(seen[, -c(1, flat), drop = FALSE]), tol = 0)
  whiten <- function(x) forwardsolve(t(qr.R(noise)), x)
  errors <- whiten(values[!is.na(values)] - seen[, 1])
  start <- qr(if (length(flat) > 0) whiten(seen[, flat, drop = FALSE]) else errors %o% numeric())
  residual <- qr.resid(start, errors)
  rank <- length(errors)
  list(
    log_lik = -sum(log(abs(c(diag(noise$qr), diag(start$qr))))) - sum(residual^2) / 2 -
      (rank - length(flat)) * log(2 * pi) / 2,
    moments = function(target) {
      rotated <- qr.qty(noise, t(target[, -c(1, flat), drop = FALSE]))
      shared <- rotated[seq_len(rank), , drop = FALSE]
      mean <- target[, 1] + crossprod(shared, residual)
      var <- crossprod(rotated[-seq_len(rank), , drop = FALSE])
      if (length(flat) > 0) {
        left <- target[, flat, drop = FALSE] - crossprod(shared, qr.X(start))
        mean <- mean + target[, flat, drop = FALSE] %*% qr.coef(start, errors)
        var <- var + left %*% chol2inv(qr.R(start)) %*% t(left)
      }
      list(mean = drop(mean), var = var)
    }
  )
}

dense_log_lik <- function(model, y) dense_condition(dense_loadings(model, NROW(y)), y)$log_lik

# Each time is judged on its own scale, for models of order one.
# The rows before `from` may leave the start undetermined.
expect_dense_ssm <- function(model, y, from, tolerance = 1e-8, reference = model) {
  rows <- NROW(y)
  loadings <- dense_loadings(reference, rows)
  whole <- dense_condition(loadings, y)
  filtered <- kalman_filter(model, y)
  smoothed <- kalman_smooth(model, y)
  expect_close(
    c(ssm_loglik(model, y), filtered$log_lik, smoothed$log_lik), rep(whole$log_lik, 3), tolerance
  )
  mismatch <- function(mean, var, dense) {
    size <- max(dense$var, 1e-3)
    max(abs(mean - dense$mean) / (sqrt(size) + abs(dense$mean)), abs(var - dense$var) / size)
  }
  errors <- sapply(seq_len(rows), function(t) {
    error <- mismatch(smoothed$mean[t, ], smoothed$var[, , t], whole$moments(loadings$states[[t]]))
    if (t < from || t == rows) {
      return(error)
    }
    past <- dense_condition(loadings, y, t)
    ahead <- past$moments(loadings$series[[t + 1]])
    ahead$var <- diag(ahead$var)
    max(
      error, mismatch(filtered$mean[t, ], filtered$var[, , t], past$moments(loadings$states[[t]])),
      mismatch(filtered$forecast_mean[t + 1, ], filtered$forecast_var[t + 1, ], ahead)
    )
  })
  expect_lt(max(errors), tolerance)
}
