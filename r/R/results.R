shoal_read <- function(folder) {
  path <- file.path(folder, "summary.json")
  if (!file.exists(path)) fail("input", sprintf("'%s' is not a folder of shoal's results.", folder))
  summary <- jsonlite::read_json(path, simplifyVector = TRUE, simplifyDataFrame = FALSE)
  if (summary$format > 1) fail("input", "these results are in a later format. Update this package.")
  files <- grep("[.]csv$", summary$files, value = TRUE)
  tables <- lapply(file.path(folder, files), read_table)
  names(tables) <- sub("[.]csv$", "", files)
  structure(c(tables, list(summary = summary)), class = "shoal_result", folder = normalizePath(folder))
}

# Text stays text even if it looks like a number or like T, and loses the apostrophe that shields it in a spreadsheet.
read_table <- function(path) {
  table <- utils::read.csv(path, check.names = FALSE, encoding = "UTF-8", colClasses = "character")
  is_name <- names(table) %in% c("fleet", "scenario", "procedure", "run", "name")
  table[is_name] <- lapply(table[is_name], function(text) sub("^'([-=+@])", "\\1", text))
  table[!is_name] <- lapply(table[!is_name], utils::type.convert, as.is = TRUE)
  table
}

print.shoal_result <- function(x, ...) {
  text <- attr(x, "text")
  if (is.null(text)) {
    text <- c(paste0(x$summary$title, ": ", x$summary$command), if (isFALSE(x$summary$converged)) "DID NOT CONVERGE")
  }
  writeLines(c(text, strwrap(paste("Tables:", toString(setdiff(names(x), "summary"))), exdent = 2)))
  invisible(x)
}

# A table that a function cannot do without.
table_of <- function(result, name, hint = "Give the result of a fit.") {
  if (!inherits(result, "shoal_result")) fail("input", "give a result of shoal's, as from shoal_fit().")
  if (is.null(result[[name]])) fail("input", sprintf("this result has no table '%s'. %s", name, hint))
  result[[name]]
}
