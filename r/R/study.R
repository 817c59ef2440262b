# Studies that are written from R's own tables.

shoal_stock <- function(catch, surveys, timing, stock_weight, catch_weight = stock_weight, maturity,
                        natural_mortality, model = "sam", folder = tempfile("stock")) {
  names <- names_of(surveys, "surveys")
  if (length(timing) != length(surveys)) fail("input", "give one 'timing' for each survey.")
  if (!is.null(names(timing))) timing <- timing[names]
  make_folder(folder)
  tables <- list(catch = catch, stock_weight = stock_weight, catch_weight = catch_weight, maturity = maturity,
                 natural_mortality = natural_mortality)
  data <- Map(function(table, name) if (is.null(dim(table))) table else write_matrix(table, name, folder),
              tables, names(tables))
  fleets <- Map(function(name, number) {
    list(file = write_matrix(surveys[[number]], paste0("survey_", number), folder), timing = timing[[number]])
  }, names, seq_along(surveys))
  write_study(list(model = model, data = data, fleets = fleets), folder)
}

shoal_model <- function(equations, data, ..., folder = tempfile("model")) {
  make_folder(folder)
  write_lines(equations_text(equations), file.path(folder, "equations.model"))
  data <- Map(function(value, number) {
    name <- paste0("data_", number)
    if (is.data.frame(value)) {
      cells <- rbind(names(value), vapply(value, as_cells, character(nrow(value))))
      list(file = write_cells(cells, name, folder), by = "row")
    } else if (is.matrix(value)) {
      write_matrix(value, name, folder)
    } else if (stats::is.ts(value) || (is.numeric(value) && !is.null(names(value)))) {
      years <- if (stats::is.ts(value)) stats::time(value) else names(value)
      write_cells(rbind(c("year", "value"), cbind(as.character(years), exact(value))), name, folder)
    } else {
      value
    }
  }, stats::setNames(data, names_of(data, "data")), seq_along(data))
  write_study(list(model = "custom", equations = "equations.model", data = data, ...), folder)
}

print.shoal_study <- function(x, ...) {
  writeLines(c(paste("A shoal study:", x), sprintf("  Not carried: %s", attr(x, "not_carried"))))
  invisible(x)
}

make_folder <- function(folder) {
  if (length(dir(folder))) fail("input", sprintf("'%s' has files in it. Choose another 'folder'.", folder))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
}

study_heading <- "# Written by shoal's R package. This folder has all its data."

is_ours <- function(study) utils::file_test("-f", study) && identical(readLines(study, 1), study_heading)

write_study <- function(study, folder, not_carried = character()) {
  path <- file.path(folder, "study.toml")
  write_lines(c(study_heading, setting_lines(c(format = 1, Filter(length, study)), " = ")), path)
  for (what in not_carried) {
    warning(warningCondition(paste("not carried:", what), class = c("shoal_not_carried", "shoal_warning")))
  }
  structure(normalizePath(path), not_carried = not_carried, class = "shoal_study")
}

write_lines <- function(lines, path) writeLines(enc2utf8(lines), path, useBytes = TRUE)

# What every system allows in the name of a file.
file_label <- function(name) gsub("[^[:alnum:]_ +=-]", "_", name)

as_cells <- function(values) if (is.numeric(values)) exact(values) else as.character(values)

write_cells <- function(cells, name, folder) {
  file <- paste0(name, ".csv")
  cells[] <- sprintf("\"%s\"", gsub("\"", "\"\"", cells))
  write_lines(apply(cells, 1, paste, collapse = ","), file.path(folder, file))
  file
}

write_matrix <- function(table, name, folder) {
  table <- as.matrix(table)
  if (!is.numeric(table) || is.null(rownames(table)) || is.null(colnames(table))) {
    fail("input", sprintf("'%s' must be a numeric matrix, with years as row names and ages as column names.", name))
  }
  rows <- cbind(rownames(table), matrix(exact(table), nrow(table)))
  write_cells(rbind(c("year", colnames(table)), rows), name, folder)
}
