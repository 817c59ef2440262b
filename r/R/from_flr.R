# FLR's objects, written as CSV files. Their slots are read as attributes, so FLCore need not be installed.

from_flr <- function(stock, indices, imported, folder) {
  range <- attr(stock, "range")
  slot <- function(name) flr_matrix(stock, name)
  needed <- if (imported) c("stock.n", "harvest") else "catch.n"
  check_flr(stock, indices, imported, needed)
  make_folder(folder)
  tables <- c(if (imported) list(numbers = slot("stock.n"), fishing_mortality = slot("harvest")),
              if (!imported) list(catch = slot("catch.n")),
              list(stock_weight = slot("stock.wt"), catch_weight = slot("catch.wt"), maturity = slot("mat"),
                   natural_mortality = slot("m"), f_before_spawning = slot("harvest.spwn"),
                   m_before_spawning = slot("m.spwn")),
              flr_landings(stock))
  tables <- Filter(length, tables)
  surveys <- flr_surveys(indices, range[["max"]], folder)
  has_plus_group <- !is.na(range[["plusgroup"]])
  fbar <- unname(range[c("minfbar", "maxfbar")])
  own <- list(fbar = if (!anyNA(fbar)) fbar, plus_group = if (imported) has_plus_group)
  study <- list(model = if (imported) "imported" else "sam", title = Filter(nzchar, attr(stock, "name")),
                units = flr_units(stock, needed[1]), data = Map(write_matrix, tables, names(tables), folder),
                fleets = c(if (!imported && !has_plus_group) list(catch = list(plus_group = FALSE)), surveys$fleets))
  study[[study$model]] <- Filter(length, own)
  write_study(study, folder, surveys$lost)
}

check_flr <- function(stock, indices, imported, needed) {
  for (name in c(needed, "stock.wt", "catch.wt", "mat", "m")) {
    if (is.null(flr_matrix(stock, name))) {
      fail("input", sprintf("the FLStock's slot '%s' is empty. Fill it in.", name))
    }
  }
  if (imported && !identical(tolower(attr(attr(stock, "harvest"), "units")), "f")) {
    fail("input", "the units of the FLStock's harvest are not 'f'. Give fishing mortality, and not a harvest rate.")
  }
  if (!imported && is.null(indices)) {
    fail("input", "give the FLStock's indices too, or set imported = TRUE to use its estimates.")
  }
}

# Years by ages, without the years at either end that have no values. NULL if none has.
flr_matrix <- function(object, name) {
  quant <- attr(object, name)
  sizes <- attr(quant, "dim")
  if (is.null(sizes)) return(NULL)
  if (any(sizes[-(1:2)] > 1)) {
    several <- c("units", "seasons", "areas", "iterations")[sizes[-(1:2)] > 1]
    fail("input", sprintf("the slot '%s' has several %s. Reduce them to one, as with simplify() or iter().",
                          name, toString(several)))
  }
  labels <- attr(quant, "dimnames")
  attributes(quant) <- NULL
  table <- t(matrix(quant, sizes[1], dimnames = unname(labels[1:2])))
  known <- which(rowSums(!is.na(table)) > 0)
  if (length(known)) table[min(known):max(known), , drop = FALSE]
}

flr_landings <- function(stock) {
  caught <- flr_matrix(stock, "catch.n")
  landed <- flr_matrix(stock, "landings.n")
  if (is.null(caught) || !identical(dimnames(caught), dimnames(landed))) return(list())
  share <- ifelse(!is.na(caught + landed) & caught > 0, pmin(landed / caught, 1), 1)
  # An age that is never landed has no weight, and needs none.
  weights <- flr_matrix(stock, "landings.wt")
  if (!is.null(weights)) weights[is.na(weights)] <- 0
  list(landed_fraction = share, landing_weight = weights)
}

flr_units <- function(stock, numbers) {
  unit <- function(name) {
    stated <- attr(attr(stock, name), "units")
    if (length(stated) == 1 && !stated %in% c("NA", "")) stated
  }
  words <- c("1000" = "thousands", "10^3" = "thousands", "1e+06" = "millions", "10^6" = "millions")
  counted <- unit(numbers)
  if (isTRUE(counted %in% names(words))) counted <- words[[counted]]
  is_known <- identical(unit("stock.wt"), "kg") && isTRUE(counted %in% words)
  weighed <- if (is_known) c(thousands = "t", millions = "kt")[[counted]]
  Filter(length, list(numbers = counted, biomass = weighed))
}

flr_surveys <- function(indices, oldest_age, folder) {
  names <- attr(indices, "names")
  if (has_class(indices, c("FLIndex", "FLIndexBiomass"))) indices <- list(indices)
  attributes(indices) <- NULL
  fleets <- list()
  lost <- character()
  for (number in seq_along(indices)) {
    index <- indices[[number]]
    offered <- c(names[number], attr(index, "name"), paste("survey", number))
    name <- offered[!is.na(offered) & nzchar(offered)][1]
    if (name %in% names(fleets)) name <- paste(name, number)
    values <- flr_matrix(index, "index")
    range <- attr(index, "range")
    timing <- mean(range[c("startf", "endf")])
    is_biomass <- has_class(index, "FLIndexBiomass")
    if (is.null(values) || (is.na(timing) && !is_biomass)) {
      fail("input", sprintf("the index '%s' lacks values, or 'startf' and 'endf' in its range. Fill them in.", name))
    }
    if (is_biomass) colnames(values) <- "value"
    fleets[[name]] <- list(file = write_matrix(values, paste0("survey_", number), folder))
    if (is_biomass) fleets[[name]]$index <- "biomass" else fleets[[name]]$timing <- timing
    lost <- c(lost, sprintf(flr_survey_losses(index, oldest_age), name))
  }
  list(fleets = fleets, lost = lost)
}

# What an index has that its fleet lacks, with %s for its name.
flr_survey_losses <- function(index, oldest_age) {
  is_biomass <- has_class(index, "FLIndexBiomass")
  c(character(),
    if (is_biomass) "the timing and ages of '%s', which is taken to follow total biomass on 1 January",
    if (!is.null(flr_matrix(index, "index.var"))) "the variances of '%s'. Its sds are estimated",
    # FLR marks the last age of any index that it reads as a plus group.
    if (!is_biomass && isTRUE(attr(index, "range")[["plusgroup"]] < oldest_age)) {
      "the plus group of '%s', which FLR sets by default. If it is real, set the fleet's plus_group"
    })
}
