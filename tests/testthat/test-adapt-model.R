network <- function(formula = demand ~ I(temperature / 10) + workday, data = load_train, ...) {
  need_peer("nnet")
  set.seed(1)
  nnet::nnet(formula, data, trace = FALSE, ...)
}

# Forecasts from the fit as it was before its first row.
expect_frozen_start <- function(model, expected = predict(model, load_test), ...) {
  fit <- adapt_model(model, load_train, ...)
  fit$tracker <- fit$history$tracker
  expect_close(predict(fit, load_test)$mean, expected, 1e-9)
}

test_that("an adapted lm or gam starts from the frozen forecast", {
  expect_frozen_start(lm(log(demand) ~ poly(temperature, 3) * workday + months(date), load_train))
  expect_frozen_start(lm(demand ~ 0 + temperature + offset(30 * workday), load_train))
  expect_frozen_start(lm(demand ~ 1, load_train))
  expect_frozen_start(glm(demand ~ temperature, Gamma("identity"), load_train))
  need_peer("mgcv")
  expect_frozen_start(mgcv::gam(demand ~ 1, data = load_train))
  expect_frozen_start(mgcv::gam(demand ~ s(temperature) + factor(workday), data = load_train))
  expect_frozen_start(mgcv::bam(demand ~ s(temperature) + offset(9 * workday), data = load_train))
})

test_that("an adapted network starts from the frozen forecast, saturated or not", {
  expect_frozen_start(network(size = 3, linout = TRUE, decay = 0.1))
  expect_frozen_start(network(size = 2, linout = TRUE, skip = TRUE))
  expect_frozen_start(network(size = 0, linout = TRUE, skip = TRUE))
  model <- network(size = 4, linout = TRUE, decay = 0.1)
  model$wts[1:3] <- c(14, 0.2, 0)
  model$wts[4:6] <- model$wts[7:9]
  expect_frozen_start(model)
  fit <- expect_silent(adapt_model(model, load_train, method = "viking"))
  expect_named(coef(fit), c("(Intercept)", "unit2", "unit4"))
  expect_output(print(fit), "constant or\\s+repeated:\\s+`unit1`\\s+and\\s+`unit3`")
  expect_lt(rmse(backtest(fit, load_test)), 15)
})

test_that("every method takes raw data, and follows a change that the frozen model misses", {
  model <- lm(demand ~ poly(temperature, 2) + workday, load_train)
  test <- transform(load_test, demand = demand - 30 - 20 * workday)
  frozen <- sqrt(mean((test$demand - predict(model, test))^2))
  for (method in c("mle", "stve", "viking", "ogd")) {
    fit <- adapt_model(model, load_train, method = method)
    expect_close(fitted(fit)[1], fitted(model)[1])
    forecasts <- backtest(fit, test)
    expect_lt(rmse(forecasts), frozen / 3)
    expect_close(fitted(learn(fit, test))[732:1096], forecasts$mean)
    expect_close(predict(fit, test[1, -2]), forecasts[1, 1:4])
    on_null_device(expect_silent(plot(fit)))
  }
  static <- adapt_model(model, load_train, state_var = 0)
  expect_close(coef(static), c(mean(load_train$demand), 1, 1))
  expect_close(predict(static, test)$mean, predict(model, test))
  expect_lt(
    rmse(backtest(static, test, breaks = test$date[1])), rmse(backtest(static, test)) / 2
  )
})

test_that("a function's features are regressors, or with weights are effects", {
  features <- function(data) cbind(data$temperature, data$temperature^2, data$workday, 7)
  fit <- adapt_model(features, load_train, response = "demand")
  expected <- backtest(dynreg(load_model, load_train), load_test)
  expect_close(backtest(fit, load_test), expected, 1e-6)
  model <- lm(load_model, load_train)
  expect_frozen_start(
    features, predict(model, load_test) + 14,
    response = "demand", output_weights = c(coef(model), 2)
  )
  expect_refusal(predict(fit, h = 2), "missing_column")
})

test_that("missing values keep their rows", {
  need_peer("mgcv")
  train <- load_train
  train$temperature[5] <- train$demand[9] <- NA
  models <- list(
    mgcv::gam(demand ~ s(temperature) + workday, data = train),
    lm(demand ~ temperature + offset(workday), train), network(size = 2, linout = TRUE, decay = 0.1)
  )
  for (model in models) {
    fit <- adapt_model(model, train)
    expect_identical(which(is.na(residuals(fit))), c(5L, 9L))
    blank <- data.frame(demand = 1, temperature = NA, workday = TRUE)
    fit <- learn(learn(learn(fit, blank), load_test[0, ]), load_test[1:3, ])
    expect_identical(which(is.na(fitted(fit))), c(5L, 732L))
  }
})

test_that("a model that cannot be adapted is refused with the remedy", {
  refused <- function(model, pattern, kind = "model", ...) {
    expect_refusal(adapt_model(model, load_train, ...), kind, pattern)
  }
  refused(glm(demand ~ temperature, gaussian("log"), load_train), "identity link")
  refused(glm(workday ~ demand, binomial, load_train), "classifier")
  refused(lm(cbind(demand, temperature) ~ workday, load_train), "each response")
  refused(lm(demand ~ workday, load_train, offset = temperature), "offset\\(\\)")
  refused(loess(demand ~ temperature, load_train), "give a function")
  refused(lm(load_model, load_train), "Leave", "argument", response = "demand")
  refused(lm(load_model, load_train), "`metod`", "argument", metod = "stve")
  refused(function(data) data$temperature, "`response`", "argument")
  for (bad in list(1:3, NULL, matrix(0, 731, 0), list(1), array(0, c(731, 1, 1)))) {
    refused(function(data) bad, "731 rows", "shape", response = "demand")
  }
  refused(function(data) stop("no GPU"), "no GPU", response = "demand")
  refused(function(data) 1 / data$workday, "Inf in row 1", "not_finite", response = "demand")
  refused(function(data) data$demand, "bias", "length", response = "demand", output_weights = 1)
  refused(network(size = 1), "linout = TRUE")
  refused(network(factor(workday) ~ demand, size = 1), "classifier")
  refused(network(cbind(demand, temperature) ~ workday, size = 1, linout = TRUE), "several")
  refused(nnet::nnet(1:9, 1:9, size = 1, linout = TRUE, trace = FALSE), "formula")
})

test_that("bad new rows are refused", {
  train <- transform(load_train, kind = ifelse(workday, "work", "rest"))
  fit <- adapt_model(lm(demand ~ log(temperature) + kind, train), train)
  expect_refusal(adapt_model(lm(demand ~ log(temperature), train), train[-3]), "missing_column")
  temperature <- 20
  expect_refusal(predict(fit, data.frame(kind = "work")), "missing_column", "`temperature`")
  expect_refusal(predict(fit, data.frame(temperature, kind = "strike")), "new_level")
  expect_refusal(predict(fit, data.frame(temperature = "20", kind = "work")), "text")
  expect_refusal(
    suppressWarnings(predict(fit, data.frame(temperature = c(1, -1), kind = "work"))),
    "not_finite", "row 2"
  )
  expect_refusal(learn(fit, data.frame(temperature, kind = "work")), "missing_column", "`demand`")
  shifting <- function(data) if (nrow(data) > 1) cbind(a = data$temperature) else cbind(b = 1)
  fit <- adapt_model(shifting, train, response = "demand")
  expect_refusal(predict(fit, train[1, ]), "shape", "same columns")
})
