# Installs what is missing, builds the package, and forecasts the electricity
# demand of Victoria for each day of 2014 from the days before it.
#
#   Rscript tools/quickstart.R

source(file.path("tools", "setup.R"))
install_package()
library(driftcast)

train <- vic_load[vic_load$date < "2014-01-01", ]
test <- vic_load[vic_load$date >= "2014-01-01", ]
model <- demand ~ temperature + I(temperature^2) + workday

fits <- list(
  "maximum likelihood" = dynreg(model, train),
  "STVE" = dynreg(model, train, method = "stve"),
  "online gradient" = dynreg(model, train, method = "ogd")
)
cat("Variances of the noise and of each day's drift, from 2012 and 2013\n\n")
found <- sapply(fits[1:2], function(fit) {
  c(observation = variances(fit)$obs, diag(variances(fit)$state))
})
print(formatC(found, digits = 3, format = "g"), quote = FALSE, right = TRUE)

forecasts <- lapply(fits, backtest, test)
frozen <- predict(lm(model, train), test, interval = "prediction")
forecasts[["frozen lm"]] <- data.frame(
  mean = frozen[, "fit"], lower = frozen[, "lwr"], upper = frozen[, "upr"]
)
scores <- t(sapply(forecasts, function(forecast) {
  errors <- test$demand - forecast$mean
  inside <- forecast$lower <= test$demand & test$demand <= forecast$upper
  c(
    RMSE = sqrt(mean(errors^2)), MAE = mean(abs(errors)),
    "95% coverage" = 100 * mean(inside)
  )
}))
cat("\nOne-day-ahead errors in 2014 (GWh), given the day's temperature\n\n")
print(round(scores, 1))

# Without a bitmap device, as on some servers, the plot is a PDF.
if (capabilities("png")) {
  file <- "quickstart.png"
  png(file, 1500, 600, res = 130)
} else {
  file <- "quickstart.pdf"
  pdf(file, 11.5, 4.6)
}
par(mar = c(2.5, 4, 2.5, 1))
plot(
  learn(fits[[1]], test), "forecasts",
  time = vic_load$date, xlim = as.Date(c("2014-01-01", "2014-06-30")),
  main = "Victoria, 2014: forecasts a day ahead, 95% band, and demand",
  ylab = "GWh"
)
invisible(dev.off())
cat("\nSaved", file, "\n")
