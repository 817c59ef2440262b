# SAM's data, configuration and fit, written as a folder of Lowestoft files with a model.cfg.

# SAM's codes for the kinds of fleet, in the order that a folder has them.
sam_kinds <- c(catch = 0, survey = 2, aggregate = 3, component = 6, sum = 7, tags = 5)

from_sam <- function(data, conf, fit, folder) {
  kinds <- names(sam_kinds)[match(data$fleetTypes, sam_kinds)]
  if (anyNA(kinds)) {
    fail("input", sprintf("SAM's fleet type %s is one that shoal lacks. Remove that fleet.",
                          data$fleetTypes[is.na(kinds)][1]))
  }
  make_folder(folder)
  # Surveys keep their order, whether or not they have ages.
  fleets <- order(match(sub("aggregate", "survey", kinds), names(sam_kinds)))
  labels <- sam_labels(data, kinds)
  write_sam_fleets(data, kinds, fleets, labels, folder)
  write_sam_biology(data, labels[kinds == "catch"], folder)
  if (!is.null(conf)) write_lines(sam_config(conf, fleets), file.path(folder, "model.cfg"))
  limits <- sam_limits(fit)
  has_matrices <- vapply(fleets, write_sam_matrices, TRUE, data = data, fleets = fleets, folder = folder)
  # The object's matrices are already where SAM's quirk puts them, so they must not be moved again.
  moves_matrices <- sum(has_matrices) > 1
  lost <- c(limits$lost, if (is.null(conf)) "a configuration, since none was given. SAM's defaults are used",
            if (moves_matrices && any(kinds %in% c("component", "tags"))) "SAM's quirks for components and tags")
  study <- list(model = "sam", title = "Assessment from SAM", data = list(folder = "."),
                sam = if (moves_matrices) list(quirks = FALSE))
  write_study(c(study, limits$tables), folder, lost)
}

# Files of one kind are read in the order of their names, so labels get a number if they would sort otherwise.
sam_labels <- function(data, kinds) {
  names <- attr(data, "fleetNames")
  if (length(names) != length(kinds)) names <- paste("fleet", seq_along(kinds))
  labels <- make.unique(names, sep = " ")
  for (kind in c("catch", "component", "sum")) {
    own <- gsub(" ", "_", file_label(labels[kinds == kind]))
    is_usable <- !is.unsorted(order(own, method = "radix")) && !anyDuplicated(tolower(own)) &&
      !any(grepl("^(sum|all$)", own))
    labels[kinds == kind] <- if (is_usable) own else sprintf("%02d_%s", seq_along(own), own)
  }
  labels
}

# One value for each observation, as a fleet's matrix of years by ages.
sam_matrix <- function(data, fleet, values) {
  own <- data$aux[, "fleet"] == fleet
  year <- data$aux[own, "year"]
  age <- data$aux[own, "age"]
  table <- matrix(NA_real_, diff(range(year)) + 1, diff(range(age)) + 1,
                  dimnames = list(min(year):max(year), min(age):max(age)))
  table[cbind(year - min(year) + 1, age - min(age) + 1)] <- values[own]
  table
}

number_lines <- function(table) apply(matrix(exact(table), nrow(table)), 1, paste, collapse = " ")

span_line <- function(labels) paste(range(as.numeric(labels)), collapse = " ")

write_lowestoft <- function(table, file, folder, rows = table) {
  write_lines(c(file, "1 2", span_line(rownames(table)), span_line(colnames(table)), "1", number_lines(rows)),
              file.path(folder, file))
}

write_sam_fleets <- function(data, kinds, fleets, labels, folder) {
  surveys <- character()
  for (fleet in fleets) {
    place <- match(fleet, fleets)
    if (kinds[fleet] == "tags") {
      write_sam_tags(data, fleet, folder)
      next
    }
    values <- sam_matrix(data, fleet, exp(data$logobs))
    values[is.na(values)] <- -1
    if (kinds[fleet] %in% c("survey", "aggregate")) {
      timing <- exact(data$sampleTimes[fleet])
      surveys <- c(surveys, labels[fleet], span_line(rownames(values)), paste(1, 1, timing, timing),
                   span_line(colnames(values)), paste(1, number_lines(values)))
    } else {
      prefix <- c(catch = "cn_", component = "lai_", sum = "cn_sum_")[[kinds[fleet]]]
      is_only_catch <- kinds[fleet] == "catch" && sum(kinds == "catch") == 1
      write_lowestoft(values, if (is_only_catch) "cn.dat" else paste0(prefix, labels[fleet], ".dat"), folder)
    }
    if (kinds[fleet] == "sum") {
      members <- match(which(data$sumKey[fleet, ] == 1), fleets)
      write_lines(paste(members, collapse = " "), file.path(folder, sprintf("sumof_%d.dat", place)))
    }
    weights <- if (length(data$weight)) sam_matrix(data, fleet, data$weight)
    if (any(!is.na(weights))) write_lowestoft(weights, sprintf("weight_%d.dat", place), folder)
  }
  count <- sum(kinds %in% c("survey", "aggregate"))
  if (count > 0) write_lines(c("Surveys", 100 + count, surveys), file.path(folder, "survey.dat"))
}

