# R values as flags and as TOML.

names_of <- function(values, what) {
  if (length(values) && (is.null(names(values)) || !all(nzchar(names(values))))) {
    fail("input", sprintf("each of '%s' needs a name.", what))
  }
  as.character(names(values))
}

# Unlike inherits(), this does not load the package of an S4 object.
has_class <- function(x, name) any(name %in% attr(x, "class"))

as_flags <- function(options) {
  flags <- sprintf("--%s", gsub("_", "-", names_of(options, "...")))
  unlist(Map(function(flag, value) {
    if (inherits(value, "shoal_result")) {
      value <- if (flag == "--estimator") source_of(value)$study else attr(value, "folder")
    }
    if (is.null(value) || isFALSE(value)) return(NULL)
    if (is.numeric(value)) value <- exact(value)
    if (isTRUE(value)) flag else paste0(flag, "=", paste(path.expand(value), collapse = ","))
  }, flags, options), use.names = FALSE)
}

# With enough digits to be read back as the same number.
exact <- function(numbers) sprintf("%.17g", as.numeric(numbers))

setting_lines <- function(settings, between) {
  keys <- names_of(settings, "set")
  vapply(seq_along(keys), function(i) paste0(keys[i], between, as_toml(settings[[i]], sub(".*[.]", "", keys[i]))), "")
}

# R cannot tell one value from a list of one, so the key decides.
is_list_of_one <- function(value, key) {
  lists <- c("catch_options", "f_options", "recruitment_breaks", "z_breaks", "selectivity_breaks", "resample",
             "members", "unset", "columns")
  groups <- c("f_states", "f_sd", "n_sd", "sd", "cv", "catchability", "power", "correlation_groups", "variance_link",
              "component_sd", "m_groups", "mean", "fields", "curve_ages")
  inherits(value, "AsIs") || key %in% lists ||
    (key %in% groups && is.character(value) && grepl("^[0-9]|^all as", value))
}

# A named list is a table. An unnamed list, or a vector of other than one element, is an array. A matrix is an array of
# its rows, and may have NAs, as SAM's keys do.
as_toml <- function(value, key = "") {
  enclose <- function(open, items, close) paste0(open, paste(items, collapse = ", "), close)
  if (is.factor(value)) value <- as.character(value)
  if (is.language(value)) value <- equations_text(value)
  if (is.data.frame(value)) value <- lapply(seq_len(nrow(value)), function(row) as.list(value[row, , drop = FALSE]))
  if (is.list(value) && !is.null(names(value))) {
    entries <- vapply(seq_along(value), function(i) as_toml(value[[i]], names(value)[i]), "")
    enclose("{", paste(vapply(names(value), as_toml, ""), "=", entries), "}")
  } else if (is.matrix(value)) {
    row_of <- function(row) as_toml(lapply(unname(value[row, ]), function(cell) if (is.na(cell)) "NA" else cell))
    enclose("[", vapply(seq_len(nrow(value)), row_of, ""), "]")
  } else if (is.list(value) || length(value) != 1 || is_list_of_one(value, key)) {
    enclose("[", vapply(unclass(value), as_toml, "", USE.NAMES = FALSE), "]")
  } else {
    scalar_toml(value)
  }
}

scalar_toml <- function(value) {
  if (is.na(value)) fail("input", "a setting is NA. Give it a value, or leave it out.")
  if (is.numeric(value)) tolower(exact(value)) else as.character(jsonlite::toJSON(unname(value), auto_unbox = TRUE))
}

# The statements of a quoted block, or the lines of a text.
equations_text <- function(equations) {
  if (is.character(equations)) return(paste(equations, collapse = "\n"))
  is_block <- is.call(equations) && identical(equations[[1]], as.name("{"))
  statements <- if (is_block) as.list(equations)[-1] else if (is.expression(equations)) equations else list(equations)
  paste(unlist(lapply(statements, deparse, width.cutoff = 500, control = "digits17")), collapse = "\n")
}
