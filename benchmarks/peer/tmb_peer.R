# Times the TMB peer on a SAM folder, and prints CPU seconds as JSON.
#
#   Rscript tmb_peer.R FOLDER LIBRARY REPLICATES
#
# LIBRARY is sam_peer.cpp as compiled by compare.py. Reading files and starting R are not timed.

common <- new.env()
sys.source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "tmb_common.R"), common)

read_data <- function(folder) {
  config <- common$read_config(folder)
  cells <- common$read_cells(folder)
  age <- cells$age - min(cells$age)
  by_fleet <- cbind(cells$fleet, age + 1)
  scaled <- NA
  if (!is.null(config$keyParScaledYA)) {
    scaled <- config$keyParScaledYA[cbind(match(cells$year, config$keyScaledYears), age + 1)]
  }
  list(
    log_observed = log(cells$value), year = cells$year - min(cells$year), age = age,
    q_key = config$keyLogFpar[by_fleet], sd_key = config$keyVarObs[by_fleet],
    scale_key = ifelse(cells$fleet == 1 & !is.na(scaled), scaled, -1), timing = cells$timing,
    f_state = config$keyLogFsta[1, ], f_sd_key = config$keyVarF[1, ], n_sd_key = config$keyVarLogN[1, ],
    fbar_ages = config$fbarRange[1, ] - min(cells$age),
    m = common$read_table(folder, "nm.dat"), stock_weight = common$read_table(folder, "sw.dat"),
    maturity = common$read_table(folder, "mo.dat"), catch_weight = common$read_table(folder, "cw.dat")
  )
}

start_values <- function(data) {
  list(
    log_q = rep(-5, max(data$q_key) + 1), log_sd_f = rep(-0.7, max(data$f_sd_key) + 1),
    log_sd_n = rep(-0.35, max(data$n_sd_key) + 1), log_sd_observed = rep(-0.35, max(data$sd_key) + 1),
    atanh_rho = 0.5, log_scale = rep(0, max(data$scale_key) + 1),
    log_f_states = 0 * data$m[, unique(data$f_state) + 1], log_n = 0 * data$m
  )
}

common$time_peer(read_data, start_values, fits = 3)
