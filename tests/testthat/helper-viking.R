# VIKING as a plain loop with dense matrices. `points(b, b_var)` gives the columns over which the
# expectation is a mean. Returns, for each row, the coefficients, a and b after it.
dense_viking <- function(y, x, points, state_var, b_var, obs_rate, state_rate) {
  n <- ncol(x)
  phi <- function(b) diag(log1p(pmax(b, 0)), n)
  old <- list(mean = numeric(n), var = diag(n), a = 0, s = 0.01, b = expm1(state_var), v = b_var)
  t(vapply(seq_along(y), function(t) {
    z <- x[t, ]
    reach <- 3 * old$s
    old$s <<- old$s + obs_rate
    old$v <<- old$v + diag(state_rate, n)
    new <- old
    for (round in seq_len(2 * !is.na(y[t]))) {
      inverses <- apply(points(new$b, new$v), 2, function(b) solve(old$var + phi(b)))
      prior <- solve(matrix(rowMeans(inverses), n))
      gain <- prior %*% z / drop(z %*% prior %*% z + exp(new$a - new$s / 2))
      new$mean <- drop(old$mean + gain * (y[t] - sum(z * old$mean)))
      new$var <- prior - gain %*% z %*% prior
      misfit <- drop((y[t] - sum(z * new$mean))^2 + z %*% new$var %*% z)
      new$s <- 1 / (1 / old$s + misfit * exp(-new$a) / 2)
      w <- misfit * exp(new$s / 2 - old$a)
      new$a <- old$a + min(max((w - 1) / (2 / old$s + w * exp(reach)), -reach), reach)
      inverse <- solve(old$var + phi(old$b))
      g <- inverse %*% (new$var + tcrossprod(new$mean - old$mean)) %*% inverse
      slope <- 1 / (1 + old$b)
      new$v <- solve(solve(old$v) + g * inverse * tcrossprod(slope) + diag(diag(g) * slope^2) / 2)
      new$b <- drop(pmax(old$b - new$v %*% (diag(inverse - g) * slope) / 2, 0))
    }
    if (is.na(y[t])) new$var <- old$var + phi(old$b)
    old <<- new
    c(new$mean, new$a, new$b)
  }, numeric(2 * n + 1)))
}

# A regression with an intercept and two slopes, whose variances change after half of the rows.
changing_data <- function(rows, state = c(1e-3, 1e-3), obs = c(1, 1)) {
  x <- matrix(stats::rnorm(2 * rows), rows)
  half <- 1 + (seq_len(rows) > rows / 2)
  paths <- apply(matrix(stats::rnorm(3 * rows), rows) * sqrt(state[half]), 2, cumsum)
  y <- rowSums(cbind(1, x) * (2 + paths)) + stats::rnorm(rows, sd = sqrt(obs[half]))
  data.frame(y, x1 = x[, 1], x2 = x[, 2])
}

# The Kalman filter of a regression whose drift into row t is drift(t), from a known start.
loop_forecasts <- function(y, x, obs, drift, mean, var) {
  t(vapply(seq_along(y), function(t) {
    var <<- var + drift(t)
    forecast <- c(sum(x[t, ] * mean), x[t, ] %*% var %*% x[t, ] + obs)
    if (!is.na(y[t])) {
      gain <- drop(var %*% x[t, ]) / forecast[2]
      mean <<- mean + gain * (y[t] - forecast[1])
      var <<- var - tcrossprod(gain) * forecast[2]
    }
    c(mean = forecast[1], sd = sqrt(forecast[2]))
  }, numeric(2)))
}
