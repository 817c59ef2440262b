test_that("a SAM fit gives its own nll, parameters and numbers", {
  for (name in c("saithe-2025-sam-fit", "nss-herring-2024-sam-fit")) {
    sam <- reference_object(name)
    fit <- quietly(shoal_fit(as_shoal(sam)))
    expect_lt(abs(fit$summary$nll - sam$opt$objective), 1e-4)
    expect_length(coef(fit), length(sam$opt$par))
    expect_equal(c(log(t(n_table(fit)))), c(sam$pl$logN), tolerance = 1e-4)
    expect_equal(unname(sqrt(diag(vcov(fit))))[1:5], sam$plsd$logFpar[1:5], tolerance = 1e-3)
  }
})

test_that("SAM's data and conf need no fit, and a map shares and bounds parameters", {
  sam <- reference_object("saithe-2025-sam-fit")
  expect_lt(abs(quietly(shoal_fit(as_shoal(sam$data, sam$conf)))$summary$nll - sam$opt$objective), 1e-4)
  expect_warning(as_shoal(sam$data), "a configuration", class = "shoal_not_carried")
  sam$obj$env$map$logFpar <- factor(c(1, 2, 3, 3, NA, 4, 5))
  sam$obj$env$map$logN <- factor(NA)
  sam$hig <- list(logFpar = c(Inf, Inf, Inf, -20, Inf))
  expect_warning(study <- as_shoal(sam), "states 'logN'")
  settings <- quietly(shoal_check(study))$summary$settings
  expect_equal(settings$fixed, list(logFpar_4 = sam$pl$logFpar[5]))
  expect_equal(settings$shared, list(logFpar = "2, 3"))
  expect_equal(settings$upper, list(logFpar_5 = -20))
})

test_that("several catch fleets, a sum and a matrix keep their places", {
  data <- reference_object("saithe-2025-sam-fit")$data
  # Fleets 4 and 5 are a second catch fleet and the early years' sum, out of the order that a folder needs.
  is_catch <- data$aux[, "fleet"] == 1
  is_late <- is_catch & data$aux[, "year"] >= 1990
  data$aux[is_catch & !is_late, "fleet"] <- 5
  data$aux <- rbind(data$aux, cbind(data$aux[is_late, "year"], 4, data$aux[is_late, "age"]))
  data$logobs <- c(data$logobs, data$logobs[is_late] - 1)
  data$weight <- NULL
  data$fleetTypes <- c(0, 2, 3, 0, 7)
  data$minAgePerFleet <- c(data$minAgePerFleet, 3, 3)
  data$sumKey <- rbind(matrix(0, 4, 5), c(1, 0, 0, 1, 0))
  data$catchMeanWeight <- array(c(data$catchMeanWeight, 2 * data$catchMeanWeight), c(dim(data$catchMeanWeight)[1:2], 2))
  data$corList <- list(0.5^abs(outer(1:6, 1:6, "-")))
  data$idxCor[2, ] <- 0
  data <- structure(data, fleetNames = c("trawl", "survey", "index", "gillnet", "early"))
  study <- quietly(as_shoal(data))
  cells <- quietly(shoal_check(study))$observations
  in_year <- function(fleet, year) cells$observed[cells$fleet == fleet & cells$year == year]
  expect_equal(unique(cells$fleet[cells$year == 2010]), c("01_trawl", "02_gillnet", "survey", "index"))
  expect_equal(in_year("02_gillnet", 2010), in_year("01_trawl", 2010) / exp(1))
  expect_equal(cells$observed[cells$year == 1967], exp(data$logobs[1:8]))
  expect_true(all(c("cor_3.dat", "sumof_5.dat", "cw_02_gillnet.dat") %in% dir(dirname(study))))
})

