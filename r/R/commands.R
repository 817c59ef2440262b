# The commands. Each takes a study, something that as_shoal() can make one of, or an earlier result.

shoal_check <- function(study, ...) run_command("check", study, ...)

shoal_fit <- function(study, ...) run_command("fit", study, ...)

shoal_selftest <- function(study, replicates = 100, ...) run_command("selftest", study, replicates = replicates, ...)

shoal_simulate <- function(study, replicate = 1, ...) run_command("simulate", study, replicate = replicate, ...)

shoal_retro <- function(study, peels = 5, ...) run_command("retro", study, peels = peels, ...)

shoal_diagnose <- function(study, ...) run_command("diagnose", study, ...)

shoal_reference_points <- function(study, ...) run_command("reference-points", study, ...)

shoal_project <- function(study, ...) run_command("project", study, ...)

shoal_mse <- function(study, ...) run_command("mse", study, ...)

shoal_compare <- function(studies, ...) {
  if (!is_one_study(studies)) {
    labels <- names(studies)
    studies <- vapply(seq_along(studies), function(i) named_study(source_of(studies[[i]]), labels[i]), "")
  }
  run_command("compare", studies, ...)
}

shoal_report <- function(result, language = "en", out = NULL, force = FALSE) {
  folder <- if (inherits(result, "shoal_result")) attr(result, "folder") else path.expand(result)
  run_program(c("report", as_flags(list(language = language, out = out, force = force)), "--", folder))
  invisible(normalizePath(file.path(if (is.null(out)) folder else out, "report.html")))
}

shoal_init <- function(model, out, ...) {
  run_program(c("init", as_flags(list(out = out, ...)), "--", model))
  invisible(out)
}

shoal_merge <- function(folders, out = folders[1], ...) {
  finish(run_program(c("merge", as_flags(list(out = out, ...)), "--", path.expand(folders))), out)
}

shoal_doctor <- function() shoal_command("doctor")

shoal_command <- function(...) {
  text <- run_program(c(...), echo = TRUE)$text
  invisible(text)
}

is_one_study <- function(x) {
  (is.character(x) && length(x) == 1) || !is.null(attr(x, "class"))
}

# The study's path, and the settings and flags of its own that an earlier result had.
source_of <- function(x) {
  if (has_class(x, "shoal_result")) {
    if (is.null(attr(x, "request"))) {
      fail("input", "a result that was read from a folder does not know its study. Give the study, and 'from'.")
    }
    request <- attr(x, "request")
    return(list(study = request$study, set = request$set, config = request$flags[["config"]]))
  }
  if (!is.character(x)) x <- as_shoal(x)
  list(study = normalizePath(x, mustWork = FALSE), set = list())
}

# A run of a comparison is named after its file, and takes no settings of its own. So this writes a study that has both.
named_study <- function(source, label) {
  has_settings <- length(c(source$set, source$config)) > 0
  has_label <- isTRUE(nzchar(label))
  can_be_copied <- is.null(source$config) && is_ours(source$study)
  if (has_settings && !can_be_copied) {
    fail("input", "a result with its own settings can be compared only if R wrote its study. Use [[scenario]].")
  }
  if (!can_be_copied || !any(has_settings, has_label)) return(source$study)
  copy <- tempfile("run")
  dir.create(copy)
  file.copy(dir(dirname(source$study), full.names = TRUE), copy)
  path <- file.path(copy, paste0(if (has_label) file_label(label) else basename(copy), ".toml"))
  if (basename(path) == basename(source$study)) fail("input", "a run cannot be named 'study'. Choose another name.")
  write_lines(c(paste("base =", as_toml(basename(source$study))), setting_lines(source$set, " = ")), path)
  path
}

# Advice can use an earlier result's fit, if the new settings leave the model alone.
can_reuse_fit <- function(command, study, set, flags) {
  is_advice <- grepl("^(reference_points|projection|mse)([.]|$)", names_of(set, "set"))
  command %in% c("reference-points", "project", "mse") && has_class(study, "shoal_result") &&
    isTRUE(study$summary[["converged"]]) && all(is_advice) && !any(c("from", "config") %in% names(flags))
}

run_command <- function(command, study, ..., set = list(), out = tempfile("shoal")) {
  if (is.character(study) && length(study) != 1 && command != "compare") {
    fail("input", "'study' must be one path, an earlier result, or an object for as_shoal().")
  }
  source <- source_of(study)
  flags <- list(...)
  names_of(flags, "...")
  if (is.null(flags[["config"]])) flags$config <- source$config
  request <- list(command = command, study = source$study, set = c(source$set, set), flags = flags)
  if (can_reuse_fit(command, study, set, list(...))) flags$from <- study
  ended <- run_program(c(command, as_flags(c(flags, out = out)), sprintf("--set=%s", setting_lines(request$set, "=")),
                         "--", source$study))
  if (isTRUE(flags[["dry_run"]]) || !is.null(flags[["shard"]])) return(invisible(ended$text))
  structure(finish(ended, out), request = request)
}

finish <- function(ended, out) {
  result <- structure(shoal_read(out), text = ended$text)
  kind <- if (ended$status == 3) "shoal_not_converged"
  for (message in result$summary$warnings) warning(warningCondition(message, class = c(kind, "shoal_warning")))
  result
}
