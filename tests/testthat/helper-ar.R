# Example 7 of Kozdoba et al. (2019).
example_seven <- function(rows, v = 0.5, w = 0.5) {
  state <- function(decay) stats::filter(stats::rnorm(rows, sd = sqrt(w)), decay, "recursive")
  as.vector(state(0.999) + state(0.5) + stats::rnorm(rows, sd = sqrt(v)))
}

example_seven_model <- function(v = 0.5, w = 0.5) {
  ssm(
    design = matrix(1, 1, 2), transition = diag(c(0.999, 0.5)), obs_var = v,
    state_var = diag(w, 2), init_mean = c(0, 0), init_var = diag(w, 2), diffuse = FALSE
  )
}

# Algorithm 1, and the same with the adaptive step size. `t` counts from 0, as in the paper.
gradient_loop <- function(y, order, step, rate = 1, radius = 1) {
  weights <- numeric(order)
  forecasts <- rep(NA, length(y))
  squares <- 0
  for (t in order:(length(y) - 1)) {
    lags <- y[t + 1 - seq_len(order)]
    forecasts[t + 1] <- sum(weights * lags)
    if (is.na(y[t + 1])) {
      y[t + 1] <- forecasts[t + 1]
      next
    }
    gradient <- -2 * (y[t + 1] - forecasts[t + 1]) * lags
    squares <- squares + sum(gradient^2)
    size <- if (step == "sqrt") rate / sqrt(t) else rate * radius / sqrt(2 * squares)
    weights <- weights - size * gradient
    weights <- weights * min(1, radius / sqrt(sum(weights^2)))
  }
  list(forecasts = forecasts, weights = weights)
}

# The Newton step as its help page defines it, solved afresh for each value.
ridge_loop <- function(y, order, rate = 1, forgetting = 1, prior = 1) {
  prior <- weights <- c(prior, numeric(order - 1))
  forecasts <- rep(NA, length(y))
  gram <- matrix(0, order, order)
  moment <- numeric(order)
  count <- mean_square <- penalty <- 0
  for (t in (order + 1):length(y)) {
    lags <- y[t - seq_len(order)]
    forecasts[t] <- sum(weights * lags)
    if (is.na(y[t])) {
      y[t] <- forecasts[t]
      next
    }
    change <- y[t] - sum(prior * lags)
    gram <- forgetting * gram + tcrossprod(lags)
    moment <- forgetting * moment + lags * change
    count <- count + 1
    mean_square <- mean_square + max(4 / (count + 3), 1 - forgetting) *
      ((y[t] - forecasts[t])^2 - mean_square)
    penalty <- forgetting * penalty
    if (mean_square / rate > sqrt(2) * penalty) penalty <- mean_square / rate
    if (mean_square / rate < penalty / sqrt(8)) penalty <- penalty / 2
    weights <- prior + solve(gram + diag(penalty, order), moment)
  }
  list(forecasts = forecasts, weights = weights, gram = gram + diag(penalty, order))
}

late_error <- function(errors) mean(utils::tail(errors, length(errors) / 2)^2, na.rm = TRUE)

each_step <- c("newton", "adaptive", "sqrt")
