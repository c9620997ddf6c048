# Makes data/vic_load.rda and data/vic_profile.rda from tsibbledata::vic_elec.
#
#   Rscript tools/prepare-data.R

source(file.path("tools", "setup.R"))

# Only the data file is needed, so the package is unpacked and not installed.
read_vic_elec <- function() {
  folder <- tempfile()
  dir.create(folder)
  archive <- utils::download.packages(
    "tsibbledata", folder,
    repos = repositories(), type = "source"
  )[1, 2]
  file <- "tsibbledata/data/vic_elec.rda"
  utils::untar(archive, file, exdir = folder)
  objects <- new.env()
  load(file.path(folder, file), objects)
  unclass(objects$vic_elec)
}

daily_load <- function(source) {
  by_day <- function(values, summarise) {
    as.vector(tapply(values, source$Date, summarise))
  }
  date <- sort(unique(source$Date))
  holiday <- by_day(source$Holiday, any)
  data.frame(
    date = date,
    demand = by_day(source$Demand, sum) / 1000,
    temperature = by_day(source$Temperature, max),
    holiday = holiday,
    workday = as.POSIXlt(date)$wday %in% 1:5 & !holiday
  )
}

daily_profiles <- function(source) {
  standard <- .POSIXct(as.numeric(source$Time) + 10 * 3600, "UTC")
  profiles <- tapply(
    source$Demand,
    list(format(standard, "%Y-%m-%d"), format(standard, "%H:%M")), sum
  )
  profiles[stats::complete.cases(profiles), ]
}

vic_elec <- read_vic_elec()
vic_load <- daily_load(vic_elec)
vic_profile <- daily_profiles(vic_elec)
stopifnot(nrow(vic_load) == 1096, dim(vic_profile) == c(1095, 48))
save(vic_load, file = "data/vic_load.rda", compress = "xz")
save(vic_profile, file = "data/vic_profile.rda", compress = "xz")
