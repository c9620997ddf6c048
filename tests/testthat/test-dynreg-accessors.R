fit <- dynreg(load_model, load_train)

test_that("the accessors agree with each other", {
  expect_close(fitted(fit) + residuals(fit), load_train$demand + 0 * fitted(fit))
  expect_close(coef(fit, "smoothed")[731, ], coef(fit))
  expect_close(
    confint(fit, "temperature", 0.9),
    coef(fit)[[2]] + qnorm(c(0.05, 0.95)) * sqrt(vcov(fit)[2, 2])
  )
  expect_identical(colnames(confint(fit)), c("2.5 %", "97.5 %"))
  expect_identical(dimnames(variances(fit)$state), dimnames(vcov(fit)))
  expect_close(AIC(fit), 2 * 9 - 2 * logLik(fit))
  expect_identical(
    coef(update(fit, . ~ . - workday)),
    coef(dynreg(demand ~ temperature + I(temperature^2), load_train))
  )
  expect_refusal(confint(fit, "wind"), "argument", "`parm`")
})

test_that("print() and summary() show the fit", {
  expect_output(print(fit), "diagonal drift by maximum likelihood")
  expect_output(print(summary(fit)), sprintf("Log-likelihood %.2f", logLik(fit)))
  errors <- summary(fit)$errors
  expect_close(
    errors[["rmse"]], sqrt(mean(residuals(fit)[errors[["first_row"]]:731]^2))
  )
  given <- dynreg(load_model, load_train, "stve", obs_var = 4)
  expect_output(print(summary(given)), "\\(Observation\\) \\(given\\) +4")
})

test_that("simulated futures have the forecasts' means and variances", {
  for (method in c("mle", "stve", "ogd")) {
    own <- dynreg(load_model, load_train, method)
    draws <- as.matrix(simulate(own, 4000, 1, newdata = load_test[1:20, ]))
    forecasts <- predict(own, load_test[1:20, ])
    expect_lt(max(abs(rowMeans(draws) - forecasts$mean) / forecasts$sd), 0.06)
    expect_close(apply(draws, 1, sd) / forecasts$sd, rep(1, 20), 0.05)
  }
})

test_that("simulated replicates give back the variances", {
  level <- dynreg(Nile ~ 1)
  squares <- mean(sapply(simulate(level, 500, seed = 1), diff)^2)
  expect_close(squares, 2 * variances(level)$obs + variances(level)$state, 0.03)
})

test_that("a seed repeats a simulation, and leaves the session's alone", {
  set.seed(1)
  before <- .Random.seed
  expect_identical(simulate(fit, 2, seed = 7), simulate(fit, 2, seed = 7))
  expect_identical(.Random.seed, before)
  expect_identical(dim(simulate(fit, 2)), c(731L, 2L))
})