test_that("an FLStock and its indices are fitted, and their estimates can be imported", {
  stock <- reference_object("cod-2018-flstock")
  indices <- reference_object("cod-2018-flindices")
  expect_output(print(study <- quietly(as_shoal(stock, indices))), "Not carried: the plus group of 'IBTS_Q1_gam'")
  # With the working group's settings, these are the data of its own study.
  fit <- quietly(shoal_fit(study, set = list(
    sam = list(f_states = "each", f_sd = c("1", "2+")),
    fleets = list(catch = list(sd = c("1", "2", "3+"), scaling = list(list(years = "1993-2005", by_year = TRUE))),
                  IBTS_Q1_gam = list(catchability = "each", sd = c("1", "2+")),
                  IBTS_Q3_gam = list(catchability = "each", sd = c("1", "2+")))
  )))
  theirs <- quietly(shoal_fit(file.path(Sys.getenv("SHOAL_REFERENCE_DIR"), "wknsmse", "cod", "sam.toml")))
  expect_equal(ssb_table(fit), ssb_table(theirs), tolerance = 1e-4)

  expect_error(as_shoal(stock, imported = TRUE), "'stock.n' is empty", class = "shoal_input_error")
  fill <- function(name, table) {
    values <- c(t(table))
    attributes(values) <- attributes(attr(stock, name))
    values
  }
  attributes(stock)[["stock.n"]] <- fill("stock.n", n_table(fit))
  attr(stock, "harvest") <- fill("harvest", rbind(fay_table(fit)[-56, ], NA))
  imported <- quietly(shoal_fit(as_shoal(stock, imported = TRUE)))
  expect_equal(ssb_table(imported)[, "Estimate"], ssb_table(fit)[, "Estimate"], tolerance = 1e-8)
  expect_false("FLCore" %in% loadedNamespaces())
})

test_that("other objects are refused by name", {
  expect_error(as_shoal(data.frame(x = 1)), "'data.frame' is no SAM fit", class = "shoal_input_error")
  expect_error(as_shoal(reference_object("cod-2018-flindices")), "Give the stock first")
})

test_that("matrices give the fit of the files that they were read from", {
  weights <- read.csv(shipped("cod-4x5y/weights.csv"))
  stock <- shoal_stock(by_age("catch.csv"), list("=1 \"a\"" = by_age("survey.csv")[, 1:6]), timing = 0.54165,
                       stock_weight = weights$stock_weight_approx_kg, catch_weight = weights$catch_weight_approx_kg,
                       maturity = weights$maturity, natural_mortality = 0.2)
  same <- quietly(shoal_fit(stock, set = list(
    sam = list(f_states = c(1:5, "6+"), f_correlation = "ar", fbar = c(4, 7)),
    fleets = list("=1 \"a\"" = list(catchability = c("1", "2", "3+")))
  )))
  expect_equal(same$series, quietly(shoal_fit(cod()))$series)
  expect_true("=1 \"a\"" %in% same$observations$fleet)
})

test_that("equations may be a quoted block or a string, and give the answers of lm", {
  shipped("")
  set.seed(1)
  x <- setNames(runif(30), 1991:2020)
  y <- 1 + 2 * x + rnorm(30, sd = 0.1)
  block <- quote({
    a <- real(start = 0)
    b <- real(start = 1)
    s <- positive(start = 1)
    for (t in years) y[t] ~ normal(a + b * x[t], s)
  })
  text <- "a = real(start = 0); b = real(start = 1); s = positive(start = 1)
           for (t in years) y[t] ~ normal(a + b * x[t], s)"
  line <- lm(y ~ x)
  for (equations in list(block, text)) {
    fit <- shoal_fit(shoal_model(equations, list(x = x, y = ts(unname(y), start = 1991))))
    expect_equal(unname(coef(fit)[1:2]), unname(coef(line)), tolerance = 1e-6)
    expect_equal(unname(vcov(fit)[1:2, 1:2]), unname(vcov(line)) * 28 / 30, tolerance = 1e-4)
    expect_equal(unname(fitted(fit)), unname(fitted(line)), tolerance = 1e-6)
    expect_equal(as.numeric(logLik(fit)), as.numeric(logLik(line)))
  }
})
