shoal_fit <- function(study, ...) run_shoal("fit", study, ...)

shoal_selftest <- function(study, replicates = 100, ...) run_shoal("selftest", study, replicates = replicates, ...)

shoal_retro <- function(study, peels = 5, ...) run_shoal("retro", study, peels = peels, ...)

shoal_project <- function(study, ...) run_shoal("project", study, ...)

shoal_mse <- function(study, ...) run_shoal("mse", study, ...)

run_shoal <- function(command, study, ..., set = list(), out = tempfile("shoal")) {
  if (!is.character(study) || length(study) != 1) {
    fail("input", "'study' must be one path, or the value of shoal_stock().")
  }
  settings <- sprintf("--set=%s=%s", names_of(set, "set"), vapply(set, as_toml, ""))
  arguments <- c(command, as_flags(list(...)), settings, paste0("--out=", path.expand(out)), "--", path.expand(study))
  log <- tempfile()
  on.exit(unlink(log))
  text <- suppressWarnings(system2(executable(), shQuote(arguments), stdout = TRUE, stderr = log))
  status <- c(attr(text, "status"), 0)[1]
  if (!status %in% c(0, 3)) {
    said <- readLines(log, encoding = "UTF-8")
    said <- said[cumsum(startsWith(said, "error: ")) > 0]
    fail(if (status == 2) "input" else "run",
         if (length(said)) sub("^error: ", "", paste(said, collapse = "\n")) else "shoal was stopped.")
  }
  result <- shoal_read(out)
  attr(result, "text") <- text
  kind <- if (status == 3) "shoal_not_converged"
  for (message in result$summary$warnings) warning(warningCondition(message, class = c(kind, "shoal_warning")))
  result
}

executable <- function() {
  path <- Sys.which(getOption("shoal.executable", "shoal"))
  if (!nzchar(path)) fail("run", "shoal was not found. Put it on the PATH, or set the option 'shoal.executable'.")
  path
}

fail <- function(kind, message) {
  stop(errorCondition(message, class = c(sprintf("shoal_%s_error", kind), "shoal_error")))
}

names_of <- function(values, what) {
  if (length(values) && (is.null(names(values)) || !all(nzchar(names(values))))) {
    fail("input", sprintf("each of '%s' needs a name.", what))
  }
  as.character(names(values))
}

as_flags <- function(options) {
  flags <- sprintf("--%s", gsub("_", "-", names_of(options, "...")))
  unlist(Map(function(flag, value) {
    if (inherits(value, "shoal_result")) value <- attr(value, "folder")
    if (is.null(value) || isFALSE(value)) return(NULL)
    if (is.numeric(value)) value <- exact(value)
    if (isTRUE(value)) flag else paste0(flag, "=", paste(value, collapse = ","))
  }, flags, options), use.names = FALSE)
}

# With enough digits to be read back as the same number.
exact <- function(numbers) sprintf("%.17g", as.numeric(numbers))

# A named list is a table. An unnamed list, or a vector of other than one element, is an array.
as_toml <- function(value) {
  enclose <- function(open, items, close) paste0(open, paste(items, collapse = ", "), close)
  if (is.list(value) && !is.null(names(value))) {
    enclose("{", paste(vapply(names(value), as_toml, ""), "=", vapply(value, as_toml, "")), "}")
  } else if (is.list(value) || length(value) != 1) {
    enclose("[", vapply(value, as_toml, "", USE.NAMES = FALSE), "]")
  } else if (is.na(value)) {
    fail("input", "a setting is NA. Give it a value, or leave it out.")
  } else if (is.numeric(value)) {
    exact(value)
  } else {
    as.character(jsonlite::toJSON(value, auto_unbox = TRUE))
  }
}