# SAM keeps the number of recaptures itself among its log observations.
write_sam_tags <- function(data, fleet, folder) {
  own <- data$aux[, "fleet"] == fleet
  columns <- c("RecaptureY", "Yearclass", "Nscan", "R", "Type")
  rows <- cbind(data$aux[own, c("year", columns), drop = FALSE], round(data$logobs[own]))
  write_lines(c(paste(c("ReleaseY", columns, "r"), collapse = " "), number_lines(rows)), file.path(folder, "tag.dat"))
}

# TRUE if the fleet has any.
write_sam_matrices <- function(fleet, data, fleets, folder) {
  if (!length(data$corList) || all(is.na(data$idxCor[fleet, ]))) return(FALSE)
  cells <- sam_matrix(data, fleet, data$logobs)
  rows <- lapply(data$idxCor[fleet, match(rownames(cells), data$years)], function(index) {
    if (is.na(index)) matrix(NA, ncol(cells), ncol(cells)) else data$corList[[index + 1]]
  })
  write_lowestoft(cells, sprintf("cor_%d.dat", match(fleet, fleets)), folder, do.call(rbind, rows))
  TRUE
}

write_sam_biology <- function(data, catch_labels, folder) {
  files <- c(sw = "stockMeanWeight", mo = "propMat", nm = "natMor", pm = "propM", cw = "catchMeanWeight",
             lw = "landMeanWeight", dw = "disMeanWeight", lf = "landFrac", pf = "propF")
  for (stem in names(files)) {
    whole <- data[[files[[stem]]]]
    if (is.null(whole)) next
    # Older versions have no dimension for the fleet, and some objects no names of years and ages.
    parts <- array(whole, c(dim(whole)[1:2], length(whole) / prod(dim(whole)[1:2])))
    years <- if (is.null(rownames(whole))) min(data$years) + seq_len(nrow(whole)) - 1 else rownames(whole)
    ages <- min(data$minAgePerFleet[data$fleetTypes %in% c(0, 2, 7)]) + seq_len(ncol(whole)) - 1
    for (part in seq_len(dim(parts)[3])) {
      file <- if (dim(parts)[3] == 1) paste0(stem, ".dat") else sprintf("%s_%s.dat", stem, catch_labels[part])
      write_lowestoft(matrix(parts[, , part], length(years), dimnames = list(years, ages)), file, folder)
    }
  }
}

sam_config <- function(conf, fleets) {
  by_fleet <- c("maxAgePlusGroup", "keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarObs", "obsCorStruct",
                "keyCorObs", "keyBiomassTreat", "obsLikelihoodFlag", "fixVarToWeight", "fracMixObs", "predVarObsLink")
  entries <- Map(function(value, key) {
    if (key %in% by_fleet && NROW(value) == length(fleets)) {
      value <- if (is.matrix(value)) value[fleets, , drop = FALSE] else value[fleets]
    }
    if (key == "keyXtraSd" && length(value)) value[, 1] <- match(value[, 1], fleets)
    lines <- if (is.factor(value) || is.character(value)) {
      paste(sprintf("\"%s\"", value), collapse = " ")
    } else if (length(value)) {
      number_lines(if (is.matrix(value)) value else rbind(value))
    }
    c(paste0("$", key), lines, "")
  }, conf, names(conf))
  c("# Written from SAM's conf.", unlist(entries, use.names = FALSE))
}

# The tables [fixed], [shared], [lower] and [upper] for a fit's map and bounds, and what they cannot say.
sam_limits <- function(fit) {
  states <- c("logF", "logN", "logSW", "logCW", "logitMO", "logNM", "logP", "missing")
  # A whole fit keeps its map in an environment.
  map <- as.list(fit[["obj"]][["env"]][["map"]])
  map <- Filter(length, map[setdiff(names(map), c("logFScaleMSY", "implicitFunctionDelta", "splinePenalty"))])
  tables <- list(fixed = list(), shared = list(), lower = list(), upper = list())
  name_of <- function(block, places) sprintf("%s_%d", block, places - 1)
  for (block in setdiff(names(map), states)) {
    held <- which(is.na(map[[block]]))
    tables$fixed[name_of(block, held)] <- fit$pl[[block]][held]
    groups <- Filter(function(group) length(group) > 1, unname(split(seq_along(map[[block]]) - 1, map[[block]])))
    if (length(groups)) tables$shared[[block]] <- lapply(groups, paste, collapse = ", ")
  }
  for (side in c("lower", "upper")) {
    bounds <- fit[[c(lower = "low", upper = "hig")[[side]]]]
    for (block in intersect(names(bounds), names(fit$pl))) {
      values <- unlist(bounds[names(bounds) == block], use.names = FALSE)
      # They are given for the parameters that are left after the map.
      places <- if (is.null(map[[block]])) seq_along(values) else match(levels(droplevels(map[[block]])), map[[block]])
      is_stated <- is.finite(values[seq_along(places)])
      tables[[side]][name_of(block, places[is_stated])] <- values[seq_along(places)][is_stated]
    }
  }
  list(tables = tables, lost = sprintf("the map of the states '%s'", intersect(names(map), states)))
}
