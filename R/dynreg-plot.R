#' Plot a drifting regression
#'
#' @param x A fit from [dynreg()].
#' @param which A string:
#'   * `"coefficients"`: the path of each, with a 95% band;
#'   * `"forecasts"`: the one-step forecasts with their 95% band, and the data;
#'   * `"residuals"`: the standardised one-step errors over time, against normal
#'     quantiles, and their autocorrelation and that of their squares.
#' @param type A string: `"smoothed"` or `"filtered"` coefficients. `NULL` is
#'   smoothed, except for `method = "ogd"`, which has only a filtered path.
#' @param parm The names or numbers of the coefficients to show. `NULL` shows
#'   all, twelve to a page.
#' @param time Numbers or dates for the horizontal axis, one for each row that
#'   the fit holds. `NULL` numbers the rows.
#' @param ... Graphical parameters for each panel, such as `xlim`.
#' @return `x`, invisibly.
#' @examples
#' fit <- dynreg(demand ~ temperature + I(temperature^2) + workday, vic_load)
#' plot(fit, time = vic_load$date)
#' plot(fit, "forecasts", xlim = c(720, 800))
#' plot(fit, "residuals")
#' @export
plot.dynreg <- function(x, which = c("coefficients", "forecasts", "residuals"),
                        type = NULL, parm = NULL, time = NULL, ...) {
  which <- check_choice(
    which, c("coefficients", "forecasts", "residuals"), "which"
  )
  rows <- held_rows(x)
  label <- if (is.null(time)) "Row" else ""
  time <- time %||% (seq_along(rows$y) + x$totals[["rows"]] - length(rows$y))
  if (!is.numeric(unclass(time)) || length(time) != length(rows$y) ||
    anyNA(time) || is.factor(time)) {
    refuse_argument("time", paste(length(rows$y), "numbers or dates"), time)
  }
  switch(which,
    coefficients = plot_coefficients(x, type, parm, time, label, ...),
    forecasts = band_panel(
      time, rows$mean, rows$sd,
      list(main = "One-step forecasts", xlab = label, ylab = x$design$response),
      observed = rows$response, ...
    ),
    residuals = residual_panels(time, residuals(x, "standardized"), label, ...)
  )
  invisible(x)
}

plot_coefficients <- function(fit, type, parm, time, label, ...) {
  type <- type %||% if (fit$method == "ogd") "filtered" else "smoothed"
  type <- check_choice(type, c("smoothed", "filtered"), "type")
  paths <- coef(fit, type, sd = TRUE)
  names <- colnames(paths$mean)
  shown <- names[check_parm(parm %||% fit$kept, names)]
  per_page <- 12
  if (length(shown) > per_page && grDevices::dev.interactive(TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked))
  }
  with_panels(min(length(shown), per_page), function() {
    for (name in shown) {
      band_panel(
        time, paths$mean[, name], paths$sd[, name],
        list(main = name, xlab = label, ylab = paste("Coefficient,", type)), ...
      )
    }
  })
}
