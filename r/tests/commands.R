# Needs shoal on the PATH, and its shipped studies in SHOAL_DATA or in their installed place.
library(shoal)
cod <- file.path(Sys.getenv("SHOAL_DATA", "/usr/share/shoal/data"), "cod-4x5y")
if (!dir.exists(cod)) quit()
study <- file.path(cod, "sam.toml")
condition_of <- function(call) tryCatch(suppressWarnings(call), error = identity)

fit <- suppressWarnings(shoal_fit(study, out = file.path(tempdir(), "it's a \"fit\"")))
stopifnot(is.data.frame(fit$series), all.equal(AIC(fit), fit$summary$aic), grepl("Converged", capture.output(fit)[3]),
          identical(shoal_read(attr(fit, "folder"))$series, fit$series))

by_age <- function(name) as.matrix(read.csv(file.path(cod, name), row.names = 1, check.names = FALSE))
weights <- read.csv(file.path(cod, "weights.csv"))
stock <- shoal_stock(by_age("catch.csv"), list("=1 \"a\"" = by_age("survey.csv")[, 1:6]), timing = 0.54165,
                     stock_weight = weights$stock_weight_approx_kg, catch_weight = weights$catch_weight_approx_kg,
                     maturity = weights$maturity, natural_mortality = 0.2)
same <- suppressWarnings(shoal_fit(stock, set = list(
  sam = list(f_states = c(1:5, "6+"), f_correlation = "ar", fbar = c(4, 7)),
  fleets = list("=1 \"a\"" = list(catchability = c("1", "2", "3+")))
)))
stopifnot(all.equal(same$series, fit$series), "=1 \"a\"" %in% same$observations$fleet)

results <- suppressWarnings(list(
  fit, test = shoal_selftest(study, 16, seed = 1e6, coverage = TRUE), retro = shoal_retro(study, 2),
  project = shoal_project(study, from = fit, set = list(projection.catch_options = list(500))),
  mse = shoal_mse(file.path(cod, "mse.toml"), replicates = 4, set = list(mse.years = 3))
))
stopifnot(nrow(results$test$replicates) == 16, results$test$summary$seed == 1e6, nrow(results$retro$retro_runs) == 2,
          results$project$projection$scenario == "catch 500", "risk3" %in% results$mse$performance$metric)
for (result in results) plot(result)

refused <- condition_of(shoal_fit(study, set = list(sam.fbr = 1)))
stopifnot(inherits(refused, "shoal_input_error"), grepl("Did you mean 'fbar'", conditionMessage(refused)),
          inherits(condition_of(shoal_fit(study, 3)), "shoal_input_error"),
          inherits(tryCatch(shoal_fit(study), warning = identity), "shoal_warning"))
lost <- tryCatch(shoal_fit(study, set = list(fleets.catch.scaling = list(list(years = "1983+")))), warning = identity)
stopifnot(inherits(lost, "shoal_not_converged"))
options(shoal.executable = "absent")
stopifnot(inherits(condition_of(shoal_fit(study)), "shoal_run_error"))
