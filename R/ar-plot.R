#' Plot an online autoregression
#'
#' @param x A fit from [ar_ogd()].
#' @param which One or more strings, by default the first two:
#'   * `"weights"`: the path of each;
#'   * `"error"`: the root mean squared one-step error so far, beside that of
#'     repeating the last value;
#'   * `"order"`: the order that made each forecast;
#'   * `"forecasts"`: the one-step forecasts with their 95% band, and the data;
#'   * `"residuals"`, by itself: the standardised one-step errors over time,
#'     against normal quantiles, and their autocorrelation and that of their
#'     squares.
#' @param parm The names or numbers of the weights to show. `NULL` shows the
#'   six that are now the largest.
#' @param ... Graphical parameters for each panel, such as `xlim`.
#' @return `x`, invisibly.
#' @examples
#' fit <- ar_ogd(co2)
#' plot(fit)
#' plot(fit, c("order", "forecasts"), xlim = c(1959, 1975))
#' @export
plot.ar_ogd <- function(x, which = c("weights", "error"), parm = NULL, ...) {
  choices <- c("weights", "error", "order", "forecasts", "residuals")
  if (length(which) == 0) check_choice(which, choices, "which")
  which <- vapply(which, check_choice, "", choices, "which")
  time <- held_times(x)
  label <- time_label(x)
  if ("residuals" %in% which) {
    if (length(which) > 1) refuse("argument", "`which = \"residuals\"` fills a page by itself.")
    residual_panels(time, as.vector(residuals(x, "standardized")), label, ...)
    return(invisible(x))
  }
  lags <- if (is.null(parm)) {
    sort(utils::head(order(-abs(x$weights)), 6))
  } else {
    check_parm(parm, lag_names(max(x$bank$orders)))
  }
  run <- replay(x, if ("weights" %in% which) lags else integer())
  colnames(run$path) <- paste0("lag", lags)[seq_len(ncol(run$path))]
  titles <- function(main, ylab) list(main = main, xlab = label, ylab = ylab)
  with_panels(length(which), function() {
    for (panel in which) {
      switch(panel,
        weights = lines_panel(time, run$path, titles("Weights", "Weight"), ...),
        error = lines_panel(time, running_errors(x), titles("Running error", "RMSE so far"), ...),
        order = lines_panel(time, cbind(run$order), c(
          titles("Order in use", "Order"), list(ylim = c(0, max(run$order)))
        ), ...),
        forecasts = band_panel(
          time, run$mean, run$sd, titles("One-step forecasts", "y"),
          observed = x$history$y, ...
        )
      )
    }
  })
  invisible(x)
}

time_label <- function(fit) if (is.null(fit$calendar)) "Row" else "Time"

# The forecast of each held value that repeats the last one observed.
last_value_forecasts <- function(fit) {
  held <- held_values(fit)
  last_observed(c(held$bank$totals$last_value %||% NA, held$y))[seq_along(held$y)]
}

running_errors <- function(fit) {
  held <- held_values(fit)
  errors <- held$y - cbind(online = held$mean, "last value" = last_value_forecasts(fit))
  scored <- stats::complete.cases(errors)
  sqrt(cumulative_loss(errors, scored) / positive_or_na(cumsum(scored)))
}

cumulative_loss <- function(errors, scored) {
  errors[!scored, ] <- 0
  errors[] <- apply(errors^2, 2, cumsum)
  errors
}

# A line for each column, with a key above them if they have names. The axis leaves out the first
# twentieth, where learning is wild, and a long series is thinned to what a page can show.
lines_panel <- function(time, values, defaults, ...) {
  shown <- unique(round(seq(1, length(time), length.out = min(length(time), 5000))))
  limits <- values[shown[shown > length(time) / 20], ]
  limits <- range(limits[is.finite(limits)], if (!any(is.finite(limits))) 0)
  keyed <- !is.null(colnames(values))
  new_panel(time, limits + c(0, 0.2 * keyed * diff(limits)), defaults, ...)
  colours <- c(plot_colours[c("line", "mark")], "#009E73", "#CC79A7", "#E69F00", "grey35")
  dashes <- (seq_len(ncol(values)) - 1) %/% length(colours) + 1
  graphics::matlines(time[shown], values[shown, , drop = FALSE], col = colours, lty = dashes)
  if (keyed) {
    graphics::legend(
      "top", colnames(values),
      col = colours, lty = dashes, lwd = 2, seg.len = 1, horiz = TRUE, bty = "n", cex = 0.8
    )
  }
}
