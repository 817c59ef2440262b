# The methods of R's generics. One that has no answer for a result says why.

logLik.shoal_result <- function(object, ...) {
  summary <- object$summary
  if (is.null(summary[["nll"]])) fail("input", "this result has no maximised likelihood.")
  if (!summary[["converged"]]) fail("input", "this fit did not converge, so its likelihood is not the maximum.")
  structure(-summary[["nll"]], df = summary[["parameters"]], nobs = summary[["observations"]], class = "logLik")
}

deviance.shoal_result <- function(object, ...) -2 * as.numeric(logLik(object))

nobs.shoal_result <- function(object, ...) {
  counted <- object$summary[["observations"]]
  if (is.null(counted)) sum(!is.na(table_of(object, "observations")$observed)) else counted
}

df.residual.shoal_result <- function(object, ...) nobs(object) - length(coef(object))

weights.shoal_result <- function(object, ...) {
  fail("input", "a result keeps no weights. The sds of its observations are among its coefficients.")
}

coef.shoal_result <- function(object, ...) {
  parameters <- table_of(object, "parameters")
  stats::setNames(parameters$estimate, parameters$name)[parameters$fixed == 0]
}

# Those of a Bayesian model. A sample beside a likelihood's optimum is not used.
draws_of <- function(object) if (is.null(object$summary[["nll"]])) table_of(object, "draws")[names(coef(object))]

vcov.shoal_result <- function(object, ...) {
  names <- names(coef(object))
  if (!is.null(draws_of(object))) return(stats::cov(draws_of(object)))
  pairs <- table_of(object, "covariance", "Only a converged fit of up to 400 parameters has one.")
  covariance <- matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
  covariance[cbind(pairs$name, pairs$other)] <- covariance[cbind(pairs$other, pairs$name)] <- pairs$covariance
  covariance
}

confint.shoal_result <- function(object, parm, level = 0.95, ...) {
  estimates <- coef(object)
  chances <- (1 + c(-level, level)) / 2
  limits <- if (is.null(draws_of(object))) {
    estimates + outer(object$parameters$sd[object$parameters$fixed == 0], stats::qnorm(chances))
  } else {
    t(vapply(draws_of(object), stats::quantile, chances, probs = chances))
  }
  dimnames(limits) <- list(names(estimates), paste(format(100 * chances, trim = TRUE), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

by_observation <- function(table, column) {
  if (is.null(table[[column]])) fail("input", "nothing was fitted for this result. Give the result of a fit.")
  stats::setNames(table[[column]], sub(" NA$", "", paste(table$fleet, table$year, table$age)))
}

fitted.shoal_result <- function(object, ...) by_observation(table_of(object, "observations"), "fitted")

residuals.shoal_result <- function(object, type = c("standardised", "one-step-ahead"), ...) {
  if (match.arg(type) == "standardised") return(by_observation(table_of(object, "observations"), "residual"))
  if (is.null(object[["residuals"]])) object <- shoal_diagnose(object, only = "residuals", no_report = TRUE)
  by_observation(table_of(object, "residuals"), "residual")
}

simulate.shoal_result <- function(object, nsim = 1, seed = NULL, ...) {
  # As for R's own models, set.seed() decides the data if there is no seed.
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  one <- function(replicate) {
    suppressWarnings(shoal_simulate(object, replicate, seed = seed, no_report = TRUE, ...), "shoal_warning")
  }
  structure(lapply(seq_len(nsim), function(replicate) table_of(one(replicate), "simulated")), seed = seed)
}

summary.shoal_result <- function(object, ...) {
  if (!is.null(object[["comparison"]])) return(object$comparison)
  series <- table_of(object, "series")
  roles <- object$summary[["roles"]]
  quantities <- intersect(c("recruitment", roles$stock, roles$fishing, "ssb", "fbar", "mean_z"), series$quantity)
  if (!length(quantities)) quantities <- unique(series$quantity)
  years <- sort(unique(series$year))
  columns <- lapply(quantities, function(quantity) {
    table <- series_table(object, quantity)
    table <- table[match(years, rownames(table)), , drop = FALSE]
    colnames(table) <- paste0(quantity, c("", "_low", "_high"))
    table
  })
  data.frame(do.call(cbind, columns), row.names = years, check.names = FALSE)
}

update.shoal_result <- function(object, ..., set = list()) {
  source_of(object)
  request <- attr(object, "request")
  flags <- request$flags
  flags[names_of(list(...), "...")] <- list(...)
  # A saved fit is of the old settings.
  if (length(set) && !"from" %in% names(list(...))) flags$from <- NULL
  do.call(run_command, c(list(request$command, request$study, set = c(request$set, set)), flags))
}
