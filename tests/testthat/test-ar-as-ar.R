# A settled filter's response to a single 1 among zeros is its weights.
impulse_response <- function(model, count, settle = 3000) {
  y <- c(numeric(settle), 1, numeric(count))
  kalman_filter(model, y)$forecast_mean[settle + 1 + seq_len(count)]
}

ar_forecasts <- function(approximation, y) {
  approximation$intercept + c(NA, stats::filter(y, approximation$weights, sides = 1))[seq_along(y)]
}

test_that("a local level is exponential smoothing, in any units", {
  for (ratio in c(1e-8, 1e-4, 0.1, 1, 1e4)) {
    smoothing <- 2 / (1 + sqrt(1 + 4 / ratio))
    for (unit in c(1e-40, 1, 1e40)) {
      result <- as_ar(ssm_level(ratio * unit) + ssm_noise(unit), 20)
      expect_close(result$weights, smoothing * (1 - smoothing)^(0:19))
      expect_close(1 - result$rate, smoothing)
      expect_close(result$variance, unit / (1 - smoothing))
      expect_equal(result$order_needed, ceiling(log(1e-3) / log1p(-smoothing)))
      expect_close(result$left_out, (1 - smoothing)^20, 1e-6)
    }
  }
})

test_that("an order beyond the weights that it computes is extrapolated", {
  result <- as_ar(ssm_level(1e-12) + ssm_noise(1), 1)
  expect_close(result$order_needed, -log(1e-3) / 1e-6, 1e-5)
})

test_that("the weights are the filter's, for random models", {
  for (seed in 1:25) {
    set.seed(seed)
    n <- sample(5, 1)
    transition <- matrix(rnorm(n^2), n)
    transition <- transition * runif(1, 0.5, 1.1) / max(Mod(eigen(transition)$values))
    model <- ssm(
      matrix(rnorm(n), 1), transition,
      obs_var = runif(1) * (seed %% 4 > 0), state_var = crossprod(matrix(rnorm(n^2), n)),
      init_mean = numeric(n), init_var = diag(n), diffuse = FALSE
    )
    response <- impulse_response(model, 3000)
    result <- as_ar(model, 30)
    expect_close(result$weights, response[1:30], 1e-7)
    expect_equal(result$order_needed, max(1, sum(rev(cumsum(rev(abs(response)))) > 1e-3)))
  }
})

test_that("its forecasts approach the filter's at the rate that it reports", {
  set.seed(1)
  y <- example_seven(3000)
  model <- example_seven_model()
  filtered <- as.vector(kalman_filter(model, y)$forecast_mean)
  gap <- function(result) max(abs(ar_forecasts(result, y) - filtered)[-(1:200)])
  gaps <- vapply(c(10, 20, 30), function(order) gap(as_ar(model, order)), 0)
  expect_close((gaps[-1] / gaps[-3])^(1 / 10), rep(as_ar(model)$rate, 2), 0.005)
  for (tolerance in c(1e-2, 1e-8)) {
    expect_lt(gap(as_ar(model, tolerance = tolerance)), tolerance * max(abs(y)))
  }
})

test_that("intercepts, seasons and hidden states are allowed for", {
  y <- as.vector(nottem)
  model <- ssm(1, 0.8, 2, 1, obs_intercept = 40, state_intercept = 2)
  expect_close(
    ar_forecasts(as_ar(model, 50), y)[-(1:100)], kalman_filter(model, y)$forecast_mean[-(1:100)]
  )
  for (type in c("dummy", "trigonometric")) {
    seasonal <- ssm_trend(c(1, 0.01)) + ssm_seasonal(12, 0.5, type) + ssm_noise(1)
    expect_close(as_ar(seasonal, 60)$weights, impulse_response(seasonal, 60))
  }
  twice <- ssm_level(1) + ssm_level(2) + ssm_noise(5)
  expect_equal(as_ar(twice), as_ar(ssm_level(3) + ssm_noise(5)))
  expect_identical(as_ar(ssm(0, 1, 2, 1))$weights, 0)
})

