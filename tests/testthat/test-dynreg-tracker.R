fit_given <- function(data, obs, state) {
  dynreg(y ~ 0 + ., data$frame, obs_var = obs, state_var = state)
}

expect_dense_agreement <- function(data, obs, state, from, tolerance = 1e-8) {
  fit <- fit_given(data, obs, state)
  rows <- length(data$y)
  dense <- dense_regression(data$y, data$x, obs, state)
  expect_close(logLik(fit), dense$log_lik, tolerance)
  expect_close(vcov(fit), dense$state_at(rows)$var, tolerance)

  expect_path <- function(type, times, belief_at) {
    path <- coef(fit, type, sd = TRUE)
    beliefs <- lapply(times, belief_at)
    expect_close(t(path$mean[times, ]), lapply(beliefs, `[[`, 1), tolerance)
    expect_close(
      t(path$sd[times, ]), lapply(beliefs, function(b) sqrt(diag(b$var))),
      tolerance
    )
  }
  expect_path("smoothed", seq_len(rows), dense$state_at)
  expect_path("filtered", from:rows, function(time) {
    dense_regression(data$y, data$x, obs, state, time)$state_at(time)
  })
  later <- (from + 1):rows
  forecasts <- sapply(later, function(time) {
    dense_forecast(data$y, data$x, obs, state, time, time - 1)
  })
  expect_close(fitted(fit)[later], forecasts[1, ], tolerance)
  expect_close(
    residuals(fit, "standardized")[later],
    (data$y[later] - forecasts[1, ]) / forecasts[2, ], tolerance
  )
}

test_that("filter, smoother and likelihood equal the joint Gaussian", {
  for (seed in 1:24) {
    set.seed(seed)
    count <- 1 + seed %% 8
    data <- drifting_data(45, rep(0.1, count), gaps = seed %% 5)
    state <- random_covariance(count, sample(0:count, 1)) * 10^runif(1, -3, 1)
    expect_dense_agreement(
      data, 10^runif(1, -1, 1), state, which(!is.na(data$y))[count]
    )
  }
})

test_that("so they do without noise, and with gaps at both ends", {
  set.seed(1)
  data <- drifting_data(40)
  data$y[c(1:3, 38:40)] <- data$frame$y[c(1:3, 38:40)] <- NA
  expect_dense_agreement(data, 0, random_covariance(3), 6)
})

test_that("a regressor that starts late stays diffuse until then", {
  set.seed(2)
  x <- cbind(1, c(rep(0, 30), rnorm(30)), rnorm(60))
  data <- drifting_data(60, x = x)
  state <- diag(c(0.1, 0.2, 0))
  expect_dense_agreement(data, 1, state, 31)

  fit <- fit_given(data, 1, state)
  expect_identical(which(is.na(fitted(fit))), c(1L, 2L, 31L))
  without <- dynreg(
    y ~ x3, data$frame[1:30, ],
    obs_var = 1, state_var = c(0.1, 0)
  )
  expect_close(fitted(fit)[1:30], fitted(without))
  path <- coef(fit, "filtered")[1:30, ]
  expect_close(path[, c(1, 3)], coef(without, "filtered"))
  expect_true(all(is.na(path[, 2])))
})

test_that("smooth regressors, nearly collinear at first, lose no accuracy", {
  set.seed(3)
  angle <- outer(2 * pi * (1:120) / 150, 1:3)
  data <- drifting_data(120, rep(0.01, 7), x = cbind(1, sin(angle), cos(angle)))
  expect_dense_agreement(data, 1, diag(c(0.1, rep(0.001, 6))), 60)
})

test_that("a missing regressor keeps the row's place, and teaches nothing", {
  set.seed(4)
  data <- drifting_data(50)
  lost_x <- lost_y <- data
  lost_x$frame$x2[20] <- NA
  lost_y$frame$y[20] <- NA
  first <- fit_given(lost_x, 1, 0.1)
  second <- fit_given(lost_y, 1, 0.1)
  expect_close(coef(first, "smoothed"), coef(second, "smoothed"), 1e-12)
  expect_identical(fitted(first), replace(fitted(second), 20, NA))
  expect_identical(nobs(first), 49L)
})

test_that("without drift, the fit is lm's", {
  kelvin <- transform(vic_load, temperature = temperature + 273.15)
  models <- list(
    load_model, demand ~ date + temperature + I(temperature^2) + holiday,
    demand ~ poly(as.numeric(date), 5) + workday * temperature
  )
  for (model in models) {
    reference <- lm(model, kelvin)
    for (method in c("mle", "stve")) {
      fit <- dynreg(model, kelvin, method, state_var = 0)
      expect_close(coef(fit) / coef(reference), rep(1, reference$rank))
      expect_close(variances(fit)$obs, sigma(reference)^2)
      expect_close(vcov(fit) / vcov(reference), rep(1, reference$rank^2), 1e-7)
      expect_close(logLik(fit), logLik(reference, REML = TRUE))
    }
  }
})

test_that("the smoother agrees with KFAS across many blocks of rows", {
  need_peer("KFAS")
  set.seed(5)
  x <- cbind(rnorm(7000), 1, c(rep(0, 2500), rnorm(4500)))
  data <- drifting_data(7000, x = x, gaps = 100)
  state <- diag(c(0.05, 0.02, 0.01))
  fit <- fit_given(data, 1, state)
  peer <- KFAS::KFS(kfas_regression(data$y, data$x, 1, state))
  smoothed <- coef(fit, "smoothed", sd = TRUE)
  expect_close(logLik(fit), peer$logLik)
  expect_close(smoothed$mean, peer$alphahat, 1e-7)
  expect_close(t(smoothed$sd^2), apply(peer$V, 3, diag), 1e-7)
})

test_that("a row without any uncertainty is refused", {
  frame <- data.frame(y = c(1, 3, 2, 5, 4), x = c(1, 2, 0, 1, 2))
  expect_refusal(
    dynreg(y ~ x, frame, obs_var = 0, state_var = 0), "no_variance", "row 1"
  )
  expect_refusal(
    dynreg(y ~ x, frame, obs_var = 0, state_var = 0:1), "no_variance", "row 3"
  )
})
