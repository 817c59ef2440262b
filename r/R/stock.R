shoal_stock <- function(catch, surveys, timing, stock_weight, catch_weight = stock_weight, maturity,
                        natural_mortality, model = "sam", folder = tempfile("stock")) {
  names <- names_of(surveys, "surveys")
  if (length(timing) != length(surveys)) fail("input", "give one 'timing' for each survey.")
  if (!is.null(names(timing))) timing <- timing[names]
  if (length(dir(folder))) fail("input", sprintf("'%s' has files in it. Choose another 'folder'.", folder))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)

  tables <- list(catch = catch, stock_weight = stock_weight, catch_weight = catch_weight, maturity = maturity,
                 natural_mortality = natural_mortality)
  data <- Map(function(table, name) if (is.null(dim(table))) table else write_matrix(table, name, folder),
              tables, names(tables))
  fleets <- Map(function(name, number) {
    list(file = write_matrix(surveys[[number]], paste0("survey_", number), folder), timing = timing[[number]])
  }, names, seq_along(surveys))
  study <- list(format = 1, model = model, data = data, fleets = fleets)
  path <- file.path(folder, "study.toml")
  writeLines(enc2utf8(paste(names(study), "=", vapply(study, as_toml, ""))), path, useBytes = TRUE)
  path
}

write_matrix <- function(table, name, folder) {
  table <- as.matrix(table)
  if (!is.numeric(table) || is.null(rownames(table)) || is.null(colnames(table))) {
    fail("input", sprintf("'%s' must be a numeric matrix, with years as row names and ages as column names.", name))
  }
  cells <- rbind(c("year", colnames(table)), cbind(rownames(table), matrix(exact(table), nrow(table))))
  file <- paste0(name, ".csv")
  utils::write.table(cells, file.path(folder, file), sep = ",", row.names = FALSE, col.names = FALSE,
                     qmethod = "double")
  file
}
