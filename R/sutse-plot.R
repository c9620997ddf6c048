#' Plot a same-step fit
#'
#' @param x A fit from [sutse()].
#' @param which What to draw:
#'   \describe{
#'     \item{`"forecast"`}{One row's forecast with its 95% band, narrowing as
#'       more of the row is seen. Filled points are seen, and open ones are not.}
#'     \item{`"partial"`}{The correlation of each pair of one-step errors, given
#'       all the others.}
#'     \item{`"bic"`}{The criterion that chose the graphical lasso's penalty.}
#'   }
#' @param newdata The row to draw, which follows the fit's last, as for
#'   [predict.sutse()]. By default the fit's own last row is drawn.
#' @param seen Whole numbers, one for each panel: how many of the leading series
#'   are seen. By default none, a quarter, a half and three quarters.
#' @param ... Graphical parameters, such as `ylab`.
#' @return `x`, invisibly.
#' @examples
#' fit <- sutse(vic_profile[1:200, seq(1, 48, 2)], transform = "log")
#' plot(fit, newdata = vic_profile[201, ])
#' plot(fit, "partial")
#' plot(fit, "bic")
#' @export
plot.sutse <- function(x, which = c("forecast", "partial", "bic"), newdata = NULL, seen = NULL,
                       ...) {
  check_format(x)
  switch(check_choice(which, c("forecast", "partial", "bic"), "which"),
    forecast = narrowing_panels(x, newdata, seen, ...),
    partial = partial_correlation_panel(error_precision(x), ...),
    bic = bic_panel(x$graph, ...)
  )
  invisible(x)
}

error_precision <- function(fit) {
  if (!is.null(fit$graph)) {
    return(fit$graph$precision)
  }
  modelled <- modelled_series(fit$roles)
  correlation <- fit$errors$correlation %||%
    one_step_forecasts(fit, unseen_rows(fit, 1))$correlation[modelled, modelled, 1]
  colnames(correlation) <- rownames(correlation) <- modelled_names(fit)
  # The ridge gives a series that others determine a partial correlation of one with them.
  solve(correlation + diag(1e-10, length(modelled)))
}

narrowing_panels <- function(fit, newdata, seen, ...) {
  count <- length(fit$series)
  seen <- seen %||% unique(floor(count * 0:3 / 4))
  if (!is.numeric(seen) || length(seen) == 0 || !all(seen %in% 0:count)) {
    refuse_argument("seen", paste("whole numbers from 0 to", count), seen)
  }
  if (is.null(newdata)) {
    y <- held_rows(fit)$response
    state <- advance_panel(fit, y[-nrow(y), , drop = FALSE], fit$history$state)$state
    y <- y[nrow(y), , drop = FALSE]
  } else {
    y <- transform_panel(next_row(fit, newdata), fit$transform, "newdata")
    state <- fit$state
  }
  one_step <- one_step_forecasts(fit, y, state)
  frames <- lapply(seen, function(number) {
    panel_frame(fit, complete_row(one_step, replace(y, seq_len(count) > number, NA)), 0.95)
  })
  observed <- sutse_transforms[[fit$transform]]$back(c(y))
  limits <- c(observed, unlist(lapply(frames, `[`, c("lower", "upper"))))
  with_panels(length(seen), function() {
    for (at in seq_along(seen)) {
      narrowing_panel(frames[[at]], observed, seen[at], limits, ...)
    }
  })
}

narrowing_panel <- function(frame, observed, seen, limits, ...) {
  position <- seq_along(observed)
  new_panel(position, limits, list(
    main = paste(seen, "of", length(observed), "seen"), xlab = "Series", ylab = "Value", xaxt = "n"
  ), ...)
  graphics::axis(1, position, frame$series, tick = FALSE)
  graphics::rect(
    position - 0.5, frame$lower, position + 0.5, frame$upper,
    col = plot_colours[["band"]], border = NA
  )
  graphics::lines(position, frame$mean, col = plot_colours[["line"]])
  graphics::box()
  graphics::points(
    position, observed,
    pch = ifelse(position <= seen, 16, 1), cex = 0.7, col = plot_colours[["data"]]
  )
}
