library(testthat)
library(driftcast)

test_check("driftcast")
