# The drifting regression as one joint Gaussian, without any recursion:
#   y = X theta_0 + e,  Cov(e_s, e_t) = min(s, t) x_s' Q x_t + obs [s = t],
# where theta_0 has a flat prior.

dense_regression <- function(y, x, obs, state, upto = length(y)) {
  times <- which(stats::complete.cases(y, x) & seq_along(y) <= upto)
  x <- x[times, , drop = FALSE]
  covariance <- outer(times, times, pmin) * (x %*% state %*% t(x)) +
    diag(obs, length(times))
  root <- t(chol(covariance))
  white_x <- forwardsolve(root, x)
  white_y <- forwardsolve(root, y[times])
  factors <- qr(white_x, tol = 1e-12)
  start <- qr.coef(factors, white_y)
  residual <- qr.resid(factors, white_y)
  list(
    log_lik = -sum(log(diag(root))) - sum(log(abs(diag(qr.R(factors))))) -
      sum(residual^2) / 2 - (length(times) - ncol(x)) * log(2 * pi) / 2,
    state_at = function(time) {
      shared <- forwardsolve(root, pmin(times, time) * x %*% state)
      loading <- diag(ncol(x)) - crossprod(shared, white_x)
      list(
        mean = drop(start + crossprod(shared, residual)),
        var = time * state - crossprod(shared) +
          loading %*% chol2inv(qr.R(factors)) %*% t(loading)
      )
    }
  )
}

# The mean and the standard deviation of row `time`, given the rows `upto`.
dense_forecast <- function(y, x, obs, state, time, upto) {
  belief <- dense_regression(y, x, obs, state, upto)$state_at(time)
  row <- x[time, ]
  c(sum(row * belief$mean), sqrt(drop(row %*% belief$var %*% row) + obs))
}

# Algorithm 1 of Kozdoba et al. (2022), with its singular value decomposition.
# With an unknown start, it is applied to the complement of the regressors.
dense_stve <- function(y, x, fraction = 0.25, start = "unknown") {
  x <- as.matrix(x)
  times <- which(stats::complete.cases(y, x) & rowSums(x != 0) > 0)
  summation <- outer(times, seq_along(y), ">=")
  system <- do.call(cbind, lapply(seq_len(ncol(x)), function(j) {
    x[times, j] * summation
  }))
  y <- y[times]
  if (start == "unknown") {
    factors <- qr(x[times, , drop = FALSE])
    complement <- qr.Q(factors, complete = TRUE)[, -seq_len(factors$rank)]
    system <- crossprod(complement, system)
    y <- crossprod(complement, y)
  }
  parts <- svd(system, nv = 0)
  lambda <- rev(parts$d^2)
  response <- rev(drop(crossprod(parts$u, y))^2) / lambda
  gaps <- which(diff(log(lambda)) > 1e-9)
  count <- gaps[which.min(abs(gaps - floor(fraction * length(lambda))))]
  low <- seq_len(count)

  # Each estimate is a weighted sum of the responses.
  contrast <- (seq_along(lambda) <= count) / count - 1 / length(lambda)
  obs <- contrast / sum(contrast / lambda)
  weights <- rbind(state = 1 / length(lambda) - mean(1 / lambda) * obs, obs)
  estimate <- drop(weights %*% response)
  spread <- 2 * (estimate[["state"]] + estimate[["obs"]] / lambda)^2
  list(
    estimate = estimate, vcov = weights %*% (spread * t(weights)), low = count,
    gap_ratio = mean(1 / lambda[low]) / mean(1 / lambda),
    response = mean(response), inverse = mean(1 / lambda)
  )
}
