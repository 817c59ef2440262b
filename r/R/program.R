# Finding the shoal program, and running it.

shoal_executable <- function() {
  name <- if (.Platform$OS.type == "windows") "shoal.exe" else "shoal"
  chosen <- getOption("shoal.executable")
  places <- if (is.null(chosen)) {
    c(system.file("bin", name, package = "shoal"), Sys.which(name), file.path(installed_folder(), "bin", name))
  } else {
    Sys.which(chosen)
  }
  found <- places[file.exists(places)]
  if (!length(found)) {
    fail("run", paste("shoal was not found. Give its archive to shoal_install(), put it on the PATH,",
                      "or set the option 'shoal.executable'."))
  }
  unname(found[1])
}

installed_folder <- function() file.path(tools::R_user_dir("shoal", "data"), "program")

shoal_install <- function(archive) {
  if (!file.exists(archive)) fail("input", sprintf("there is no file '%s'.", archive))
  # Unpacked beside its place, so that a bad archive leaves the earlier program as it was.
  unpacked <- paste0(installed_folder(), "-new")
  on.exit(unlink(unpacked, recursive = TRUE))
  dir.create(unpacked, recursive = TRUE, showWarnings = FALSE)
  unpack <- if (grepl("[.]zip$", archive)) utils::unzip else utils::untar
  try(suppressWarnings(unpack(archive, exdir = unpacked)), silent = TRUE)
  top <- dir(unpacked, full.names = TRUE)
  program <- dir(file.path(top, "bin"), "^shoal([.]exe)?$", full.names = TRUE)
  runs <- function() tryCatch(processx::run(program, "--version")$status == 0, error = function(error) FALSE)
  if (length(top) != 1 || length(program) != 1 || !runs()) {
    fail("input", sprintf("'%s' has no bin/shoal that runs here. Give the archive for this computer.", archive))
  }
  unlink(installed_folder(), recursive = TRUE)
  file.rename(top, installed_folder())
  invisible(file.path(installed_folder(), "bin", basename(program)))
}

# Gives the exit status, which is 0 or 3, and the lines of standard output. An interrupt stops the program.
run_program <- function(arguments, echo = FALSE) {
  progress <- tempfile("progress")
  shows_progress <- getOption("shoal.progress", interactive()) && arguments[1] %in% long_commands
  if (shows_progress) arguments <- append(arguments, paste0("--progress=", progress), after = 1)
  logs <- c(out = tempfile("out"), error = tempfile("error"))
  child <- processx::process$new(shoal_executable(), enc2utf8(arguments),
                                 stdout = logs[["out"]], stderr = logs[["error"]])
  on.exit({
    child$kill()
    unlink(c(logs, progress))
  })
  shown <- ""
  echoed <- 0
  repeat {
    has_ended <- !child$wait(200)$is_alive()
    if (shows_progress) shown <- show_progress(progress, shown)
    text <- if (echo || has_ended) readLines(logs[["out"]], encoding = "UTF-8", warn = FALSE)
    if (echo) writeLines(text[seq_along(text) > echoed])
    echoed <- length(text)
    if (has_ended) break
  }
  if (nzchar(shown)) message()
  status <- child$get_exit_status()
  if (!status %in% c(0, 3)) {
    said <- readLines(logs[["error"]], encoding = "UTF-8", warn = FALSE)
    said <- said[cumsum(startsWith(said, "error: ")) > 0]
    fail(if (status == 2) "input" else "run",
         if (length(said)) sub("^error: ", "", paste(said, collapse = "\n")) else "shoal was stopped.")
  }
  list(status = status, text = text)
}

long_commands <- c("fit", "selftest", "retro", "diagnose", "compare", "reference-points", "project", "mse")

# Writes over the line that is `shown`, and gives the new one.
show_progress <- function(path, shown) {
  now <- tryCatch(suppressWarnings(jsonlite::read_json(path)), error = function(error) NULL)
  if (is.null(now)) return(shown)
  line <- sprintf("%.0f of %.0f %s", now$done, now$total, now$stage)
  if (line != shown) message("\r", formatC(line, width = -max(nchar(shown), 1)), appendLF = FALSE)
  line
}

fail <- function(kind, message) {
  stop(errorCondition(message, class = c(sprintf("shoal_%s_error", kind), "shoal_error")))
}
