\name{plot.shoal_result}
\alias{plot.shoal_result}
\alias{ssb_plot}
\alias{fbar_plot}
\alias{rec_plot}
\alias{catch_plot}
\alias{sr_plot}
\alias{fit_plot}
\alias{residual_plot}
\title{Plots of a Result}
\description{\code{plot} draws the series, relative errors, peels, runs or scenarios, as the command has them. The next four
  draw one of those series.}
\usage{
\method{plot}{shoal_result}(x, quantities = NULL, main = NULL, xlab = "", ylab = NULL, ...)
ssb_plot(result, main = "", xlab = "Year", ylab = "SSB", ...)
fbar_plot(result, main = "", xlab = "Year", ylab = "Mean F", ...)
rec_plot(result, main = "", xlab = "Year", ylab = "Recruits", ...)
catch_plot(result, main = "", xlab = "Year", ylab = "Catch", ...)
sr_plot(result, main = "", xlab = "SSB", ylab = "Recruits", ...)
fit_plot(result, fleet = 1, main = NULL, xlab = "Year", ylab = "", ...)
residual_plot(result, main = NULL, xlab = "Year", ylab = "Age", ...)
}
\arguments{
  \item{x, result}{a result.}
  \item{quantities}{names of the series to draw; by default the first four.}
  \item{fleet}{its name or number.}
  \item{main, xlab, ylab}{labels. For \code{plot}, one or one for each panel.}
  \item{...}{passed to \code{plot}.}
}
\value{The result, invisibly.}
