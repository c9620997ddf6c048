#' Forecast from a drifting regression
#'
#' Forecasts the rows that follow the fit's last, without learning from them:
#' row `i` of `newdata` is `i` steps ahead. The intervals allow for the noise,
#' the uncertainty of the latest coefficients and their drift since. They take
#' the variances and the regressors as known.
#'
#' @param object A fit from [dynreg()].
#' @param newdata A data frame with the regressors of the coming rows, in time
#'   order. A model without regressors does not need it.
#' @param h A whole number: how many steps to forecast. By default, one for each
#'   row of `newdata`, or one step without it.
#' @param level The coverage of the intervals: one number, in per cent.
#' @param breaks Rows of `newdata`, or dates, at which the coefficients will
#'   jump, which widens the intervals from there on. See Breaks in [dynreg()].
#' @param ... Not used.
#' @return A data frame with a row for each step, and the columns `mean`, `sd`,
#'   `lower` and `upper`. A row with a missing regressor has no forecast.
#' @seealso [backtest()] to learn from each row after forecasting it.
#' @examples
#' fit <- dynreg(demand ~ temperature + I(temperature^2) + workday, vic_load)
#' predict(fit, data.frame(temperature = c(25, 38), workday = c(FALSE, TRUE)))
#'
#' predict(dynreg(Nile ~ 1), h = 3, level = 80)
#' @export
predict.dynreg <- function(object, newdata = NULL, h = NULL, level = 95,
                           breaks = NULL, ...) {
  check_no_dots(...)
  level <- check_level(level)
  rows <- future_rows(object, newdata, h)
  object <- add_breaks(object, breaks, newdata, length(rows$y))
  forecast_rows(object, rows, length(rows$y), level)
}

#' @rdname backtest
#' @param breaks Rows of `newdata`, or dates, at which the coefficients jump,
#'   besides any that the fit was told of. See Breaks in [dynreg()].
#' @export
backtest.dynreg <- function(fit, newdata, horizon = 1, level = 95,
                            breaks = NULL, ...) {
  check_no_dots(...)
  horizon <- check_count(horizon, "horizon")
  level <- check_level(level)
  rows <- observed_rows(fit, newdata)
  fit <- add_breaks(fit, breaks, newdata, length(rows$y))
  forecasts <- forecast_rows(fit, rows, horizon, level)
  forecasts$observed <- rows$response
  forecasts
}

#' @rdname learn
#' @param breaks Rows of `newdata`, or dates, at which the coefficients jump.
#'   Those beyond its end are kept until they come. See Breaks in [dynreg()].
#' @export
learn.dynreg <- function(fit, newdata, history = TRUE, breaks = NULL, ...) {
  check_no_dots(...)
  rows <- observed_rows(fit, newdata)
  fit <- add_breaks(fit, breaks, newdata, length(rows$y), announce = TRUE)
  learn_rows(fit, rows, check_flag(history, "history"))
}

observed_rows <- function(fit, newdata) {
  check_format(fit)
  if (missing(newdata)) {
    refuse("argument", "`newdata` is missing: give the rows that follow.")
  }
  new_rows(fit$design, newdata, with_response = TRUE)
}

new_rows <- function(design, newdata, with_response) {
  read <- if (is.null(design$frozen)) design_rows else adapted_rows
  read(design, newdata, with_response)
}

future_rows <- function(fit, newdata, h) {
  check_format(fit)
  if (!is.null(h)) h <- check_count(h, "h")
  if (is.null(newdata)) {
    regressors <- all.vars(stats::delete.response(fit$design$terms))
    regressors <- intersect(regressors, names(fit$design$templates))
    if (identical(fit$design$frozen$kind, "function")) {
      refuse("missing_column", "`newdata` must give the rows to compute features of.")
    }
    if (length(regressors) > 0) {
      refuse(
        "missing_column", "`newdata` must give ", enumerate(regressors),
        " for the rows to forecast. For past rows, use fitted().",
        column = regressors
      )
    }
    newdata <- list2DF(nrow = h %||% 1)
  }
  newdata <- as_frame(newdata, "newdata")
  if (!is.null(h)) {
    if (h > nrow(newdata)) {
      refuse(
        "length", "`h` is ", h, ", but `newdata` has ",
        count_of(nrow(newdata), "row"), ". Give the regressors for each step."
      )
    }
    newdata <- take_rows(newdata, seq_len(h))
  }
  new_rows(fit$design, newdata, with_response = FALSE)
}

# track(), with the offset put back into the forecasts.
track_rows <- function(fit, rows, horizon) {
  if (length(rows$y) == 0) {
    return(list(
      tracker = fit$tracker, totals = no_totals, mean = numeric(), sd = numeric()
    ))
  }
  result <- track(fit$tracker, tracked_data(fit, rows), horizon)
  if (!is.null(rows$offset)) {
    result$mean <- result$mean + rows$offset
    result$sd[is.na(rows$offset)] <- NA
  }
  result
}

forecast_rows <- function(fit, rows, horizon, level) {
  result <- track_rows(fit, rows, horizon)
  forecast_frame(result$mean, result$sd, level)
}

# The history has the `rows` with their one-step forecasts, and the `tracker` as
# it was before them, from which the coefficient paths are computed on request.
learn_rows <- function(fit, rows, history) {
  result <- track_rows(fit, rows, 1)
  rows <- c(rows, result[c("mean", "sd")])
  fit$history <- if (history) extend_history(fit$history, rows, fit["tracker"])
  fit$tracker <- result$tracker
  fit$totals <- fit$totals + result$totals
  if (fit$method == "viking") fit$variances <- tracked_variances(fit)
  fit
}

held_data <- function(fit) {
  rows <- held_rows(fit)
  tracked_data(fit, rows, after = fit$totals[["rows"]] - length(rows$y))
}
