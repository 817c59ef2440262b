skip_unless <- function(is_there, what) {
  if (!is_there && Sys.getenv("SHOAL_STRICT") == "1") stop(what, " is required")
  testthat::skip_if_not(is_there, paste(what, "is absent"))
}

shipped <- function(name) {
  path <- file.path(Sys.getenv("SHOAL_DATA", "/usr/share/shoal/data"), name)
  skip_unless(file.exists(path), "shoal's data")
  path
}

cod <- function() shipped("cod-4x5y/sam.toml")

reference_object <- function(name) {
  path <- file.path(Sys.getenv("SHOAL_REFERENCE_DIR"), "r-objects", paste0(name, ".rds"))
  skip_unless(file.exists(path), "SHOAL_REFERENCE_DIR")
  readRDS(path)
}

quietly <- function(value) suppressWarnings(value, "shoal_warning")

by_age <- function(name) as.matrix(read.csv(shipped(paste0("cod-4x5y/", name)), row.names = 1, check.names = FALSE))
