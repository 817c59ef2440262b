# Times a TMB version of the theta-logistic or the yellowtail model.
#
#   tmb_own_models.R FOLDER COMPILED_MODEL REPLICATES

theta_logistic <- function(folder) {
  y <- utils::read.csv(file.path(folder, "observations.csv"))$y
  list(
    data = list(y = y), random = "x",
    starts = list(
      log_r = 0, log_theta = 0, log_k = 6, log_process_variance = 0, log_observation_variance = 0, x = 0 * y
    ),
    redraw = function(data, best, report) {
      list(y = stats::rnorm(length(y), best[names(best) == "x"], exp(best[["log_observation_variance"]] / 2)))
    }
  )
}

redraw_yellowtail <- function(data, best, report) {
  data$log_total[] <- stats::rnorm(length(data$log_total), report$log_predicted, data$total_sd)
  phi <- exp(best[names(best) == "log_phi"])
  for (year in seq_len(nrow(data$weight))) {
    for (fleet in 1:3) {
      shares <- report$shares[year, , fleet]
      if (fleet > 1) shares <- stats::rgamma(length(shares), phi[fleet - 1] * shares)
      data$counts[year, , fleet] <- stats::rmultinom(1, round(sum(data$counts[year, , fleet])), shares)
    }
  }
  data
}

yellowtail <- function(folder) {
  read <- function(name) utils::read.csv(file.path(folder, paste0(name, ".csv")))
  by_age <- function(values) matrix(values, ncol = 6, byrow = TRUE)
  biology <- read("biology")
  catch <- read("catch")
  surveys <- split(read("indices"), ~survey)[c("spring", "fall")]
  shares <- c(list(read("catch_composition")), split(read("index_composition"), ~survey)[c("spring", "fall")])
  column <- function(name) vapply(surveys, function(survey) as.numeric(survey[[name]]), catch$sd)
  sizes <- cbind(catch$sample_size, column("sample_size"))
  years <- nrow(catch)
  list(
    data = list(
      weight = by_age(biology$weight), maturity = by_age(biology$maturity), m = by_age(biology$natural_mortality),
      log_total = log(cbind(catch$catch, column("index"))), total_sd = cbind(catch$sd, column("sd")),
      timing = cbind(0, column("timing")),
      counts = vapply(1:3, function(fleet) sizes[, fleet] * by_age(shares[[fleet]]$proportion), matrix(0, years, 6))
    ),
    random = "log_n", redraw = redraw_yellowtail,
    starts = list(
      log_alpha = 0, log_beta = 0, logit_q = c(-10, -10), f_steps = c(log(0.1), numeric(years - 1)),
      log_n_first = c(12, 9, 10, 10, 9, 9), log_sd = c(0, 0), logit_a50 = rep(log(1 / 2), 3),
      logit_width = rep(log(1 / 11), 3), log_phi = c(0, 0), log_n = matrix(10, years - 1, 6)
    )
  )
}

minimise <- function(case, data, starts, library) {
  model <- TMB::MakeADFun(data, starts, random = case$random, DLL = library, silent = TRUE)
  optimum <- stats::nlminb(model$par, model$fn, model$gr, control = list(eval.max = 2000, iter.max = 2000))
  list(model = model, nll = optimum$objective)
}

cpu_seconds <- function(expression) sum(system.time(expression)[1:2])

arguments <- commandArgs(trailingOnly = TRUE)
invisible(loadNamespace("TMB"))
library <- dyn.load(arguments[2])[["name"]]
case <- (if (library == "theta_peer") theta_logistic else yellowtail)(arguments[1])
fit_seconds <- cpu_seconds({
  parent <- minimise(case, case$data, case$starts, library)
  TMB::sdreport(parent$model)
})

# Each refit starts from the parent's parameters and states, and has no standard errors. Its data are constants of its
# tape, which is therefore made again.
best <- parent$model$env$last.par.best
report <- parent$model$report(best)
warm <- parent$model$env$parList(par = best)
replicates <- as.integer(arguments[3])
set.seed(1)
replicate_seconds <- cpu_seconds(
  for (replicate in seq_len(replicates)) minimise(case, case$redraw(case$data, best, report), warm, library)
) / replicates
cat(sprintf('{"nll": %.7f, "fit": %.4f, "replicate": %.5f}\n', parent$nll, fit_seconds, replicate_seconds))
