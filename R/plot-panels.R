# Panels that the plot methods share. The colours are from the palette of Okabe
# and Ito, which colour-blind readers can tell apart.

plot_colours <- c(
  line = "#0072B2", band = "#BFDCEC", data = "grey35", mark = "#D55E00"
)

# Calls `draw` with a grid for `panels` plots, and restores the device after.
with_panels <- function(panels, draw) {
  if (panels > 1) {
    columns <- if (panels <= 3) 1 else ceiling(sqrt(panels) - 0.5)
    before <- graphics::par(
      mfrow = c(ceiling(panels / columns), columns),
      mar = c(3, 3.2, 1.8, 0.8), mgp = c(1.9, 0.6, 0)
    )
    on.exit(graphics::par(before))
  }
  draw()
}

# An empty plot. The user's `...` override the defaults.
new_panel <- function(x, y, defaults, ...) {
  y <- y[is.finite(y)]
  arguments <- utils::modifyList(defaults, list(...))
  arguments$type <- NULL
  do.call(graphics::plot, c(
    list(range(x), if (length(y) > 0) range(y) else 0:1, type = "n"), arguments
  ))
}

# A line with a 95% band, broken where either is missing.
draw_band <- function(time, mean, sd) {
  reach <- stats::qnorm(0.975) * sd
  known <- !is.na(reach)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      c(time[run], rev(time[run])),
      c((mean - reach)[run], rev((mean + reach)[run])),
      col = plot_colours[["band"]], border = NA
    )
  }
  graphics::lines(time, mean, col = plot_colours[["line"]])
  graphics::box()
}

# The axis leaves out the first, very wide, part of the band.
band_panel <- function(time, mean, sd, defaults, observed = NULL, ...) {
  shown <- if (all(is.na(sd))) seq_along(mean) else settled_rows(sd)
  limits <- c(mean[shown], (mean + outer(sd, c(-2, 2)))[shown, ], observed)
  new_panel(time, limits, defaults, ...)
  draw_band(time, mean, sd)
  if (!is.null(observed)) draw_points(time, observed)
}

draw_points <- function(x, y) {
  graphics::points(x, y, pch = 16, cex = 0.45, col = plot_colours[["data"]])
}

# Standardised one-step errors should look like independent N(0, 1) draws.
residual_panels <- function(time, scores, time_label, ...) {
  known <- scores[!is.na(scores)]
  if (length(known) < 3) {
    refuse("too_few_rows", "There are too few one-step errors to plot.")
  }
  guide <- function(...) {
    graphics::abline(..., col = plot_colours[["mark"]], lty = 2)
  }
  with_panels(4, function() {
    new_panel(time, c(known, -2, 2), list(
      main = "Standardised errors", xlab = time_label, ylab = "Error / sd"
    ), ...)
    draw_points(time, scores)
    guide(h = c(-1.96, 1.96))

    quantiles <- stats::qqnorm(known, plot.it = FALSE)
    new_panel(quantiles$x, known, list(
      main = "Normal quantiles", xlab = "Expected", ylab = "Observed"
    ), ...)
    draw_points(quantiles$x, quantiles$y)
    guide(0, 1)

    correlation_panel(scores, "Autocorrelation", guide, ...)
    correlation_panel(scores^2, "Autocorrelation of squares", guide, ...)
  })
}

correlation_panel <- function(values, title, guide, ...) {
  correlations <- stats::acf(
    values,
    plot = FALSE, na.action = stats::na.pass
  )$acf[-1]
  bounds <- c(-1.96, 1.96) / sqrt(sum(!is.na(values)))
  lags <- seq_along(correlations)
  new_panel(lags, c(correlations, bounds), list(
    main = title, xlab = "Lag", ylab = "Correlation"
  ), ...)
  graphics::abline(h = 0, col = plot_colours[["data"]])
  graphics::segments(lags, 0, lags, correlations,
    col = plot_colours[["line"]], lwd = 2
  )
  guide(h = bounds)
}
