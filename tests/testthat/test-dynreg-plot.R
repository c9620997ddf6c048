test_that("every plot draws, and restores the device", {
  data <- load_train
  data$demand[50:60] <- NA
  data$temperature[100] <- NA
  for (method in c("mle", "ogd")) {
    fit <- dynreg(load_model, data, method)
    for (which in c("coefficients", "forecasts", "residuals")) {
      on_null_device({
        before <- par("mfrow", "mar")
        expect_identical(expect_silent(plot(fit, which, time = data$date)), fit)
        expect_gt(length(recordPlot()[[1]]), 5)
        expect_identical(par("mfrow", "mar"), before)
      })
    }
  }
})

test_that("a panel spans what it shows, and takes the user's limits", {
  fit <- dynreg(load_model, load_train)
  on_null_device({
    plot(fit, parm = "workdayTRUE", xlim = c(100, 200), xaxs = "i")
    expect_identical(par("usr")[1:2], c(100, 200))
    path <- coef(fit, "smoothed")[, "workdayTRUE"]
    expect_true(all(par("usr")[3] < path & path < par("usr")[4]))
  })
  expect_refusal(plot(fit, time = 1:3), "argument", "`time`")
  expect_refusal(plot(fit, "paths"), "argument", "`which`")
})
