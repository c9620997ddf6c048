#' Plot a drifting regression
#'
#' In the plots of coefficients and variances, vertical lines mark any breaks.
#'
#' @param x A fit from [dynreg()].
#' @param which A string:
#'   * `"coefficients"`: the path of each, with a 95% band. For a fit from
#'     [adapt_model()] these are the effects' multipliers, beside a line at 1;
#'   * `"variances"`: the paths of the noise's and each drift's variance;
#'   * `"forecasts"`: the one-step forecasts with their 95% band, and the data;
#'   * `"residuals"`: the standardised one-step errors over time, against normal
#'     quantiles, and their autocorrelation and that of their squares.
#' @param type A string: `"smoothed"` or `"filtered"` coefficients. `NULL` is
#'   smoothed, except for VIKING and gradient descent, which have only a filtered path.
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
plot.dynreg <- function(x, which = c("coefficients", "forecasts", "residuals", "variances"),
                        type = NULL, parm = NULL, time = NULL, ...) {
  which <- check_choice(
    which, c("coefficients", "forecasts", "residuals", "variances"), "which"
  )
  rows <- held_rows(x)
  label <- if (is.null(time)) "Row" else ""
  time <- check_time_axis(time, length(rows$y), x$totals[["rows"]])
  switch(which,
    coefficients = plot_coefficients(x, type, parm, time, label, ...),
    forecasts = band_panel(
      time, rows$mean, rows$sd,
      list(main = "One-step forecasts", xlab = label, ylab = x$design$response),
      observed = rows$response, ...
    ),
    residuals = residual_panels(time, residuals(x, "standardized"), label, ...),
    variances = variance_panels(
      time, variances(x, path = TRUE), parm %||% x$kept, label, time[held_data(x)$breaks], ...
    )
  )
  invisible(x)
}

check_time_axis <- function(time, count, last_row) {
  time <- time %||% (seq_len(count) + last_row - count)
  if (!is.numeric(unclass(time)) || length(time) != count || anyNA(time) || is.factor(time)) {
    refuse_argument("time", paste(count, "numbers or dates"), time)
  }
  time
}

plot_coefficients <- function(fit, type, parm, time, label, ...) {
  type <- type %||% if (fit$method %in% c("ogd", "viking")) "filtered" else "smoothed"
  type <- check_choice(type, c("smoothed", "filtered"), "type")
  paths <- coef(fit, type, sd = TRUE)
  names <- colnames(paths$mean)
  multipliers <- if (isTRUE(fit$design$frozen$forecasts)) names[-1]
  breaks <- time[held_data(fit)$breaks]
  in_pages(names[check_parm(parm %||% fit$kept, names)], function(name) {
    what <- if (name %in% multipliers) "Multiplier," else "Coefficient,"
    band_panel(
      time, paths$mean[, name], paths$sd[, name],
      list(main = name, xlab = label, ylab = paste(what, type)), ...
    )
    draw_marks(h = if (name %in% multipliers) 1, v = breaks)
  })
}

# `paths` is list(obs, state), as from variances(path = TRUE).
variance_panels <- function(time, paths, parm, label, breaks, ...) {
  shown <- paths$state[, check_parm(parm, colnames(paths$state)), drop = FALSE]
  titles <- c("Noise", paste("Drift of", colnames(shown)))
  values <- cbind(paths$obs, shown)
  in_pages(seq_along(titles), function(j) {
    new_panel(time, c(0, values[, j]), list(main = titles[j], xlab = label, ylab = "Variance"), ...)
    graphics::lines(time, values[, j], col = plot_colours[["line"]])
    draw_marks(v = breaks)
  })
}

draw_marks <- function(...) graphics::abline(..., col = plot_colours[["mark"]], lty = 2)

# Calls draw(panel) for each of `panels`.
in_pages <- function(panels, draw) {
  per_page <- 12
  if (length(panels) > per_page && grDevices::dev.interactive(TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked))
  }
  with_panels(min(length(panels), per_page), function() for (panel in panels) draw(panel))
}
