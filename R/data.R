#' Daily electricity demand in Victoria, Australia
#'
#' Demand, weather and calendar for each day of 2012 to 2014, by local time.
#'
#' @format A data frame with 1,096 rows:
#' \describe{
#'   \item{`date`}{The day, a `Date`.}
#'   \item{`demand`}{The day's total demand, in GWh. See Units.}
#'   \item{`temperature`}{The day's maximum in Melbourne, in degrees Celsius.}
#'   \item{`holiday`}{Logical: a public holiday.}
#'   \item{`workday`}{Logical: Monday to Friday, and not a holiday.}
#' }
#' @section Units:
#' The source gives each half-hour's demand in MWh, and `demand` is the day's
#' sum of those values over 1,000. Days on which the clocks change have 46 or 50
#' half-hours.
#' @source The Australian Energy Market Operator, by way of `vic_elec` in the
#'   package tsibbledata (GPL-3) of O'Hara-Wild, Hyndman, Wang and Godahewa.
#' @seealso [vic_profile]
#' @examples
#' plot(demand ~ temperature, vic_load, col = 1 + workday)
"vic_load"

#' Half-hourly electricity demand in Victoria, Australia
#'
#' The complete days of 2012 to 2014 in Australian Eastern Standard Time
#' (UTC+10), in which every day has 48 half-hours.
#'
#' @format A numeric matrix of 1,095 days by 48 half-hours, in the source's MWh.
#'   The row names are the dates, and the column names the starting times.
#' @inherit vic_load source
#' @seealso [vic_load]
#' @examples
#' matplot(t(vic_profile[1:14, ]), type = "l", xlab = "Half-hour", ylab = "MWh")
"vic_profile"
