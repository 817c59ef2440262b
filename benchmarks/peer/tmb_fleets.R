# Times the TMB peer with several catch fleets on a SAM folder, and prints CPU seconds as JSON.
#
#   Rscript tmb_fleets.R FOLDER LIBRARY REPLICATES
#
# LIBRARY is fleets_peer.cpp as compiled by wide_stocks.py. Reading files and starting R are not timed.

common <- new.env()
sys.source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "tmb_common.R"), common)

read_data <- function(folder) {
  config <- common$read_config(folder)
  catch_files <- sort(list.files(folder, "^cn_"), method = "radix")
  fleets <- seq_along(catch_files)
  cells <- common$read_cells(folder, catch_files)
  cells$age <- cells$age - config$minAge[1]
  cells <- cells[!cells$fleet %in% fleets | config$keyLogFsta[cbind(cells$fleet, cells$age + 1)] >= 0, ]
  by_fleet <- cbind(cells$fleet, cells$age + 1)
  f_state <- config$keyLogFsta[fleets, ]
  first_use <- match(0:max(f_state), f_state)
  list(
    log_observed = log(cells$value), year = cells$year - min(cells$year), age = cells$age, fleet = cells$fleet - 1,
    q_key = config$keyLogFpar[by_fleet], sd_key = config$keyVarObs[by_fleet], timing = cells$timing,
    f_state = f_state, fleet_of_state = row(f_state)[first_use] - 1, f_sd_key = config$keyVarF[fleets, ][first_use],
    correlation = config$corFlag[1, ], n_sd_key = config$keyVarLogN[1, ], m = common$read_table(folder, "nm.dat")
  )
}

start_values <- function(data) {
  list(
    log_q = rep(-5, max(data$q_key) + 1), log_sd_f = rep(-0.7, max(data$f_sd_key) + 1),
    log_sd_n = rep(-0.35, max(data$n_sd_key) + 1), log_sd_observed = rep(-0.35, max(data$sd_key) + 1),
    atanh_rho = rep(0.5, sum(data$correlation > 0)), log_f = matrix(0, nrow(data$m), max(data$f_state) + 1),
    log_n = 0 * data$m
  )
}

common$time_peer(read_data, start_values, fits = 1)
