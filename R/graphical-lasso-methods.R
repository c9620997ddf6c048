#' @export
print.graphical_lasso <- function(x, ...) {
  cat("Graphical lasso of ", count_of(nrow(x$precision), "variable"), "\n", sep = "")
  cat(graph_description(x), "\n", sep = "")
  if (!x$converged) cat("Not converged: the duality gap is", format(x$gap, digits = 2), "\n")
  invisible(x)
}

graph_description <- function(graph) {
  paste0(
    "Penalty ", format(graph$lambda, digits = 3), if (!is.null(graph$path)) ", chosen by BIC",
    "; ", whole_number(graph$edges), " of ",
    count_of(choose(nrow(graph$precision), 2), "possible edge")
  )
}

#' Plot a graphical lasso
#'
#' @param x A result of [graphical_lasso()].
#' @param which `"partial"` for the correlation of each pair given all the other
#'   variables, or `"bic"` for the criterion along the path of penalties.
#' @param ... Graphical parameters, such as `main`.
#' @return `x`, invisibly.
#' @examples
#' plot(graphical_lasso(cor(mtcars), lambda = 0.1))
#' @export
plot.graphical_lasso <- function(x, which = c("partial", "bic"), ...) {
  which <- check_choice(which, c("partial", "bic"), "which")
  if (which == "partial") partial_correlation_panel(x$precision, ...) else bic_panel(x, ...)
  invisible(x)
}

partial_correlation_panel <- function(precision, ...) {
  count <- nrow(precision)
  partial <- -stats::cov2cor(precision)
  diag(partial) <- 0
  largest <- max(abs(partial), 0.01)
  ramp <- grDevices::colorRamp(c(plot_colours[["mark"]], "white", plot_colours[["line"]]))
  # The square root keeps weak edges visible beside strong ones.
  shade <- function(values) {
    grDevices::rgb(ramp((1 + sign(values) * sqrt(abs(values) / largest)) / 2), maxColorValue = 255)
  }
  edge <- count + 0.5
  new_panel(c(0.5, edge + 0.3 * count), c(0.5, edge), list(
    main = "Partial correlations", xlab = "", ylab = "", axes = FALSE, xaxs = "i", yaxs = "i"
  ), ...)
  at <- which(partial != 0, arr.ind = TRUE)
  top <- edge + 1 - at[, 1]
  graphics::rect(at[, 2] - 0.5, top - 1, at[, 2] + 0.5, top, col = shade(partial[at]), border = NA)
  graphics::rect(0.5, 0.5, edge, edge, xpd = NA)
  shown <- seq(1, count, by = ceiling(count / 16))
  labels <- column_names(precision, "")[shown]
  graphics::axis(1, shown, labels, las = 2, cex.axis = 0.7, lwd = 0, lwd.ticks = 1)
  graphics::axis(2, count + 1 - shown, labels, las = 2, cex.axis = 0.7, lwd = 0, lwd.ticks = 1)
  key <- largest * c(1, 0.5, 0.1, 0, -0.1, -0.5, -1)
  graphics::legend(
    edge, edge, format(round(key, 2)),
    fill = shade(key), bty = "n", cex = 0.8, xpd = NA
  )
}

bic_panel <- function(graph, ...) {
  if (is.null(graph$path) || !any(graph$path$lambda > 0)) {
    refuse(
      "no_path", "There is no BIC path to plot, because no penalty was chosen. Fit the graphical ",
      "lasso to correlated variables with `lambda = NULL`."
    )
  }
  path <- graph$path[graph$path$lambda > 0, ]
  new_panel(path$lambda, path$bic, list(
    main = "BIC along the path", xlab = "Penalty", ylab = "BIC", log = "x"
  ), ...)
  graphics::lines(path$lambda, path$bic, col = plot_colours[["line"]])
  draw_points(path$lambda, path$bic)
  graphics::abline(v = graph$lambda, col = plot_colours[["mark"]], lty = 2)
  graphics::mtext(graph_description(graph), cex = 0.75, line = 0.2)
}
