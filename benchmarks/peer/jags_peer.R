# Effective samples for each CPU second, warm-up included, of shoal and of JAGS on the shrimp stocks.
#
#   Rscript jags_peer.R SHOAL [STOCK ...]
#
# Run it from the project's root. Both are judged by the same function: the lowest bulk ESS of six parameters.
# shoal's run is short, so it is the median of five with different seeds.
arguments <- commandArgs(TRUE)
judged <- c("K", "r", "q", "psi", "process_var", "obs_var")
cpu_seconds <- function(times) sum(times[c("user.self", "sys.self", "user.child", "sys.child")])
lowest_ess <- function(draws) {
  min(posterior::summarise_draws(posterior::subset_draws(draws, judged), "ess_bulk")$ess_bulk)
}

run_shoal <- function(seed, stock) {
  out <- tempfile()
  study <- sprintf("data/shrimp/%s.toml", stock)
  flags <- c("--seed", seed, "--threads", "1", "--backend", "cpu", "--quiet", "--out", out)
  times <- system.time(stopifnot(system2(arguments[1], c("fit", study, flags)) == 0))
  list(draws = posterior::as_draws_df(read.csv(file.path(out, "draws.csv"))), seconds = cpu_seconds(times),
       settings = jsonlite::read_json(file.path(out, "summary.json"), simplifyVector = TRUE)$settings)
}

run_jags <- function(settings) {
  series <- function(source) {
    table <- read.csv(file.path("data/shrimp", source$file))
    table[[source$column]][match(settings$data$years[1]:settings$data$years[2], table$year)]
  }
  index <- series(settings$data$index)
  log_range <- log(settings$priors$K$range)
  log_k_sd <- diff(log_range) / 4
  psi <- settings$priors$psi
  psi_a <- (1 - psi$beta_mean) / psi$cv^2 - psi$beta_mean
  data <- list(years = length(index), index = index, landings = series(settings$data$catch),
               log_k_mean = mean(log_range) + log_k_sd^2 / 2, log_k_sd = log_k_sd,
               psi_a = psi_a, psi_b = psi_a * (1 - psi$beta_mean) / psi$beta_mean,
               sd_wall = c(0, 0), p_wall = 0 * index)
  starts <- lapply(1:3, function(chain) {
    list(K = exp(data$log_k_mean), q = max(index) / 0.8 / exp(data$log_k_mean), p = 0.8 * index / max(index),
         process_precision = 50, observation_precision = 20, .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
  })
  times <- system.time({
    model <- rjags::jags.model("benchmarks/peer/jabba.jags", data, starts, n.chains = 3, n.adapt = 5000, quiet = TRUE)
    draws <- rjags::coda.samples(model, judged, 25000, thin = 5, progress.bar = "none")
  })
  list(draws = posterior::as_draws_df(draws), seconds = cpu_seconds(times))
}

for (stock in if (length(arguments) > 1) arguments[-1] else c("esquiman", "anticosti", "sept-iles", "estuaire")) {
  turns <- lapply(1:5, run_shoal, stock = stock)
  ours <- turns[[order(sapply(turns, function(run) lowest_ess(run$draws) / run$seconds))[3]]]
  runs <- list(shoal = ours, JAGS = run_jags(ours$settings))
  ess <- sapply(runs, function(run) lowest_ess(run$draws))
  seconds <- sapply(runs, function(run) run$seconds)
  median_k <- sapply(runs, function(run) median(run$draws$K))
  cat(sprintf("%s, %s: ESS %.0f in %.2f s, median K %.0f\n", stock, names(runs), ess, seconds, median_k), sep = "")
  cat(sprintf("%s: shoal is %.0f times faster\n", stock, (ess / seconds)[1] / (ess / seconds)[2]))
}
