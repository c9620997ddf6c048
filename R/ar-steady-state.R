# The steady state of the Kalman filter for a constant model of one series. A `system` has the
# vectors `design` and `state_intercept`, the matrices `transition` and `state_var`, and the numbers
# `obs_var` and `obs_intercept`. With the gain K, the predicted state moves as
#   a <- (transition - K design') a + K y,
# and that matrix is called the closed loop.

# A filter that takes longer than the reciprocal of this to forget is taken not to.
least_forgetting <- 1e-7

# The system with each state in units of its largest effect on the next few observations, so that
# no tolerance depends on the units that it came in.
balance_states <- function(system) {
  effect <- system$design
  scale <- abs(effect)
  for (step in seq_along(effect)[-1]) {
    effect <- drop(effect %*% system$transition)
    scale <- pmax(scale, abs(effect))
  }
  scale[scale == 0 | !is.finite(scale)] <- 1
  system$design <- system$design / scale
  system$state_intercept <- system$state_intercept * scale
  system$transition <- system$transition * outer(scale, scale, "/")
  system$state_var <- system$state_var * outer(scale, scale)
  system
}

# The system on the span of design, transition' design, ..., since the rest never reaches a
# forecast. Without that, a hidden random walk would have no steady state.
observable_part <- function(system) {
  basis <- matrix(0, length(system$design), 0)
  direction <- system$design
  while (ncol(basis) < nrow(basis)) {
    size <- sqrt(sum(direction^2))
    for (pass in 1:2) direction <- direction - drop(basis %*% crossprod(basis, direction))
    if (sqrt(sum(direction^2)) <= 1e-11 * size) break
    basis <- cbind(basis, direction / sqrt(sum(direction^2)))
    direction <- drop(crossprod(system$transition, basis[, ncol(basis)]))
  }
  if (ncol(basis) == nrow(basis)) {
    return(system)
  }
  # If nothing is seen, one state that stays at zero stands for it.
  if (ncol(basis) == 0) basis <- matrix(0, nrow(basis), 1)
  for (name in c("design", "state_intercept")) {
    system[[name]] <- drop(crossprod(basis, system[[name]]))
  }
  for (name in c("transition", "state_var")) {
    system[[name]] <- crossprod(basis, system[[name]] %*% basis)
  }
  system
}

closed_loop <- function(system, gain) system$transition - tcrossprod(gain, system$design)

# Rounding is cleared first: it would move a k-fold eigenvalue of 0 by its k-th root.
spectral_radius <- function(loop) {
  loop[abs(loop) < 1e-14] <- 0
  max(Mod(eigen(loop, symmetric = FALSE, only.values = TRUE)$values))
}

# The sum of loop^j noise loop'^j over all j, with twice the terms in each round.
accumulated_variance <- function(loop, noise) {
  for (round in 1:50) {
    noise <- noise + loop %*% tcrossprod(noise, loop)
    loop <- loop %*% loop
    if (!isTRUE(max(abs(loop)) > 1e-12)) break
  }
  (noise + t(noise)) / 2
}

# The `gain` and the forecast's `variance` when the predicted state has the variance `var`.
gain_at <- function(system, var, obs_var = system$obs_var) {
  covariance <- drop(var %*% system$design)
  variance <- sum(system$design * covariance) + obs_var
  list(gain = drop(system$transition %*% covariance) / variance, variance = variance)
}

# Any gain that forgets will do as a start. The filter with noise in every state soon has one.
forgetting_gain <- function(system) {
  states <- length(system$design)
  var <- diag(states)
  for (round in 1:200) {
    for (step in seq_len(states + 5)) {
      gain <- gain_at(system, var, obs_var = 1)$gain
      loop <- closed_loop(system, gain)
      var <- loop %*% tcrossprod(var, loop) + tcrossprod(gain) + diag(states)
    }
    if (!all(is.finite(var))) break
    if (spectral_radius(loop) < 1 - 10 * least_forgetting) {
      return(gain)
    }
  }
  refuse(
    "range", "The steady state of `model` is out of reach, because some of its states barely ",
    "reach the observations. Remove those that nearly repeat others."
  )
}

# Newton's method for the Riccati equation (Hewer 1971): the variance that a gain leads to, then
# the best gain for that variance. It allows an `obs_var` of 0. If the filter does not forget, the
# rate creeps up to 1 instead of settling.
steady_filter <- function(system) {
  steady <- list(gain = forgetting_gain(system), rate = Inf)
  for (round in 1:300) {
    last <- steady
    steady <- gain_at(system, accumulated_variance(
      closed_loop(system, last$gain), system$state_var + system$obs_var * tcrossprod(last$gain)
    ))
    if (round == 1 && isTRUE(steady$variance <= 0)) {
      refuse(
        "no_variance", "`model` has no noise that reaches its observations, so its filter has ",
        "nothing to weigh. Give it a positive variance."
      )
    }
    if (!all(is.finite(steady$gain))) break
    steady$rate <- spectral_radius(closed_loop(system, steady$gain))
    if (steady$rate > 1 - least_forgetting) break
    if (has_settled(steady, last)) {
      return(steady)
    }
  }
  last$rate <- 1
  last
}

has_settled <- function(steady, last) {
  max(abs(steady$gain - last$gain)) <= 1e-9 * max(1, abs(steady$gain)) &&
    (steady$rate < 0.99 || abs(steady$rate - last$rate) < 1e-3 * (1 - steady$rate))
}

# The first `count` of design' loop^j gain (Kozdoba et al. 2019, proof of Theorem 2). Since j can
# run to millions, they come 1024 at a time.
filter_weights <- function(system, gain, count) {
  leap <- closed_loop(system, gain)
  columns <- cbind(gain)
  while (ncol(columns) < min(count, 1024)) {
    columns <- cbind(columns, leap %*% columns)
    leap <- leap %*% leap
  }
  weights <- matrix(0, ncol(columns), ceiling(count / ncol(columns)))
  row <- system$design
  for (block in seq_len(ncol(weights))) {
    weights[, block] <- row %*% columns
    row <- row %*% leap
  }
  weights[seq_len(count)]
}
