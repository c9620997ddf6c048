test_that("random models go to FKF and come back, with the same results", {
  need_peer("FKF")
  for (seed in 1:40) {
    case <- random_ssm(seed, starts = c("known", "stationary"), singular_noise = FALSE)
    arguments <- as_fkf(case$model, case$y)
    peer <- do.call(FKF::fkf, arguments)
    ours <- kalman_filter(arguments)
    expect_close(ours, kalman_filter(case$model, case$y))
    expect_close(ours$log_lik, peer$logLik + sum(is.na(case$y)) * log(2 * pi) / 2)
    expect_close(t(ours$mean), peer$att)
    expect_close(ours$var, peer$Ptt)
    smoothed <- kalman_smooth(arguments)
    expect_close(t(smoothed$mean), FKF::fks(peer)$ahatt, 1e-6)
    expect_close(smoothed$var, FKF::fks(peer)$Vt, 1e-6)
  }
})

test_that("fits with a diffuse start go to FKF", {
  need_peer("FKF")
  fits <- list(
    ssm_fit(ssm_level(), Nile * 1e4), ssm_fit(ssm_trend() + ssm_seasonal(4), log(UKgas) / 1e4),
    dynreg(load_model, load_train)
  )
  for (fit in fits) {
    peer <- do.call(FKF::fkf, as_fkf(fit))
    expect_close(t(peer$att)[-(1:12), ], kalman_filter(fit)$mean[-(1:12), ], 1e-6)
    expect_close(t(FKF::fks(peer)$ahatt), kalman_smooth(fit)$mean, 1e-6)
  }
})

test_that("a list that is not fkf()'s is refused", {
  expect_refusal(as_ssm(list(a0 = 1, P0 = 1, Tt = 1)), "argument", "lacks `dt`")
})
