plot.shoal_result <- function(x, quantities = NULL, ...) {
  lines <- lines_of(x)
  lines <- lines[!is.na(lines$year), ]
  if (is.null(quantities)) quantities <- utils::head(unique(lines$quantity), 4)
  if (!all(quantities %in% lines$quantity)) {
    fail("input", paste("'quantities' must be among", toString(unique(lines$quantity))))
  }
  before <- graphics::par(mfrow = grDevices::n2mfrow(length(quantities)), mar = c(2.5, 4.5, 2, 1))
  on.exit(graphics::par(before))
  for (quantity in quantities) {
    draw_panel(lines[lines$quantity == quantity, ], main = quantity, with_key = quantity == quantities[1],
               ylab = if (is.null(x[["errors"]])) "" else "relative error", ...)
  }
  invisible(x)
}

# The command's own series, as rows of group, quantity, year, middle, lower and upper.
lines_of <- function(x) {
  take <- function(table, middle, group = "") {
    limit <- function(name) if (is.null(table[[name]])) NA_real_ else table[[name]]
    data.frame(group, table[c("quantity", "year")], middle = table[[middle]], lower = limit("lower"),
               upper = limit("upper"))
  }
  has <- function(name) !is.null(x[[name]])
  if (has("mse_series")) {
    take(x$mse_series, "median", paste(x$mse_series$scenario, x$mse_series$procedure))
  } else if (has("projection")) {
    take(x$projection, "median", x$projection$scenario)
  } else if (has("errors")) {
    take(x$errors, "mre")
  } else if (has("retro")) {
    peels <- x$retro[x$retro$status == "converged", ]
    rbind(take(x$series, "estimate", "all years"), take(peels, "estimate", peels$run))
  } else {
    take(x[["series"]], "estimate")
  }
}

draw_panel <- function(lines, with_key, ...) {
  groups <- split(lines, factor(lines$group, unique(lines$group)))
  colours <- grDevices::hcl.colors(length(groups), "Dark 3")
  graphics::plot(range(lines$year), range(0, lines[c("middle", "lower", "upper")], finite = TRUE), type = "n",
                 xlab = "", ...)
  for (i in seq_along(groups)) {
    one <- groups[[i]]
    graphics::polygon(c(one$year, rev(one$year)), c(one$lower, rev(one$upper)), border = NA,
                      col = grDevices::adjustcolor(colours[i], 0.2))
    graphics::lines(one$year, one$middle, col = colours[i], lwd = 2)
  }
  if (with_key && length(groups) > 1) graphics::legend("topright", names(groups), col = colours, lwd = 2, bty = "n")
}
