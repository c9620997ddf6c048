test_that("dlm finds the same fit, on the same convention", {
  need_peer("dlm")
  set.seed(1)
  data <- drifting_data(260, c(0.1, 0.05), gaps = 5, x = cbind(1, rnorm(260)))
  data <- transform(data$frame, y = 1e4 * y, x2 = x2 / 1e3)
  data$x2[30] <- NA
  for (settings in list(
    list(), list(drift = "equal"), list(drift = "full"), list(obs_var = 2e8),
    list(obs_var = 1e8, state_var = c(1e7, 1e12))
  )) {
    fit <- do.call(dynreg, c(list(y ~ x2, data[1:200, ]), settings))
    table <- compare_with_dlm(fit, data[201:260, ])$table
    expect_close(table["log-likelihood", "driftcast"], logLik(fit))
    expect_lt(abs(diff(unlist(table["log-likelihood", ]))), 1e-3)
    shared <- rownames(table) != "seconds"
    expect_close((table$dlm / table$driftcast)[shared], rep(1, 6), 0.01)
  }
})

test_that("a comparison prints, and scores learnt rows as later ones", {
  need_peer("dlm")
  fit <- dynreg(demand ~ temperature, vic_load[1:150, ], "stve", obs_var = 100)
  comparison <- compare_with_dlm(learn(fit, vic_load[151:200, ]))
  expect_close(
    comparison$table["one-step RMSE, later rows", "driftcast"],
    rmse(backtest(fit, vic_load[151:200, ]))
  )
  expect_gt(comparison$table["log-likelihood", "dlm"], logLik(fit))
  expect_output(print(comparison), "driftcast +dlm")
})

test_that("what dlm cannot be compared with is refused", {
  need_peer("dlm")
  descent <- dynreg(load_model, load_train, "ogd")
  expect_refusal(compare_with_dlm(descent), "unsupported")
  light <- learn(dynreg(load_model, load_train), load_test, history = FALSE)
  expect_refusal(compare_with_dlm(light), "no_history")
})
