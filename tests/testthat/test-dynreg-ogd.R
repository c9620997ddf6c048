plain_descent <- function(y, x, rate, start = numeric(ncol(x)), limit = FALSE) {
  forecasts <- numeric(length(y))
  for (t in seq_along(y)) {
    forecasts[t] <- sum(start * x[t, ])
    step <- if (limit) min(rate, 1 / sum(x[t, ]^2)) else rate
    if (!is.na(y[t])) start <- start + step * x[t, ] * (y[t] - forecasts[t])
  }
  forecasts
}

test_that("unstandardised, it is the paper's update at the best rate", {
  set.seed(1)
  data <- drifting_data(300, start = 0, gaps = 10)
  fit <- dynreg(y ~ 0 + ., data$frame, "ogd", standardize = FALSE)
  expect_close(fitted(fit), plain_descent(data$y, data$x, fit$details$rate), 1e-12)
  best <- optimize(function(rate) {
    mean((data$y - plain_descent(data$y, data$x, rate))^2, na.rm = TRUE)
  }, c(0.001, 0.4))
  expect_close(fit$details$rate, best$minimum, 0.01)
  expect_close(variances(fit)$obs, best$objective, 1e-5)
})

test_that("by default it starts at the first response and limits its steps", {
  fit <- dynreg(load_model, vic_load, "ogd", control = list(rate = 0.2))
  x <- model.matrix(load_model, vic_load)
  x[, -1] <- scale(x[, -1])
  y <- vic_load$demand
  expected <- plain_descent(y, x, 0.2, c(y[1], 0, 0, 0), limit = TRUE)
  expect_close(fitted(fit), c(NA, expected[-1]), 1e-12)
  expect_close(coef(fit, "filtered")[1096, ], coef(fit), 1e-12)
})

test_that("for a level, it has the intervals of exponential smoothing", {
  fit <- dynreg(Nile ~ 1, method = "ogd")
  peer <- HoltWinters(Nile, fit$details$rate, FALSE, FALSE)
  expect_close(fitted(fit)[-1], fitted(peer)[, "xhat"])
  expect_close(
    predict(fit, h = 5)$sd^2, peer$SSE / 99 * (1 + 0:4 * fit$details$rate^2)
  )
})

test_that("divergence, and what it cannot know, are refused", {
  expect_refusal(
    dynreg(
      load_model, load_train, "ogd",
      standardize = FALSE, control = list(rate = 1)
    ),
    "diverged"
  )
  fit <- dynreg(load_model, load_train, "ogd")
  expect_refusal(vcov(fit), "unsupported")
  expect_refusal(coef(fit, "smoothed"), "unsupported")
})
