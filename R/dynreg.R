#' Regression with drifting coefficients
#'
#' Fits the model
#' \deqn{y_t = x_t' \theta_t + z_t, \qquad \theta_t = \theta_{t-1} + h_t,}{
#'   y[t] = x[t]' theta[t] + z[t],  theta[t] = theta[t-1] + h[t],}
#' in which the coefficients follow a random walk. The variance of the noise
#' \eqn{z_t}{z[t]} and the covariance of the drift \eqn{h_t}{h[t]} are estimated
#' unless you give them. Nothing is assumed about the first coefficients (an
#' exact diffuse start), so the data need no scaling and you give no starting
#' values.
#'
#' @section Methods:
#' * `"mle"` maximises the likelihood with exact gradients, from STVE's estimate
#'   and several other starts. A variance can come out as exactly zero. There is
#'   a warning if the search does not converge.
#' * `"stve"` uses [stve()], which needs no search and gives all coefficients
#'   one drift variance. If one of the two variances is given, its first
#'   equation gives the other.
#' * `"ogd"` is online gradient descent,
#'   \eqn{\theta \leftarrow \theta + \alpha x (y - x'\theta)}{theta <- theta +
#'   rate * x * (y - x'theta)}, at the rate with the least one-step squared
#'   error on `data`. It is a baseline without a model of the coefficients'
#'   uncertainty: the intervals come from its training errors and the size of
#'   its steps. With `standardize = FALSE` it is exactly that update, from zero.
#'   By default it has two safeguards for raw data: the intercept starts at the
#'   first response, and a step stops where it fits its row exactly, since rows
#'   of extreme regressors would otherwise overshoot.
#'
#' @section Data:
#' Rows are taken in the order given, as evenly spaced in time. A row with a
#' missing response or regressor keeps its place: the coefficients drift and
#' nothing is learnt. So mark an absent time with a row of `NA`.
#'
#' A regressor that is collinear with earlier ones in `data` is left out for
#' good, with a warning, and its coefficient is `NA` as in [lm()]. Infinite
#' values, numbers stored as text and a constant response are refused. A model
#' can have up to 500 coefficients; the time of a pass grows with their square.
#'
#' A term is evaluated afresh on each `newdata`. As in [lm()], [poly()],
#' [scale()] and splines remember their training values, but a term such as
#' `I(x - mean(x))` or `cumsum(x)` does not: make it a column first.
#'
#' @param formula A formula as for [lm()], with one numeric response. It may use
#'   factors, interactions, `I()`, `poly()`, `offset()`, `.` and `0 +`.
#' @param data A data frame with one row per time, in time order.
#' @param method A string: how the variances are found. See Methods.
#' @param drift A string: the form of the drift's covariance for `"mle"`.
#'   `"diagonal"` has a variance for each coefficient, `"equal"` one for all,
#'   and `"full"` lets them drift together.
#' @param obs_var The variance of the noise: one number, or `NULL` to estimate
#'   it.
#' @param state_var The covariance of one step's drift, in the units of the
#'   coefficients: one number for them all, a vector with one for each, or a
#'   matrix. `NULL`, an `NA` variance, and a coefficient that a named vector
#'   leaves out are estimated. `0` is a static regression.
#' @param index,breaks,by Reserved: these must be `NULL`.
#' @param standardize `TRUE`, `FALSE` or `NULL`: whether the drift is that of
#'   the coefficients of centred and scaled regressors. `NULL` standardises
#'   where coefficients share a variance or a step size (`"stve"`, `"ogd"` and
#'   `drift = "equal"`). Regressors are centred only if there is an intercept
#'   whose drift is estimated. Results are in the units of the data either way.
#' @param control A named list of settings for the method:
#'   \describe{
#'     \item{`"mle"`}{`max_iterations`, a whole number (1000).}
#'     \item{`"stve"`}{`fraction` and `start`, as in [stve()].}
#'     \item{`"ogd"`}{`rate`, a positive number, to use instead of tuning.}
#'   }
#'
#' @return A fit of class `dynreg`: a plain list, which [saveRDS()] keeps whole.
#'   Read it with [variances()] and the methods in [coef.dynreg()]. Its field
#'   `converged` is `FALSE` if the search for the maximum failed.
#' @references Durbin and Koopman (2012). *Time Series Analysis by State Space
#'   Methods*, second edition.
#' @seealso [predict.dynreg()], [backtest()], [learn()], [plot.dynreg()],
#'   [simulate.dynreg()], [compare_with_dlm()], `vignette("driftcast")`
#' @examples
#' model <- demand ~ temperature + I(temperature^2) + workday
#' fit <- dynreg(model, vic_load[1:731, ])
#' summary(fit)
#' predict(fit, vic_load[732:734, ])
#'
#' # Let only the intercept drift.
#' dynreg(model, vic_load, state_var = c(NA, 0, 0, 0))
#' @export
dynreg <- function(formula, data, method = c("mle", "stve", "viking", "ogd"),
                   drift = c("diagonal", "equal", "full"), obs_var = NULL,
                   state_var = NULL, index = NULL, breaks = NULL, by = NULL,
                   standardize = NULL, control = list()) {
  method <- check_choice(method, c("mle", "stve", "viking", "ogd"), "method")
  check_supported(method, list(index = index, breaks = breaks, by = by))
  drift <- check_drift(drift, method)
  standardize <- check_flag(standardize %||% (drift == "equal"), "standardize")
  data <- if (!missing(data) && !is.null(data)) as_frame(data, "data")
  input <- new_design(formula, data)
  problem <- new_problem(
    input$rows, input$design, check_obs_var(obs_var),
    check_state_var(state_var, input$design$coefficients), drift, standardize
  )
  estimate <- estimate_variances(problem, method, control)
  fit <- new_fit(class = "dynreg", c(
    list(
      call = match.call(), method = method, drift = drift,
      standardize = standardize, control = control, design = input$design,
      given = problem[c("obs_var", "state_var")],
      kept = problem$basis$kept, training_rows = length(input$rows$y),
      totals = no_totals
    ),
    estimate
  ))
  learn_rows(fit, input$rows, history = TRUE)
}

estimate_variances <- function(problem, method, control) {
  switch(method,
    mle = estimate_by_likelihood(problem, control),
    stve = estimate_by_stve(problem, control),
    ogd = estimate_by_descent(problem, control)
  )
}

check_supported <- function(method, reserved) {
  used <- names(Filter(Negate(is.null), reserved))
  if (method == "viking") used <- c("method = \"viking\"", used)
  if (length(used) > 0) {
    refuse(
      "unsupported", "This version of dynreg() does not support ",
      enumerate(used, last = "or"), "."
    )
  }
}

check_drift <- function(drift, method) {
  choices <- c("diagonal", "equal", "full")
  if (method == "mle") {
    return(check_choice(drift, choices, "drift"))
  }
  if (!identical(drift, choices) &&
    check_choice(drift, choices, "drift") != "equal") {
    refuse(
      "argument", "`method = \"", method, "\"` treats all coefficients alike, ",
      "so `drift` cannot be \"", drift, "\". Leave `drift` out, or use ",
      "`method = \"mle\"`."
    )
  }
  "equal"
}
