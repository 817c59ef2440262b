# The tables that users of SAM reach for.

series_table <- function(result, quantity) {
  series <- table_of(result, "series")
  if (!quantity %in% series$quantity) {
    fail("input", sprintf("this result has no series '%s'. It has %s.", quantity, toString(unique(series$quantity))))
  }
  own <- series[series$quantity == quantity, ]
  matrix(c(own$estimate, own$lower, own$upper), ncol = 3, dimnames = list(own$year, c("Estimate", "Low", "High")))
}

ssb_table <- function(result) series_table(result, "ssb")

tsb_table <- function(result) series_table(result, "biomass")

fbar_table <- function(result) series_table(result, "fbar")

rec_table <- function(result) series_table(result, "recruitment")

catch_table <- function(result) series_table(result, "catch")

at_age_table <- function(result, quantity) {
  cells <- table_of(result, "at_age", "Give the fit of a model with ages.")
  cells <- cells[cells$quantity == quantity, ]
  if (!nrow(cells)) {
    fail("input", sprintf("this result has no '%s' at age. Give the fit of a model with ages.", quantity))
  }
  tapply(cells$estimate, cells[c("year", "age")], sum)
}

n_table <- function(result) at_age_table(result, "n")

fay_table <- function(result) at_age_table(result, "f")

par_table <- function(result) {
  parameters <- table_of(result, "parameters")
  data.frame(parameters[c("estimate", "sd", "natural", "label")], row.names = parameters$name)
}

mohn_rho <- function(result) {
  table_of(result, "mohn", "Give the result of shoal_retro().")
  vapply(result$summary$mohn_rho, function(rho) if (is.null(rho)) NA_real_ else rho, 0)
}
