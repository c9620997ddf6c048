# Checks the style of all the code, and the C++ for warnings. It needs
# clang-format and clang-tidy on the PATH.
#
#   Rscript tools/lint.R [r] [format] [compiler] [tidy]

source(file.path("tools", "setup.R"))
install_package(also = c("lintr", "testthat"))

cpp_files <- setdiff(
  list.files("src", "\\.(cpp|h)$", recursive = TRUE, full.names = TRUE),
  "src/RcppExports.cpp"
)
libraries <- c(R.home("include"), vapply(
  names(declared_packages("LinkingTo")),
  function(name) system.file("include", package = name), ""
))
definitions <- grep("^PKG_CPPFLAGS", readLines("src/Makevars"), value = TRUE)
cpp_flags <- c(
  "-std=c++17", "-Isrc", paste("-isystem", shQuote(libraries)),
  grep("^-D", strsplit(definitions, " ")[[1]], value = TRUE)
)

for_each_source <- function(command, arguments) {
  statuses <- parallel::mclapply(
    grep("\\.cpp$", cpp_files, value = TRUE),
    function(file) system2(command, arguments(file)),
    mc.cores = cores, mc.preschedule = FALSE
  )
  identical(unique(unlist(statuses)), 0L)
}

checks <- list(
  r = function() {
    # lintr sees one file at a time, so what the files share is put in sight.
    shared <- attach(NULL, name = "shared by the tests and the tools")
    suppressPackageStartupMessages({
      library(testthat)
      library(driftcast)
    })
    for (file in list.files("tests/testthat", "^helper", full.names = TRUE)) {
      sys.source(file, shared)
    }
    for (line in parse(file.path("tools", "bench", "common.R"))) {
      if (identical(line[[1]], quote(`<-`))) eval(line, shared)
    }
    lints <- lintr::lint_dir(".", pattern = "\\.(R|Rmd)$")
    # For the same reason it takes a method of a generic in another file for a badly named object.
    methods <- getNamespaceInfo("driftcast", "S3methods")[, 3]
    lints <- Filter(function(lint) {
      lint$linter != "object_name_linter" || !sub(" <- .*", "", lint$line) %in% methods
    }, lints)
    for (lint in lints) print(lint)
    length(lints) == 0
  },
  format = function() {
    system2("clang-format", c("--dry-run", "--Werror", cpp_files)) == 0
  },
  compiler = function() {
    warnings <- c("-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror")
    for_each_source("g++", function(file) {
      c(cpp_flags, warnings, "-O2", "-c", file, "-o", nullfile())
    })
  },
  tidy = function() {
    for_each_source("clang-tidy", function(file) {
      c("--quiet", file, "--", cpp_flags, "-fno-caret-diagnostics")
    })
  }
)

chosen <- commandArgs(trailingOnly = TRUE)
if (length(chosen) == 0) chosen <- names(checks)
chosen <- match.arg(chosen, names(checks), several.ok = TRUE)
passed <- vapply(checks[chosen], function(check) check(), TRUE)
cat(paste0("lint ", chosen, ": ", ifelse(passed, "clean", "FAILED"), "\n"), sep = "")
quit(status = as.integer(!all(passed)))
