# What the TMB peers share: reading a SAM folder, and timing fits and replicates.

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

# The positive cells of the catch files and then of the surveys.
read_cells <- function(folder, catch_files = "cn.dat") {
  cells <- NULL
  for (name in catch_files) {
    header <- read_numbers(readLines(file.path(folder, name))[3:4])
    cells <- rbind(cells, as_cells(
      read_table(folder, name), match(name, catch_files), header[[1]][1], header[[2]][1], 0
    ))
  }
  lines <- trimws(readLines(file.path(folder, "survey.dat"))[-(1:2)])
  lines <- lines[nzchar(lines)]
  for (survey in split(lines, cumsum(grepl("^[A-Za-z]", lines)))) {
    rows <- read_numbers(survey[-1])
    values <- do.call(rbind, rows[-(1:3)])
    cells <- rbind(cells, as_cells(
      values[, -1, drop = FALSE] / values[, 1], max(cells$fleet) + 1, rows[[1]][1], rows[[3]][1], mean(rows[[2]][3:4])
    ))
  }
  cells[which(cells$value > 0), ]
}

fit_model <- function(data, starts, library) {
  random <- grep("^log_(f|n)($|_states)", names(starts), value = TRUE)
  model <- TMB::MakeADFun(data, starts, random = random, DLL = library, silent = TRUE)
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

# The arguments of the script are the folder, the compiled model and the number of replicates.
time_peer <- function(read_data, start_values, fits) {
  arguments <- commandArgs(trailingOnly = TRUE)
  invisible(loadNamespace("TMB"))
  library <- dyn.load(arguments[2])[["name"]]
  stock <- read_data(arguments[1])
  replicates <- as.integer(arguments[3])
  fit <- function() fit_model(stock, start_values(stock), library)
  set.seed(1)
  parent <- fit() # Also warms up R's own caches.
  fit_seconds <- stats::median(vapply(seq_len(fits), function(run) cpu_seconds(fit()), 0))
  replicate_seconds <- cpu_seconds(refit_replicates(parent, stock, replicates)) / replicates
  cat(sprintf(
    '{"nll": %.7f, "fit": %.4f, "replicate": %.4f}\n', parent$optimum$objective, fit_seconds, replicate_seconds
  ))
}
