# Times the TMB peer on a SAM folder, and prints CPU seconds as JSON.
#
#   Rscript tmb_peer.R FOLDER LIBRARY REPLICATES
#
# LIBRARY is sam_peer.cpp as compiled by compare.py. Reading files and starting R are not timed.

read_numbers <- function(lines) lapply(strsplit(trimws(lines), "[ \t]+"), as.numeric)

read_table <- function(folder, name) {
  as.matrix(utils::read.table(file.path(folder, name), skip = 5))
}

read_config <- function(folder) {
  lines <- trimws(readLines(file.path(folder, "model.cfg")))
  lines <- lines[nzchar(lines) & !startsWith(lines, "#")]
  entries <- split(lines, cumsum(startsWith(lines, "$")))
  names(entries) <- vapply(entries, function(entry) substring(entry[1], 2), "")
  lapply(entries, function(entry) do.call(rbind, suppressWarnings(read_numbers(entry[-1]))))
}

as_cells <- function(values, fleet, first_year, first_age, timing) {
  data.frame(
    fleet = fleet, year = first_year + c(row(values)) - 1, age = first_age + c(col(values)) - 1,
    timing = timing, value = c(values)
  )
}

read_cells <- function(folder) {
  header <- read_numbers(readLines(file.path(folder, "cn.dat"))[3:4])
  cells <- as_cells(read_table(folder, "cn.dat"), 1, header[[1]][1], header[[2]][1], 0)
  lines <- trimws(readLines(file.path(folder, "survey.dat"))[-(1:2)])
  lines <- lines[nzchar(lines)]
  for (survey in split(lines, cumsum(grepl("^[A-Za-z]", lines)))) {
    rows <- read_numbers(survey[-1])
    values <- do.call(rbind, rows[-(1:3)])
    cells <- rbind(cells, as_cells(
      values[, -1] / values[, 1], max(cells$fleet) + 1, rows[[1]][1], rows[[3]][1], mean(rows[[2]][3:4])
    ))
  }
  cells[which(cells$value > 0), ]
}

read_data <- function(folder) {
  config <- read_config(folder)
  cells <- read_cells(folder)
  age <- cells$age - min(cells$age)
  by_fleet <- cbind(cells$fleet, age + 1)
  scaled <- config$keyParScaledYA[cbind(match(cells$year, config$keyScaledYears), age + 1)]
  list(
    log_observed = log(cells$value), year = cells$year - min(cells$year), age = age,
    q_key = config$keyLogFpar[by_fleet], sd_key = config$keyVarObs[by_fleet],
    scale_key = ifelse(cells$fleet == 1 & !is.na(scaled), scaled, -1), timing = cells$timing,
    f_sd_key = config$keyVarF[1, ], n_sd_key = config$keyVarLogN[1, ],
    fbar_ages = config$fbarRange[1, ] - min(cells$age),
    m = read_table(folder, "nm.dat"), stock_weight = read_table(folder, "sw.dat"),
    maturity = read_table(folder, "mo.dat"), catch_weight = read_table(folder, "cw.dat")
  )
}

fit <- function(data) {
  starts <- list(
    log_q = rep(-5, max(data$q_key) + 1), log_sd_f = rep(-0.7, max(data$f_sd_key) + 1),
    log_sd_n = rep(-0.35, max(data$n_sd_key) + 1), log_sd_observed = rep(-0.35, max(data$sd_key) + 1),
    atanh_rho = 0.5, log_scale = rep(0, max(data$scale_key) + 1), log_f = 0 * data$m, log_n = 0 * data$m
  )
  model <- TMB::MakeADFun(data, starts, random = c("log_f", "log_n"), DLL = "sam_peer", silent = TRUE)
  optimum <- stats::nlminb(model$par, model$fn, model$gr, control = list(eval.max = 2000, iter.max = 2000))
  list(model = model, optimum = optimum, report = TMB::sdreport(model))
}

# Each refit starts from the parent's parameters and states, reuses its tapes, and has no standard errors.
refit_replicates <- function(parent, data, count) {
  model <- parent$model
  best <- model$env$last.par.best
  predicted <- model$report(best)$predicted
  sds <- exp(best[names(best) == "log_sd_observed"])[data$sd_key + 1]
  vapply(seq_len(count), function(replicate) {
    model$env$data$log_observed <- stats::rnorm(length(predicted), predicted, sds)
    model$env$last.par.best <- best
    model$env$value.best <- Inf
    stats::nlminb(parent$optimum$par, model$fn, model$gr, control = list(eval.max = 2000, iter.max = 2000))$objective
  }, 0)
}

cpu_seconds <- function(expression) sum(system.time(expression)[1:2])

arguments <- commandArgs(trailingOnly = TRUE)
invisible(loadNamespace("TMB"))
dyn.load(arguments[2])
stock <- read_data(arguments[1])
replicates <- as.integer(arguments[3])
set.seed(1)
parent_fit <- fit(stock) # Also warms up R's own caches.
fit_seconds <- stats::median(vapply(1:3, function(run) cpu_seconds(fit(stock)), 0))
replicate_seconds <- cpu_seconds(refit_replicates(parent_fit, stock, replicates)) / replicates
cat(sprintf(
  '{"nll": %.7f, "fit": %.4f, "replicate": %.4f}\n', parent_fit$optimum$objective, fit_seconds, replicate_seconds
))
