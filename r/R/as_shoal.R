as_shoal <- function(x, y = NULL, imported = FALSE, folder = tempfile("study")) {
  if (has_class(x, "FLStock")) return(from_flr(x, y, imported, folder))
  if (imported) fail("input", "only an FLStock can be imported. Leave out 'imported', to fit this with SAM.")
  if (has_field(x, "data") && has_field(x[["data"]], "fleetTypes")) {
    return(from_sam(x[["data"]], if (is.null(y)) x[["conf"]] else y, if (is.null(y)) x, folder))
  }
  if (has_field(x, "fleetTypes")) return(from_sam(x, y, NULL, folder))
  fail("input", paste0(sprintf("an object of class '%s' is no SAM fit, SAM data or FLStock.", class(x)[1]),
                       if (has_class(x, c("FLIndices", "FLIndex"))) " Give the stock first, and then its indices."))
}

has_field <- function(object, field) is.list(object) && !isS4(object) && !is.null(object[[field]])
