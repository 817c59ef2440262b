test_that("every command takes an earlier result, with its settings", {
  fit <- quietly(shoal_fit(shipped("cod-4x5y/mse.toml"), set = list(sam.fbar = c(3, 6)),
                           out = file.path(tempdir(), "it's a \"fit\"")))
  expect_identical(shoal_read(attr(fit, "folder"))$series, fit$series)
  results <- quietly(list(
    test = shoal_selftest(fit, 16, seed = 1e6, coverage = TRUE), retro = shoal_retro(fit, 2),
    diagnosis = shoal_diagnose(fit, only = c("residuals", "jitter"), jitters = 2), simulated = shoal_simulate(fit),
    points = shoal_reference_points(fit, replicates = 5),
    project = shoal_project(fit, set = list(projection.catch_options = 500)),
    mse = shoal_mse(fit, replicates = 4, set = list(mse.years = 3))
  ))
  for (result in results) expect_equal(fbar_table(result), fbar_table(fit), tolerance = 1e-6)
  expect_equal(c(nrow(results$test$replicates), results$test$summary$seed), c(16, 1e6))
  expect_named(mohn_rho(results$retro), unique(fit$series$quantity))
  expect_equal(results$project$catch_options$scenario, "catch 500")
  expect_equal(results$project$summary$from, attr(fit, "folder"))
  expect_match(readLines(shoal_report(fit, "fr"))[2], "lang=\"fr\"")
  expect_output(shoal_doctor(), "shoal 0")
  pdf(NULL)
  on.exit(dev.off())
  for (result in results) expect_identical(plot(result, main = "mine", xlab = "x", ylab = "y"), result)
  for (draw in list(ssb_plot, fbar_plot, rec_plot, catch_plot, sr_plot, fit_plot, residual_plot)) {
    expect_identical(draw(fit, main = "mine", xlab = "x", ylab = "y"), fit)
  }
})

test_that("results with settings of their own are compared under their names", {
  stock <- shoal_stock(by_age("catch.csv"), list(summer = by_age("survey.csv")[, 1:6]), 0.5, 1,
                       maturity = 1, natural_mortality = 0.2)
  base <- quietly(shoal_fit(stock))
  other <- quietly(update(base, set = list(data.natural_mortality = 0.4)))
  runs <- summary(quietly(shoal_compare(list(base = base, "high M" = other))))
  expect_equal(runs$run, c("base", "high M"))
  expect_equal(runs$nll, c(base$summary$nll, other$summary$nll))
  expect_gt(abs(diff(runs$nll)), 0.1)
})

test_that("key matrices, factors and lists of one are settings", {
  keys <- list(obsCorStruct = factor(c("ID", "AR")), keyCorObs = rbind(rep(NA, 6), c(0, 0, 0, 0, 0, -1)))
  by_keys <- quietly(shoal_fit(cod(), set = keys))
  by_words <- quietly(shoal_fit(cod(), set = list(fleets = list("summer survey" = list(correlation = "ar")),
                                                  sam.f_sd = "1+")))
  expect_equal(by_keys$summary$nll, by_words$summary$nll)
})

test_that("generics agree with each other, or say why they have no answer", {
  fit <- quietly(shoal_fit(cod()))
  expect_equal(AIC(fit), fit$summary$aic)
  expect_equal(sqrt(diag(vcov(fit))), setNames(par_table(fit)$sd, names(coef(fit))))
  expect_equal(confint(fit, "logFpar_0", 0.9), confint.default(fit, "logFpar_0", 0.9))
  expect_equal(sum(!is.na(residuals(fit))), nobs(fit))
  expect_equal(fitted(fit)[["catch 2017 4"]],
               with(fit$observations, fitted[fleet == "catch" & year == 2017 & age == 4]))
  expect_equal(sd(quietly(residuals(fit, "one-step-ahead")), na.rm = TRUE), 1, tolerance = 0.05)
  expect_equal(summary(fit)["2017", "ssb_low"], ssb_table(fit)["2017", "Low"])
  draws <- simulate(fit, 2, seed = 3)
  expect_identical(draws[[1]], simulate(fit, seed = 3)[[1]])
  expect_false(identical(draws[[1]], draws[[2]]))

  sampled <- quietly(shoal_fit(shipped("shrimp/esquiman.toml")))
  expect_equal(unname(confint(sampled, "K")[1, ]), unlist(sampled$posterior[1, c("lower", "upper")], use.names = FALSE))
  others <- quietly(list(sampled, shoal_check(cod()), shoal_compare(shipped("cod-4x5y/vpa-models.toml")),
                         shoal_read(attr(fit, "folder"))))
  pdf(NULL)
  on.exit(dev.off())
  generics <- list(coef, vcov, confint, logLik, nobs, residuals, fitted, summary, deviance, df.residual, weights, plot)
  for (result in others) {
    for (generic in generics) {
      expect_false(is.null(tryCatch(generic(result), shoal_error = identity)))
    }
  }
  expect_error(update(others[[4]]), "does not know its study")
})

test_that("errors and warnings have classes", {
  expect_error(shoal_fit(cod(), set = list(sam.fbr = 1)), "Did you mean 'fbar'", class = "shoal_input_error")
  expect_error(shoal_fit(cod(), 3), class = "shoal_input_error")
  lost <- tryCatch(shoal_fit(cod(), set = list(fleets.catch.scaling = list(list(years = "1983+")))), warning = identity)
  expect_s3_class(lost, "shoal_not_converged")
  before <- options(shoal.executable = "absent")
  on.exit(options(before))
  expect_error(shoal_fit(cod()), class = "shoal_run_error")
})

test_that("progress shows, and leaving a run stops the program", {
  before <- options(shoal.progress = TRUE)
  on.exit(options(before))
  # Catching the message unwinds the call, just as an interrupt does.
  said <- tryCatch(shoal_selftest(cod(), 1e6), message = conditionMessage)
  expect_match(said, "[0-9]+ of [0-9]+ [a-z]+")
  expect_length(Filter(ps::ps_is_running, ps::ps_children(ps::ps_handle())), 0)
})

test_that("the program can come from an archive", {
  skip_on_os("windows")
  shipped("")
  folder <- tempfile()
  dir.create(file.path(folder, "shoal-0", "bin"), recursive = TRUE)
  file.copy(shoal_executable(), file.path(folder, "shoal-0", "bin"))
  archive <- file.path(folder, "shoal.tar.gz")
  system2("tar", c("-czf", shQuote(archive), "-C", shQuote(folder), "shoal-0"))
  before <- Sys.getenv(c("R_USER_DATA_DIR", "PATH"))
  on.exit(do.call(Sys.setenv, as.list(before)))
  Sys.setenv(R_USER_DATA_DIR = folder)
  installed <- shoal_install(archive)
  expect_error(shoal_install(cod()), "has no bin/shoal")
  path <- strsplit(before[["PATH"]], ":")[[1]]
  Sys.setenv(PATH = paste(path[!file.exists(file.path(path, "shoal"))], collapse = ":"))
  expect_equal(shoal_executable(), installed)
})
