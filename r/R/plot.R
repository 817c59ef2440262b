plot.shoal_result <- function(x, quantities = NULL, main = NULL, xlab = "", ylab = NULL, ...) {
  lines <- lines_of(x)
  lines <- lines[!is.na(lines$year), ]
  if (is.null(quantities)) quantities <- utils::head(unique(lines$quantity), 4)
  if (!all(quantities %in% lines$quantity)) {
    fail("input", paste("'quantities' must be among", toString(unique(lines$quantity))))
  }
  if (is.null(ylab)) ylab <- if (is.null(x[["errors"]])) "" else "relative error"
  each <- function(labels, i) rep_len(labels, length(quantities))[i]
  with_panels(seq_along(quantities), function(i) {
    draw_panel(lines[lines$quantity == quantities[i], ], with_key = i == 1,
               main = each(if (is.null(main)) quantities else main, i), xlab = each(xlab, i), ylab = each(ylab, i), ...)
  })
  invisible(x)
}

ssb_plot <- function(result, main = "", xlab = "Year", ylab = "SSB", ...) plot(result, "ssb", main, xlab, ylab, ...)

fbar_plot <- function(result, main = "", xlab = "Year", ylab = "Mean F", ...) {
  plot(result, "fbar", main, xlab, ylab, ...)
}

rec_plot <- function(result, main = "", xlab = "Year", ylab = "Recruits", ...) {
  plot(result, "recruitment", main, xlab, ylab, ...)
}

catch_plot <- function(result, main = "", xlab = "Year", ylab = "Catch", ...) {
  plot(result, "catch", main, xlab, ylab, ...)
}

sr_plot <- function(result, main = "", xlab = "SSB", ylab = "Recruits", ...) {
  ssb <- ssb_table(result)[, "Estimate"]
  age <- result$summary[["roles"]][["recruitment_age"]]
  if (is.null(age)) fail("input", "this result does not give the age of its recruits.")
  recruits <- rec_table(result)[, "Estimate"][as.character(as.numeric(names(ssb)) + age)]
  draw_frame(c(0, ssb), c(0, recruits), main = main, xlab = xlab, ylab = ylab, ...)
  graphics::lines(ssb, recruits, col = "grey")
  graphics::text(ssb, recruits, names(ssb), cex = 0.7)
  invisible(result)
}

fit_plot <- function(result, fleet = 1, main = NULL, xlab = "Year", ylab = "", ...) {
  fitted(result)
  cells <- result$observations
  if (is.numeric(fleet)) fleet <- unique(cells$fleet)[fleet]
  if (!fleet %in% cells$fleet) fail("input", paste("'fleet' must be among", toString(unique(cells$fleet))))
  cells <- cells[cells$fleet == fleet, ]
  with_panels(split(cells, addNA(factor(cells$age), ifany = TRUE)), function(age) {
    values <- c(age$observed, age$fitted)
    title <- if (is.null(main)) sub(", age NA$", "", paste0(fleet, ", age ", age$age[1])) else main
    draw_frame(age$year, values, main = title, xlab = xlab, ylab = ylab,
               log = if (all(values > 0, na.rm = TRUE)) "y" else "", ...)
    graphics::points(age$year, age$observed, pch = 20)
    graphics::lines(age$year, age$fitted, col = "#0072B2", lwd = 2)
  })
  invisible(result)
}

residual_plot <- function(result, main = NULL, xlab = "Year", ylab = "Age", ...) {
  residuals(result)
  cells <- if (is.null(result[["residuals"]])) result$observations else result$residuals
  cells$age[is.na(cells$age)] <- 0
  with_panels(split(cells, factor(cells$fleet, unique(cells$fleet))), function(fleet) {
    draw_frame(fleet$year, range(fleet$age) + c(-0.5, 0.5), main = if (is.null(main)) fleet$fleet[1] else main,
               xlab = xlab, ylab = ylab, ...)
    graphics::points(fleet$year, fleet$age, pch = 16, cex = 1.5 * sqrt(abs(fleet$residual)),
                     col = ifelse(fleet$residual < 0, "#D55E00A0", "#0072B2A0"))
  })
  invisible(result)
}

# One panel leaves the layout as the user has set it, so that they can add to the plot.
with_panels <- function(parts, draw) {
  if (length(parts) > 1) {
    before <- graphics::par(mfrow = grDevices::n2mfrow(length(parts)), mar = c(3, 3.5, 2, 1), mgp = c(2, 0.6, 0))
    on.exit(graphics::par(before))
  }
  for (part in parts) draw(part)
}

draw_frame <- function(x, y, ...) graphics::plot(range(x, finite = TRUE), range(y, finite = TRUE), type = "n", ...)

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
  } else if (has("comparison_series")) {
    runs <- x$comparison_series[x$comparison_series$status == "converged", ]
    take(runs, "estimate", runs$run)
  } else if (has("errors")) {
    take(x$errors, "mre")
  } else if (has("retro")) {
    peels <- x$retro[x$retro$status == "converged", ]
    rbind(take(x$series, "estimate", "all years"), take(peels, "estimate", peels$run))
  } else {
    take(table_of(x, "series"), "estimate")
  }
}

draw_panel <- function(lines, with_key, ...) {
  groups <- split(lines, factor(lines$group, unique(lines$group)))
  colours <- grDevices::hcl.colors(length(groups), "Dark 3")
  draw_frame(lines$year, c(0, lines$middle, lines$lower, lines$upper), ...)
  for (i in seq_along(groups)) {
    one <- groups[[i]]
    graphics::polygon(c(one$year, rev(one$year)), c(one$lower, rev(one$upper)), border = NA,
                      col = grDevices::adjustcolor(colours[i], 0.2))
    graphics::lines(one$year, one$middle, col = colours[i], lwd = 2)
  }
  if (with_key && length(groups) > 1) graphics::legend("topright", names(groups), col = colours, lwd = 2, bty = "n")
}