test_that("the units of the states do not matter", {
  for (unit in c(1e-13, 1e-5, 1e13)) {
    expect_equal(
      as_ar(ssm(c(unit, 1), c(0.9, 1), 1, c(unit^-2, 1))), as_ar(ssm(c(1, 1), c(0.9, 1), 1, 1))
    )
    expect_equal(
      as_ar(ssm(c(1, 0), rbind(c(1, unit), c(0, 1)), 1, c(1, unit^-2))),
      as_ar(ssm_trend(c(1, 1)) + ssm_noise(1))
    )
  }
})

test_that("it takes fits and dlm models, with or without observation noise", {
  expected <- as_ar(ssm_level(1469.1) + ssm_noise(15099), 10)$weights
  expect_close(as_ar(ssm_fit(ssm_level(), Nile), 10)$weights, expected, 1e-3)
  expect_close(as_ar(dynreg(Nile ~ 1), 10)$weights, expected, 1e-3)
  need_peer("dlm")
  expect_close(as_ar(dlm::dlmModPoly(1, 15099, 1469.1), 10)$weights, expected)
  ar <- c(0.5, -0.2, 0.1, 0.1, 0.05, -0.1)
  pure <- as_ar(dlm::dlmModARMA(ar))
  expect_close(pure$weights, ar)
  expect_lt(pure$rate, 1e-6)
  # A moving average that cannot be inverted has the filter of its mirror image.
  for (ma in c(0.5, 2)) {
    expect_close(as_ar(dlm::dlmModARMA(ma = ma), 8)$weights, -(-0.5)^(1:8))
  }
})

test_that("a filter that does not forget is named as such", {
  turn <- matrix(c(cos(1), sin(1), -sin(1), cos(1)), 2)
  models <- list(
    ssm_level(0) + ssm_noise(1), ssm(c(1, 0), turn, 1, 0), ssm_trend(c(0, 0)) + ssm_noise(1),
    ssm_trend(c(1, 0)) + ssm_noise(1), ssm_level(1) + ssm_seasonal(12, 0) + ssm_noise(1)
  )
  for (model in models) {
    expect_message(result <- as_ar(model), "not forget", class = "driftcast_message_no_forgetting")
    expect_identical(result[c("rate", "order_needed")], list(rate = 1, order_needed = Inf))
  }
  expect_identical(suppressMessages(as_ar(models[[1]], 3))$weights, numeric(3))
  expect_output(print(result), "no order is enough")
  # A state that dies away or explodes is forgotten even without process noise.
  expect_close(expect_silent(as_ar(ssm(1, 0.5, 1, 0)))$rate, 0.5)
  expect_close(expect_silent(as_ar(ssm(1, 2, 1, 0)))$rate, 0.5)
})

test_that("it prints and plots, and refuses models without a steady state", {
  level <- ssm_level(1) + ssm_noise(2)
  expect_output(print(as_ar(level)), "rate 0.5 a step; a tolerance of 0.001 needs order 10")
  on_null_device(expect_silent(plot(as_ar(level))))
  expect_refusal(as_ar(ssm_level()), "unknown_parameters")
  expect_refusal(as_ar(level + ssm_regression(1:9, 1)), "time_varying", "`design`")
  expect_refusal(as_ar(ssm(diag(2), diag(2), 1, 1)), "shape", "one series")
  expect_refusal(as_ar(ssm_level(0) + ssm_noise(0)), "no_variance")
  expect_refusal(as_ar(ssm_noise(1)), "shape", "no states")
  expect_refusal(as_ar(Nile), "argument")
  expect_refusal(as_ar(level, 0), "argument", "`order`")
  expect_refusal(as_ar(level, tolerance = 0), "argument", "`tolerance`")
})
