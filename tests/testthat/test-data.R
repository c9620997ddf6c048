test_that("the two data sets describe the same days", {
  expect_named(vic_load, c("date", "demand", "temperature", "holiday", "workday"))
  expect_identical(vic_load$date, as.Date("2012-01-01") + 0:1095)
  expect_identical(dim(vic_profile), c(1095L, 48L))
  expect_identical(rownames(vic_profile), format(vic_load$date[1:1095]))
  expect_false(anyNA(vic_load) || anyNA(vic_profile))
  # In winter, local time is standard time.
  winter <- which(format(vic_load$date, "%m") == "07")
  expect_close(rowSums(vic_profile[winter, ]) / 1000, vic_load$demand[winter])
  expect_false(any(vic_load$workday & vic_load$holiday))
})
